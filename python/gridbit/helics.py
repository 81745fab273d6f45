"""Gridbit as a HELICS federate, set up by HELICS's own JSON configuration.

The `info` of a publication, subscription or input says which of Gridbit's outputs or inputs it is. Without one, the
last part of its name says so. Of the endpoints, `bits_out` sends the bits and `bits_in` takes them back.
"""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import helics as h

from ._channel import OutsideChannel
from ._code import MakeCode
from ._errors import UnfinishedError, refusal
from ._helics_values import check_unit, read
from ._results import Result
from ._scenario import AnyPath, Changes
from ._simulation import Simulation

__all__ = ["run"]

# Another federate has this share of a tick to answer the loads with a meter's reading.
ANSWER_SHARE = 1e-3


def run(
    path: AnyPath,
    config: AnyPath | Mapping[str, Any],
    set: Changes | None = None,
    seed: int | None = None,
    *,
    code: MakeCode | None = None,
    feeder: Any = None,
    out: AnyPath | None = None,
    timeout_s: float | None = None,
) -> Result:
    """Joins the federation that `config` describes, and runs the scenario in it. A HELICS second is one of the run's.

    A bit that has not come back after `timeout_s` counts as lost. The other arguments are those of `gridbit.run`.
    """
    if not isinstance(config, Mapping) and not Path(config).is_file():
        raise refusal(f"there is no file `{config}`", "name a HELICS configuration in JSON")
    try:
        handle = h.helicsCreateCombinationFederateFromConfig(
            json.dumps(config) if isinstance(config, Mapping) else os.fspath(config)
        )
    except h.HelicsException as error:
        raise refusal(f"HELICS cannot make the federate: {error}", "check the configuration and the broker") from error
    try:
        federate = _Federate(handle)
        has_channel = bool(federate.endpoints)
        if timeout_s is not None and not has_channel:
            raise refusal("there is a timeout, but the bits do not leave", "add the endpoints `bits_out` and `bits_in`")
        simulation = Simulation(path, set, seed, code=code, feeder=feeder, out=out, outside_channel=has_channel)
        return federate.run(simulation, OutsideChannel(simulation, timeout_s))
    except BaseException as error:
        # The others would otherwise wait for ever, or go on as if nothing had happened.
        h.helicsFederateGlobalError(handle, 1, str(error) or type(error).__name__)
        if isinstance(error, h.HelicsException):
            raise UnfinishedError(f"error: the federation failed: {error}") from error
        raise
    finally:
        h.helicsFederateDisconnect(handle)


def _role(info: str, name: str) -> str:
    return info.strip().strip('"') or name.rpartition("/")[2]


@dataclass
class _Readings:
    """When an outside meter was last read. A reading holds, so a federate that has died would pass for safety."""

    steered_name: str
    steered_kw: float = 0.0
    latest_s: float = 0.0
    longest_gap_s: float = 0.0

    def count(self, simulation: Simulation) -> None:
        now_s = simulation.ticks_run * simulation.tick_s
        self.longest_gap_s = max(self.longest_gap_s, now_s - self.latest_s)
        self.latest_s, self.steered_kw = now_s, simulation[self.steered_name]

    def check_that_they_lasted(self, simulation: Simulation) -> None:
        silence_s = (simulation.ticks - 1) * simulation.tick_s - self.latest_s
        has_moved = not math.isclose(simulation[self.steered_name], self.steered_kw, rel_tol=1e-6, abs_tol=1e-6)
        if has_moved and silence_s > self.longest_gap_s + simulation.tick_s:
            raise UnfinishedError(
                f"error: readings stopped at {self.latest_s:g} s, while `{self.steered_name}` moved on"
            )


class _Federate:
    def __init__(self, handle: Any) -> None:
        self.handle = handle
        publications = [
            h.helicsFederateGetPublicationByIndex(handle, index)
            for index in range(h.helicsFederateGetPublicationCount(handle))
        ]
        inputs = [
            h.helicsFederateGetInputByIndex(handle, index) for index in range(h.helicsFederateGetInputCount(handle))
        ]
        endpoints = [
            h.helicsFederateGetEndpointByIndex(handle, index)
            for index in range(h.helicsFederateGetEndpointCount(handle))
        ]
        self.outputs = [
            (_role(h.helicsPublicationGetInfo(it), h.helicsPublicationGetName(it)), it) for it in publications
        ]
        self.inputs = [(_role(h.helicsInputGetInfo(it), h.helicsInputGetTarget(it)), it) for it in inputs]
        self.endpoints = {_role(h.helicsEndpointGetInfo(it), h.helicsEndpointGetName(it)): it for it in endpoints}
        self.silent = {name for name, _ in self.inputs}
        self.read_up_to_s = -math.inf
        meters = [name for name, _ in self.inputs if name.endswith("meter_kw")]
        self.readings = {name: _Readings(name.removesuffix("meter_kw") + "steered_kw") for name in meters}
        if endpoints and (len(endpoints), sorted(self.endpoints)) != (2, ["bits_in", "bits_out"]):
            raise refusal(f"the endpoints are {sorted(self.endpoints)}", "give `bits_out` and `bits_in`, or neither")
        if len(self.silent) < len(inputs):
            raise refusal("two subscriptions set the same input", "give each its own `info`")

    def run(self, simulation: Simulation, channel: OutsideChannel) -> Result:
        for name, publication in self.outputs:
            simulation[name]
            check_unit(name, h.helicsPublicationGetUnits(publication))
        for name, _ in self.inputs:
            simulation._check_input(name)
        # HELICS's look-ahead can otherwise grant a time while the answer to our own loads is still on its way.
        h.helicsFederateSetFlagOption(self.handle, h.HELICS_FLAG_RESTRICTIVE_TIME_POLICY, True)
        h.helicsFederateEnterInitializingMode(self.handle)
        if self.endpoints:
            self.check_that_none_blocks_the_bits()
        h.helicsFederateEnterExecutingMode(self.handle)
        for tick in range(simulation.ticks):
            self.run_tick(simulation, channel, tick * simulation.tick_s)
        if self.endpoints:
            self.wait_until(simulation.ticks * simulation.tick_s)
            self.take_bits(channel, simulation.ticks * simulation.tick_s)
        if self.silent:
            raise refusal(f"no value ever came for {sorted(self.silent)}", "check the keys of the subscriptions")
        for readings in self.readings.values():
            readings.check_that_they_lasted(simulation)
        return simulation.finish()

    def run_tick(self, simulation: Simulation, channel: OutsideChannel, now_s: float) -> None:
        self.wait_until(now_s)
        if not self.readings:
            self.take_inputs(simulation)
        if self.endpoints:
            # A grant shows only what is older than it. An iteration adds what is due at that very time.
            h.helicsFederateRequestTimeIterative(self.handle, now_s, h.HELICS_ITERATION_REQUEST_FORCE_ITERATION)
            self.take_bits(channel, now_s)
        if self.readings:
            simulation.move_loads()
            self.publish(simulation, controlled=True)
            self.wait_until(now_s + ANSWER_SHARE * simulation.tick_s)
            self.take_inputs(simulation)
        simulation.step()
        if not self.readings:
            self.publish(simulation, controlled=True)
        self.publish(simulation, controlled=False)
        if self.endpoints:
            h.helicsEndpointSendBytes(self.endpoints["bits_out"], channel.outgoing().encode())

    def wait_until(self, time_s: float) -> None:
        granted_s = h.helicsFederateGetCurrentTime(self.handle)
        # HELICS counts whole nanoseconds.
        while granted_s < time_s - 5e-10:
            granted_s = h.helicsFederateRequestTime(self.handle, time_s)
        if granted_s > time_s + 1e-9 * max(1.0, time_s * 1e-6):
            raise refusal(
                f"HELICS granted {granted_s} s for {time_s} s", "leave out this federate's `period` and `offset`"
            )

    def check_that_none_blocks_the_bits(self) -> None:
        """A federate that waits for all others to pass a time would wait for our iteration, and we for it."""
        for name in self.query("root", "federates"):
            if self.query(name, "timeconfig").get("wait_for_current_time_updates"):
                cause = f"`{name}` has `wait_for_current_time_update`, and would block the bits that are due"
                raise refusal(cause, "drop that flag, and let it answer as values arrive")

    def query(self, target: str, question: str) -> Any:
        return h.helicsQueryExecute(h.helicsCreateQuery(target, question), self.handle)

    def take_bits(self, channel: OutsideChannel, now_s: float) -> None:
        while h.helicsEndpointHasMessage(self.endpoints["bits_in"]):
            message = h.helicsEndpointGetMessage(self.endpoints["bits_in"])
            channel.receive(h.helicsMessageGetBytes(message).decode(errors="replace"), h.helicsMessageGetTime(message))
        channel.give_up(now_s)

    def take_inputs(self, simulation: Simulation) -> None:
        for name, subscription in self.inputs:
            if h.helicsInputIsUpdated(subscription):
                if h.helicsInputLastUpdateTime(subscription) < self.read_up_to_s - 1e-9:
                    cause = f"a value for `{name}` came after the tick that it was for had been judged"
                    raise UnfinishedError(f"error: {cause}; give its publisher the flag `restrictive_time_policy`")
                simulation[name] = read(name, subscription)
                self.silent.discard(name)
                if name in self.readings:
                    self.readings[name].count(simulation)
        self.read_up_to_s = h.helicsFederateGetCurrentTime(self.handle)

    def publish(self, simulation: Simulation, controlled: bool) -> None:
        """The controlled users' loads are known before the tick is judged, and the rest only after."""
        for name, publication in self.outputs:
            if controlled == (name.endswith("steered_kw") or name.startswith("users.")):
                h.helicsPublicationPublishDouble(publication, simulation[name])
