"""Gridbit as a mosaik simulator: `{"Gridbit": {"python": "gridbit.mosaik:Simulator"}}`.

It has one entity of the model `Grid`, whose attributes are a `Simulation`'s inputs and outputs.
"""

import math
from collections.abc import Sequence
from typing import Any

import mosaik_api_v3
from mosaik_api_v3.types import CreateResult, InputData, Meta, OutputData, OutputRequest

from ._channel import OutsideChannel
from ._errors import refusal
from ._results import Result
from ._simulation import Simulation

__all__ = ["Simulator"]

ENTITY = "grid"
INPUTS = ["capacity_kw", "base_load_kw", "meter_kw"]
OUTPUTS = ["load_kw", "headroom_kw", "steered_kw", "price", "bit", "overloaded", "overloads", "unsolved_steps"]
BITS_IN, BITS_OUT = "bits_in", "bits_out"


class Simulator(mosaik_api_v3.Simulator):
    """`world.start` takes `scenario`, the keywords of `gridbit.Simulation`, `timeout_s`, and further `attrs`."""

    def __init__(self) -> None:
        super().__init__({"type": "time-based", "extra_methods": ["result", "summary"]})  # type: ignore[no-untyped-call]
        self._is_created = False

    def init(  # type: ignore[override]
        self,
        sid: str,
        time_resolution: float = 1.0,
        *,
        scenario: str,
        attrs: Sequence[str] = (),
        timeout_s: float | None = None,
        **keywords: Any,
    ) -> Meta:
        self._simulation = Simulation(scenario, **keywords)
        self._channel = OutsideChannel(self._simulation, timeout_s)
        steps = self._simulation.tick_s / time_resolution
        self._steps_a_tick = round(steps)
        if not math.isclose(steps, self._steps_a_tick):
            cause = f"a tick of {self._simulation.tick_s} s is no whole number of steps of {time_resolution} s"
            raise refusal(cause, "give the world a finer `time_resolution`")
        if timeout_s is not None and not keywords.get("outside_channel"):
            raise refusal("there is a timeout, but the bits do not leave", "pass `outside_channel=True`")
        bits = [BITS_IN, BITS_OUT] if keywords.get("outside_channel") else []
        names = list(dict.fromkeys([*INPUTS, *OUTPUTS, *bits, *attrs]))
        self.meta["models"] = {"Grid": {"public": True, "params": [], "attrs": names}}
        return self.meta

    def create(self, num: int, model: str, **_: Any) -> list[CreateResult]:
        if num != 1 or self._is_created:
            raise refusal("a Gridbit simulator has one `Grid`", "start another simulator for another scenario")
        self._is_created = True
        return [{"eid": ENTITY, "type": model}]

    def step(self, time: int, inputs: InputData, max_advance: int) -> int:
        simulation = self._simulation
        if simulation.ticks_run == simulation.ticks:
            raise refusal("the world runs for longer than the scenario", "shorten `until`, or lengthen `duration`")
        now_s = simulation.ticks_run * simulation.tick_s
        for name, by_source in inputs.get(ENTITY, {}).items():
            # None stands for a value that has not come yet.
            values = [value for value in by_source.values() if value is not None]
            if name == BITS_IN:
                for message in values:
                    self._channel.receive(message, now_s)
            elif len(by_source) > 1 and name != "base_load_kw":
                raise refusal(f"several simulators set `{name}`", "connect one; only base loads add up")
            elif values:
                simulation[name] = sum(values)
        self._channel.give_up(now_s)
        simulation.step()
        return time + self._steps_a_tick

    def get_data(self, outputs: OutputRequest) -> OutputData:
        def read(name: str) -> object:
            if name == BITS_OUT:
                return self._channel.outgoing()
            value = self._simulation[name]
            return None if math.isnan(value) else value

        return {ENTITY: {name: read(name) for name in outputs.get(ENTITY, [])}}

    def result(self) -> Result:
        """The verdict, once the world has run through every tick."""
        simulation = self._simulation
        if simulation.ticks_run < simulation.ticks:
            cause = f"the world has run {simulation.ticks_run} of the scenario's {simulation.ticks} ticks"
            raise refusal(cause, "make `until` and `duration` agree")
        return simulation.finish()

    def summary(self) -> dict[str, Any]:
        """The same as plain data, for a simulator in another process."""
        return self.result().summary

    def finalize(self) -> None:
        """Writes the files of `out`."""
        if self._simulation.ticks_run == self._simulation.ticks:
            self._simulation.finish()
