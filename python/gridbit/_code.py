"""One-bit codes written in Python."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._errors import refusal

NAME = "Python"


@dataclass(frozen=True)
class Facts:
    """What a code may know of a scenario before the run."""

    max_price: float
    """The price at which all users start."""
    slope_kw: float
    """The most that the whole feeder's load rises for each unit that the price falls."""
    price_span: float
    """The least fall in price that could fill one of the limits from empty."""
    loss: float
    """The mean share of symbols that the worst-placed user loses."""


@dataclass(frozen=True)
class Zone:
    """All that the supplier knows of one zone."""

    index: int
    price: float
    """The price of a decoder that has heard every bit."""
    memory: Any
    """That decoder's memory."""
    headroom_kw: float | None
    """The least headroom that the meters above its users report, or None if a reading is missing."""


class Code(ABC):
    """A rule for controlling prices with one bit a tick. Pass the class, or any function of `Facts` that makes one."""

    fresh_memory: Any = None
    """What a decoder remembers before its first bit. Memories are shared, so use numbers or tuples."""
    has_bounded_steps: bool = False
    """Promises that no price falls on a 0 or a lost bit, nor on a 1 by more than the proposed step."""

    def __init__(self, facts: Facts) -> None:
        self.facts = facts

    @abstractmethod
    def decode(self, price: float, memory: Any, bit: bool | None) -> tuple[float, Any]:
        """A decoder's next price and memory, from its arguments alone. `bit` is None if it was lost."""

    @abstractmethod
    def propose(self, zone: Zone) -> float | None:
        """The most that a 1 would lower any decoder's price, or None to send 0. A 1 is sent only given headroom."""


MakeCode = Callable[[Facts], Code]


class Checked:
    """A user's code, held to its contract."""

    def __init__(self, code: Code, max_price: float) -> None:
        self.code, self.max_price = code, max_price

    def decode(self, price: float, memory: Any, bit: bool | None) -> tuple[float, Any]:
        answer = self.code.decode(price, memory, bit)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise refusal(f"`decode` returned {answer!r}", "return the price and the memory")
        if not 0 <= answer[0] <= self.max_price:
            raise refusal(f"`decode` gave the price {answer[0]}", f"keep it from 0 to {self.max_price}")
        return float(answer[0]), immutable(answer[1])

    def propose(self, index: int, price: float, memory: Any, headroom_kw: float | None) -> float | None:
        step = self.code.propose(Zone(index, price, memory, headroom_kw))
        if step is not None and (isinstance(step, bool) or not 0 <= step < math.inf):
            raise refusal(f"`propose` gave the step {step}", "return a number of 0 or more, or None to send 0")
        return step


def immutable(memory: Any) -> Any:
    try:
        hash(memory)
    except TypeError:
        raise refusal(f"a decoder's memory is a {type(memory).__name__}", "use numbers or tuples") from None
    return memory


def builder(make: MakeCode) -> Callable[[float, float, float, float], tuple[Checked, Any, bool]]:
    if not callable(make):
        raise refusal(f"`code` is {make!r}", "pass a subclass of `gridbit.Code`; a built-in code goes into `set`")

    def build(*facts: float) -> tuple[Checked, Any, bool]:
        code = make(Facts(*facts))
        return Checked(code, facts[0]), immutable(code.fresh_memory), bool(code.has_bounded_steps)

    return build
