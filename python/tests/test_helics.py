"""Federations in one process, on HELICS's inproc core."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import gridbit
import gridbit.helics
import helics as h
import numpy as np
import opendssdirect as dss
import pytest
from support import (
    GUARD_FOR_THE_DETOUR,
    LATENCY_FIVE_TICKS,
    assert_is_the_overload_of_five_ticks,
    assert_the_garage_is_safe_and_served,
    command,
)

FEEDER = """Clear
New Circuit.synthetic basekv=0.4 pu=1 bus1=head mvasc3=20 mvasc1=20
New Line.near head near r1=0.02 x1=0.01 r0=0.06 x0=0.03 c1=0 c0=0 length=1
New Line.far near far r1=0.04 x1=0.02 r0=0.12 x0=0.06 c1=0 c0=0 length=1
New Load.shop phases=1 bus1=near.2 kv=0.23 kw=12 pf=0.9
Set VoltageBases=[0.4]
CalcVoltageBases
"""
# The tree knows neither the shop nor the losses, so only OpenDSS can see the overload.
ON_A_TREE = """Scenario(
    version: 1, tick: "1s", duration: "200s",
    supplier: (capacity_kw: 120, max_price: 15, code: TimeInvariant(epsilon_kw: 1, step: 0.05)),
    feeder: Tree(source: "head", branches: [(from: "head", to: "near"), (from: "near", to: "far")]),
    users: [
        Flexible(name: "near", count: 10, at: Bus("near"), utility: Quadratic(demand_kw: 15), max_kw: 15),
        Flexible(name: "far", count: 10, at: Bus("far"), utility: Quadratic(demand_kw: 15), max_kw: 15),
    ],
)"""
BITS = [
    {"name": "bits_out", "global": True, "destination": "bits_in"},
    {"name": "bits_in", "global": True},
]


def publication(key, **more):
    return {"key": key, "global": True, "type": "double", **more}


def federate(path, config, changes=None, peer=None, **keywords):
    """Gridbit's result. `peer` is another federate's configuration, and what it does once it executes."""
    broker_name = uuid.uuid4().hex
    broker = h.helicsCreateBroker("inproc", broker_name, f"--federates={2 if peer else 1} --loglevel=none")

    def joined(name, config):
        core = {"coreType": "inproc", "coreName": name + broker_name, "coreInit": f"--broker={broker_name}"}
        return {"name": name, "logLevel": "none", **core, **config}

    def run_peer(config, work):
        handle = h.helicsCreateCombinationFederateFromConfig(json.dumps(joined("peer", config)))
        try:
            h.helicsFederateEnterExecutingMode(handle)
            work(handle)
        finally:
            h.helicsFederateDisconnect(handle)

    # OpenDSS works only on the thread that imported it.
    with ThreadPoolExecutor() as threads:
        ours = threads.submit(gridbit.helics.run, path, joined("gridbit", config), changes, **keywords)
        try:
            if peer:
                run_peer(*peer)
            return ours.result(timeout=60)
        finally:
            h.helicsBrokerDisconnect(broker)


def solve_in_opendss(handle):
    for line in FEEDER.splitlines():
        dss.Text.Command(line)
    for bus in ("near", "far"):
        dss.Text.Command(f"New Load.{bus} bus1={bus} kv=0.4 kw=0 pf=1 vminpu=0.1")
    dss.Text.Command("Set tolerance=1e-9")
    time_s = 0
    while time_s < 1e6:
        for index, bus in enumerate(("near", "far")):
            load_kw = h.helicsInputGetDouble(h.helicsFederateGetInputByIndex(handle, index))
            dss.Text.Command(f"Load.{bus}.kw={load_kw}")
        dss.Solution.Solve()
        assert dss.Solution.Converged()
        h.helicsPublicationPublishDouble(h.helicsFederateGetPublicationByIndex(handle, 0), -dss.Circuit.TotalPower()[0])
        time_s = h.helicsFederateRequestTime(handle, 1e6)


@pytest.mark.parametrize(
    ("changes", "overloads"), [({"supplier.code.epsilon_kw": 2}, 0), ({"channel.latency": "5s"}, 1)]
)
@pytest.mark.parametrize("timing", [{}, {"period": 1, "wait_for_current_time_update": True}])
def test_opendss_as_the_feeder_agrees_with_our_own_solver(tmp_path, changes, overloads, timing):
    (tmp_path / "feeder.dss").write_text(FEEDER)
    (path := tmp_path / "street.ron").write_text(ON_A_TREE)
    ours = {
        "publications": [publication(bus, info=f"buses.{bus}.steered_kw", units="kW") for bus in ("near", "far")],
        "subscriptions": [{"key": "opendss/meter_kw", "units": "kW"}],
    }
    theirs = {"subscriptions": [{"key": "near"}, {"key": "far"}], "publications": [publication("opendss/meter_kw")]}
    coupled = federate(path, ours, changes, (theirs | timing, solve_in_opendss))
    own = gridbit.run(path, changes | {"feeder": 'File(path: "feeder.dss", default_ratings: Off)'})

    assert own.summary["overloads"] == overloads
    for key in ("passed", "overloads", "overloaded_ticks", "first_overload_s", "peak_overload_kw", "peak_loading"):
        assert coupled.summary[key] == pytest.approx(own.summary[key], abs=1e-3), key
    np.testing.assert_allclose(coupled.series["load_kw"], own.series["load_kw"], atol=1e-3)


def test_a_feeder_that_stops_answering_is_no_pass(stairs):
    def answer_once(handle):
        h.helicsPublicationPublishDouble(h.helicsFederateGetPublicationByIndex(handle, 0), 0)
        h.helicsFederateRequestTime(handle, 1)

    peer = ({"publications": [publication("meter_kw")]}, answer_once)
    with pytest.raises(gridbit.UnfinishedError, match="readings stopped at 0 s"):
        federate(stairs, {"subscriptions": [{"key": "meter_kw"}]}, {"supplier.capacity_kw": 50}, peer)


def filtered(operation, name, value):
    properties = {"name": name, "value": value}
    filters = [{"name": "line", "sourcetargets": "bits_out", "operation": operation, "properties": properties}]
    return {"endpoints": BITS, "filters": filters}


def test_a_delay_filter_as_the_channel_gives_the_overload_of_five_ticks():
    result = federate(LATENCY_FIVE_TICKS, filtered("delay", "delay", "5s"), {"channel.latency": "0s"})
    assert_is_the_overload_of_five_ticks(result.summary)


def test_turns_charges_the_cars_through_a_delay_filter(garage):
    result = federate(garage, filtered("delay", "delay", "5s"), GUARD_FOR_THE_DETOUR, timeout_s=5)
    assert_the_garage_is_safe_and_served(result.summary)


def test_bits_that_never_come_back_are_no_pass(stairs):
    with pytest.raises(gridbit.InputError, match="no bit came back"):
        federate(stairs, filtered("random_drop", "prob", 1.0))


def test_bits_that_outstay_the_timeout_are_lost(stairs):
    result = federate(stairs, filtered("delay", "delay", "3s"), timeout_s=2)
    assert result.summary["final"]["load_kw"] == 0
    assert federate(stairs, filtered("delay", "delay", "3s"), timeout_s=3).summary["peak_overload_kw"] == 1.5


def test_it_takes_capacity_and_base_load_and_publishes_what_follows(stairs):
    seen = []

    def operator(handle):
        h.helicsFederateRequestTime(handle, 14)
        h.helicsPublicationPublishDouble(h.helicsFederateGetPublicationByIndex(handle, 0), 0.009)
        h.helicsPublicationPublishDouble(h.helicsFederateGetPublicationByIndex(handle, 1), 2)
        h.helicsFederateRequestTime(handle, 15.5)
        seen.extend(h.helicsInputGetDouble(h.helicsFederateGetInputByIndex(handle, index)) for index in range(3))

    outputs = ["load_kw", "price", "overloads"]
    ours = {
        "publications": [publication(name) for name in outputs],
        "subscriptions": [{"key": "rating", "info": "capacity_kw", "units": "kW"}, {"key": "base_load_kw"}],
    }
    theirs = {
        "uninterruptible": True,
        "publications": [publication("rating", units="MW"), publication("base_load_kw")],
        "subscriptions": [{"key": name} for name in outputs],
    }
    summary = federate(stairs, ours, peer=(theirs, operator)).summary
    assert seen == [12, 2.5, 1]
    assert (summary["first_overload_s"], summary["peak_overload_kw"]) == (15, pytest.approx(3))


def base_load_kw_when_published(stairs, kind, unit, value):
    """What Gridbit takes for a value that the peer publishes."""
    publish = {
        int: h.helicsPublicationPublishInteger,
        float: h.helicsPublicationPublishDouble,
        complex: h.helicsPublicationPublishComplex,
        str: h.helicsPublicationPublishString,
        list: h.helicsPublicationPublishVector,
    }[type(value)]

    def peer(handle):
        publish(h.helicsFederateGetPublicationByIndex(handle, 0), value)
        h.helicsFederateRequestTime(handle, 1e6)

    theirs = {"publications": [publication("base_load_kw", type=kind, units=unit)]}
    series = federate(stairs, {"subscriptions": [{"key": "base_load_kw", "units": "kW"}]}, peer=(theirs, peer)).series
    return series["load_kw"][-1] - series["steered_kw"][-1]


@pytest.mark.parametrize(
    ("kind", "unit", "value", "load_kw"),
    [
        ("double", "MW", 0.5, 500),
        ("int", "W", 1500, 1.5),
        ("complex", "MW", 0.5 + 0.2j, 500),
        ("complex", "kW", -500 + 200j, -500),
        ("complex", "VA", 2000 - 900j, 2),
        ("string", "MW", "-0.25", -250),
        ("string", "", "+5e-1-0.2j MVA", 500),
        ("vector", "MW", [-0.5], -500),
        ("any", "MW", 0.123456789, 123.456789),
    ],
)
def test_a_value_of_any_type_keeps_its_sign_and_its_unit(stairs, kind, unit, value, load_kw):
    assert base_load_kw_when_published(stairs, kind, unit, value) == pytest.approx(load_kw, abs=1e-9)


@pytest.mark.parametrize(
    ("kind", "unit", "value", "words"),
    [
        ("vector", "kW", [1.0, -2.0, 3.0], "3 were published"),
        ("any", "kW", 3 + 4j, "2 were published"),
        ("any", "kW", "off", "base_load_kw"),
        ("string", "kW", "500+20d", "is no power"),
        ("string", "kW", "1,5", "is no power"),
        ("complex", "hp", 1 + 0j, "not converted"),
        ("double", "kvar", 5.0, "declares kvar"),
        ("named_point", "kW", 5.0, "published as named_point"),
    ],
)
def test_a_value_that_is_not_one_real_power_is_refused(stairs, kind, unit, value, words):
    with pytest.raises(gridbit.InputError, match=words):
        base_load_kw_when_published(stairs, kind, unit, value)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"publications": [publication("lod_kw")]}, "load_kw"),
        ({"publications": [publication("load_kw", units="MW")]}, "is in kW"),
        ({"subscriptions": [{"key": "nobody/capacity_kw"}]}, "no value ever came"),
        ({"endpoints": BITS[1:]}, "or neither"),
        ({"period": 7}, "granted"),
        ({"endpoints": BITS, "wait_for_current_time_update": True}, "would block"),
    ],
)
def test_a_configuration_that_would_mislead_is_refused(stairs, config, words):
    with pytest.raises(gridbit.InputError, match=words):
        federate(stairs, config)


def test_the_command_runs_a_federate_from_a_file(tmp_path):
    core = {"name": "gridbit", "coreType": "inproc", "autobroker": True}
    (tmp_path / "config.json").write_text(json.dumps(core | filtered("delay", "delay", "5s")))
    arguments = [LATENCY_FIVE_TICKS, "config.json", "--set", "channel.latency=0s", "--json"]
    ended = command(*arguments, cwd=tmp_path, program="gridbit-helics")
    assert ended.returncode == 1, ended.stderr
    assert_is_the_overload_of_five_ticks(json.loads(ended.stdout))
