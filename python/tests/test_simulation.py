import math

import gridbit
import pytest
from support import (
    LATENCY_FIVE_TICKS,
    SCENARIOS,
    assert_is_the_overload_of_five_ticks,
    assert_the_garage_is_safe_and_served,
)


def test_stepping_and_reading_change_nothing():
    simulation = gridbit.Simulation(SCENARIOS / "guard.ron")
    assert math.isnan(simulation["load_kw"])
    loads_kw = []
    while simulation.step():
        loads_kw.append(simulation["load_kw"])
        assert simulation.user_loads_kw().sum() == pytest.approx(loads_kw[-1])
    direct = gridbit.run(SCENARIOS / "guard.ron")
    assert simulation.finish().summary == direct.summary
    assert loads_kw == direct.series["load_kw"].tolist()


@pytest.mark.parametrize(("name", "value"), [("capacity_kw", 7.5), ("base_load_kw", 3), ("meter_kw", 13)])
def test_an_input_acts_from_the_next_tick_and_ends_the_guarantee(stairs, name, value):
    assert gridbit.check(stairs)["guarantee"]["holds"]
    simulation = gridbit.Simulation(stairs, {"expect": ["GuaranteeHolds"]})
    simulation.step(15)
    simulation[name] = value
    assert (simulation["headroom_kw"], simulation["meter_kw"]) == (0.5, 10)
    summary = simulation.finish().summary
    assert (summary["first_overload_s"], summary["peak_overload_kw"]) == (15, 2.5)
    assert not summary["guarantee"]["holds"]
    assert not summary["passed"]


def test_a_meter_that_reads_low_misleads_the_supplier_and_not_the_detector(stairs):
    simulation = gridbit.Simulation(stairs)
    simulation["meter_kw"] = 0
    assert simulation.finish().summary["peak_overload_kw"] == 4 * 5 - 10.5


def test_a_limit_is_set_and_read_by_its_name():
    simulation = gridbit.Simulation(SCENARIOS / "zones.ron", {"duration": "30min"})
    simulation["mill.capacity_kw"] = 12
    simulation.step(simulation.ticks)
    assert 11 < simulation["mill.load_kw"] <= 12
    assert simulation["buses.mill.steered_kw"] == pytest.approx(6 * simulation["users.0.5.load_kw"])


def test_what_would_be_ignored_is_refused(stairs):
    simulation = gridbit.Simulation(stairs)
    for name, value, words in [
        ("capacty_kw", 1, "capacity_kw"),
        ("capacity_kw", math.nan, "NaN"),
        ("price", 1, "input"),
    ]:
        with pytest.raises(gridbit.InputError, match=words):
            simulation[name] = value
    with pytest.raises(AttributeError):
        simulation.capacity_kw = 1
    simulation.step(20)
    with pytest.raises(gridbit.InputError, match="no tick is left"):
        simulation["capacity_kw"] = 1
    with pytest.raises(gridbit.InputError, match="metered by Gridbit itself"):
        gridbit.Simulation(SCENARIOS / "ac-feeder.ron")["meter_kw"] = 1


def test_bits_that_come_back_five_ticks_late_are_a_latency():
    simulation = gridbit.Simulation(LATENCY_FIVE_TICKS, {"channel.latency": "0s"}, outside_channel=True)
    while simulation.step():
        tick = simulation.ticks_run - 1
        simulation.deliver(tick, simulation.bits, tick + 5)
    assert_is_the_overload_of_five_ticks(simulation.finish().summary)


def test_bits_that_are_passed_over_are_lost(stairs):
    simulation = gridbit.Simulation(stairs, outside_channel=True)
    for tick in range(10):
        simulation.step()
        if tick % 2:
            simulation.deliver(tick, simulation.bits, tick)
    assert simulation.finish().summary["final"]["load_kw"] == 5


def test_a_channel_that_was_never_connected_is_no_pass(stairs):
    with pytest.raises(gridbit.InputError, match="no bit came back"):
        gridbit.Simulation(stairs, outside_channel=True).finish()


def test_turns_keeps_both_guarantees_and_recovers_from_a_change_from_outside(garage):
    guarantee = gridbit.check(garage)["guarantee"]
    assert guarantee["holds"]
    assert_the_garage_is_safe_and_served(gridbit.run(garage).summary)

    simulation = gridbit.Simulation(garage)
    simulation.step(600)
    simulation["capacity_kw"] = simulation["load_kw"] / 2
    summary = simulation.finish().summary
    assert (summary["first_overload_s"], summary["guarantee"]["holds"]) == (600, False)
    # No car can follow a bit in under 5 s.
    assert 5 <= summary["longest_overload_s"] <= guarantee["clears_within_s"]
