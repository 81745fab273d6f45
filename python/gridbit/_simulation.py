"""Single runs: whole, or stepped from outside."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._code import MakeCode
from ._results import Result
from ._scenario import AnyPath, Changes, load, whole


class Simulation:
    """A run that goes on only when it is told to. Read it with `simulation[name]`, and set inputs in the same way.

    The arguments are those of `run`. With `outside_channel`, bits reach the users only through `deliver`.
    """

    # So that `simulation.capacity_kw = 5` raises, and is not ignored.
    __slots__ = ("__weakref__", "_result", "_stepper", "tick_s", "ticks")
    # `in` and loops would else try `simulation[0]`.
    __iter__ = None

    tick_s: float
    ticks: int
    """How many ticks the whole run has."""

    def __init__(
        self,
        path: AnyPath,
        set: Changes | None = None,
        seed: int | None = None,
        *,
        code: MakeCode | None = None,
        feeder: Any = None,
        out: AnyPath | None = None,
        outside_channel: bool = False,
    ) -> None:
        scenario = load(path, set, seed, code, feeder)
        self._stepper = _native.Stepper(scenario, None if out is None else Path(out), outside_channel)
        checked = json.loads(self._stepper.check())
        self.tick_s, self.ticks = checked["tick_s"], checked["ticks"]
        self._result: Result | None = None

    @property
    def ticks_run(self) -> int:
        return self._stepper.ticks() if self._result is None else self.ticks

    def step(self, ticks: int = 1) -> bool:
        """Runs so many ticks, and says whether there were that many left."""
        return self._stepper.step(whole("ticks", ticks))

    def move_loads(self) -> bool:
        """Does the first half of a step, so that `meter_kw` can be worked out from this tick's own loads."""
        return self._stepper.move_loads()

    def __getitem__(self, name: str) -> float:
        """An output at the latest tick, or NaN if it has no value."""
        return self._stepper.get(name)

    def __setitem__(self, name: str, value: float) -> None:
        """Sets an input from the next tick on. The run then has no guarantee."""
        self._stepper.set(name, value)

    def _check_input(self, name: str) -> None:
        self._stepper.check_input(name)

    def user_loads_kw(self, group: int = 0) -> NDArray[np.float64]:
        """What each user of one entry of `users` draws at the latest tick."""
        return np.frombuffer(self._stepper.user_loads_kw(whole("group", group)))

    @property
    def bits(self) -> list[bool]:
        """The bit that was sent to each zone at the latest tick."""
        return self._stepper.bits()

    def deliver(self, tick: int, bits: Sequence[bool] | None, time_s: float) -> None:
        """Brings back the bits of tick number `tick` at `time_s`, which is not before the latest tick.

        None gives them up as lost. So are any earlier ones that have not come back.
        """
        self._stepper.deliver(whole("tick", tick), None if bits is None else [bool(bit) for bit in bits], time_s)

    def finish(self) -> Result:
        """Runs the ticks that are left, and gives the verdict on the whole run."""
        if self._result is None:
            self._result = Result(self._stepper.finish())
        return self._result


def run(
    path: AnyPath,
    set: Changes | None = None,
    seed: int | None = None,
    *,
    code: MakeCode | None = None,
    feeder: Any = None,
    out: AnyPath | None = None,
) -> Result:
    """Runs the scenario in a RON file.

    `set` changes values by their dotted paths, as `--set` does. `code` is the `gridbit.Code` to run, `feeder` a
    pandapower net to run on, and `out` a folder for the result files.
    """
    return Simulation(path, set, seed, code=code, feeder=feeder, out=out).finish()


def check(
    path: AnyPath,
    set: Changes | None = None,
    seed: int | None = None,
    *,
    code: MakeCode | None = None,
    feeder: Any = None,
) -> dict[str, Any]:
    """Validates a scenario without running it, and gives what `check --json` prints."""
    checked: dict[str, Any] = json.loads(load(path, set, seed, code, feeder).check())
    return checked
