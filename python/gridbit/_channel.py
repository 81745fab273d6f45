"""The bits of one tick as text, for a co-simulation in which another simulator is the channel."""

import re

from ._errors import refusal
from ._simulation import Simulation


class OutsideChannel:
    """A message is the tick's number, a colon, and a bit for each zone: `17:1`."""

    def __init__(self, simulation: Simulation, timeout_s: float | None) -> None:
        if timeout_s is not None and not timeout_s >= 0:
            raise refusal(f"the timeout is {timeout_s}", "give 0 or more seconds")
        self.simulation, self.timeout_s = simulation, timeout_s
        self.awaited_tick = 0

    def outgoing(self) -> str:
        return f"{self.simulation.ticks_run - 1}:" + "".join(str(int(bit)) for bit in self.simulation.bits)

    def receive(self, message: str, time_s: float) -> None:
        parts = re.fullmatch(r"([0-9]{1,18}):([01]+)", message)
        if not parts:
            raise refusal(
                f"the message {message[:40]!r} came back as bits", "pass on the text that left, such as `17:1`"
            )
        self.give_up(time_s - 1e-9)
        tick = int(parts[1])
        self.simulation.deliver(tick, [bit == "1" for bit in parts[2]], time_s)
        self.awaited_tick = max(self.awaited_tick, tick + 1)

    def give_up(self, now_s: float) -> None:
        """Counts the bits as lost whose time is up by `now_s`."""
        while self.timeout_s is not None and self.awaited_tick < self.simulation.ticks_run:
            due_s = self.awaited_tick * self.simulation.tick_s + self.timeout_s
            if due_s > now_s:
                return
            self.simulation.deliver(self.awaited_tick, None, due_s)
            self.awaited_tick += 1
