"""Gridbit as a HELICS federate, set up by HELICS's own JSON configuration.

The `info` of a publication, subscription or input says which of Gridbit's outputs or inputs it is. Without one, the
last part of its name says so. Of the endpoints, `bits_out` sends the bits and `bits_in` takes them back.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import helics as h

from ._channel import OutsideChannel
from ._code import MakeCode
from ._errors import UnfinishedError, refusal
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
        if endpoints and (len(endpoints), sorted(self.endpoints)) != (2, ["bits_in", "bits_out"]):
            raise refusal(f"the endpoints are {sorted(self.endpoints)}", "give `bits_out` and `bits_in`, or neither")
        if len(self.silent) < len(inputs):
            raise refusal("two subscriptions set the same input", "give each its own `info`")

    def run(self, simulation: Simulation, channel: OutsideChannel) -> Result:
        for name, publication in self.outputs:
            simulation[name]
            _check_unit(name, h.helicsPublicationGetUnits(publication))
        for name, _ in self.inputs:
            simulation._check_input(name)
        is_metered_outside = any(name.endswith("meter_kw") for name, _ in self.inputs)
        h.helicsFederateEnterExecutingMode(self.handle)
        for tick in range(simulation.ticks):
            now_s = tick * simulation.tick_s
            self.wait_until(now_s)
            self.take_bits(channel, now_s)
            if is_metered_outside:
                simulation.move_loads()
                self.publish(simulation, steered=True)
                self.wait_until(now_s + ANSWER_SHARE * simulation.tick_s)
            self.take_inputs(simulation)
            simulation.step()
            if not is_metered_outside:
                self.publish(simulation, steered=True)
            self.publish(simulation, steered=False)
            if self.endpoints:
                h.helicsEndpointSendBytes(self.endpoints["bits_out"], channel.outgoing().encode())
        if self.endpoints:
            self.wait_until(simulation.ticks * simulation.tick_s)
            self.take_bits(channel, simulation.ticks * simulation.tick_s)
        if self.silent:
            raise refusal(f"no value ever came for {sorted(self.silent)}", "check the keys of the subscriptions")
        return simulation.finish()

    def wait_until(self, time_s: float) -> None:
        granted_s = h.helicsFederateGetCurrentTime(self.handle)
        # HELICS counts whole nanoseconds.
        while granted_s < time_s - 5e-10:
            granted_s = h.helicsFederateRequestTime(self.handle, time_s)
        if granted_s > time_s + 1e-9 * max(1.0, time_s * 1e-6):
            raise refusal(
                f"HELICS granted {granted_s} s for {time_s} s", "leave out this federate's `period` and `offset`"
            )

    def take_bits(self, channel: OutsideChannel, now_s: float) -> None:
        while self.endpoints and h.helicsEndpointHasMessage(self.endpoints["bits_in"]):
            message = h.helicsEndpointGetMessage(self.endpoints["bits_in"])
            channel.receive(h.helicsMessageGetBytes(message).decode(errors="replace"), h.helicsMessageGetTime(message))
        channel.give_up(now_s)

    def take_inputs(self, simulation: Simulation) -> None:
        for name, subscription in self.inputs:
            if h.helicsInputIsUpdated(subscription):
                if name in self.silent:
                    _check_unit(
                        name, h.helicsInputGetUnits(subscription) or h.helicsInputGetInjectionUnits(subscription)
                    )
                simulation[name] = h.helicsInputGetDouble(subscription)
                self.silent.discard(name)

    def publish(self, simulation: Simulation, steered: bool) -> None:
        """The steered users' loads are known before the tick is judged, and the rest only after."""
        for name, publication in self.outputs:
            if steered == (name.endswith("steered_kw") or name.startswith("users.")):
                h.helicsPublicationPublishDouble(publication, simulation[name])


def _check_unit(name: str, unit: str) -> None:
    """HELICS converts between the units that the two ends declare, so ours must be the true one."""
    if name.endswith("_kw") and unit not in ("", "kW"):
        raise refusal(f"`{name}` is in kW, and its value is declared in {unit}", 'give it `"units": "kW"`')
