import gridbit
import mosaik
import mosaik_api_v3
import pytest
from support import (
    GUARD_FOR_THE_DETOUR,
    LATENCY_FIVE_TICKS,
    SCENARIOS,
    assert_is_the_overload_of_five_ticks,
    assert_the_garage_is_safe_and_served,
)

SIMULATORS = {"Gridbit": {"python": "gridbit.mosaik:Simulator"}, "Peer": {"python": "test_mosaik:Peer"}}


class Peer(mosaik_api_v3.Simulator):
    """Hands `work` the time and its input, and gives out what that returns."""

    def __init__(self):
        super().__init__(
            {"type": "time-based", "models": {"Peer": {"public": True, "params": [], "attrs": ["in", "out"]}}}
        )

    def init(self, sid, time_resolution, work):
        self.work = work
        return self.meta

    def create(self, num, model):
        return [{"eid": "peer", "type": model}]

    def step(self, time, inputs, max_advance):
        self.out = self.work(time, next(iter(inputs.get("peer", {}).get("in", {}).values()), None))
        return time + 1

    def get_data(self, outputs):
        return {"peer": {"out": self.out}}


@pytest.fixture
def world():
    # With its cache, mosaik 3.6.0 gives wrong values for shifts of several steps.
    with mosaik.World(SIMULATORS, cache=False, skip_greetings=True) as world:
        yield world


def test_it_agrees_with_a_direct_run(world):
    path, changes = str(SCENARIOS / "tracking.ron"), {"duration": "10min"}
    simulator = world.start("Gridbit", scenario=path, set=changes)
    loads_kw = []
    collector = world.start("Peer", work=lambda _, load_kw: loads_kw.append(load_kw)).Peer()
    world.connect(simulator.Grid(), collector, ("load_kw", "in"))
    world.run(until=600, print_progress=False)
    direct = gridbit.run(path, changes)
    assert loads_kw == direct.series["load_kw"].tolist()
    assert simulator.summary() == direct.summary


def test_inputs_act_as_the_scenarios_own_would(world, stairs):
    simulator = world.start("Gridbit", scenario=str(stairs))
    grid = simulator.Grid()
    world.connect(world.start("Peer", work=lambda time, _: 9 if time < 15 else 6).Peer(), grid, ("out", "capacity_kw"))
    for _ in range(2):
        world.connect(world.start("Peer", work=lambda *_: 1).Peer(), grid, ("out", "base_load_kw"))
    world.run(until=20, print_progress=False)
    direct = gridbit.run(stairs, {"supplier.capacity_kw": 9, "base_load_kw": 2, "events": "[Capacity(at: 15s, kw: 6)]"})
    assert simulator.result().to_frame().equals(direct.to_frame())
    assert (simulator.summary()["first_overload_s"], simulator.summary()["peak_overload_kw"]) == (15, 3)


def test_a_shift_of_five_steps_as_the_channel_gives_the_overload_of_five_ticks(world):
    changes = {"channel.latency": "0s"}
    simulator = world.start("Gridbit", scenario=str(LATENCY_FIVE_TICKS), set=changes, outside_channel=True)
    grid, line = simulator.Grid(), world.start("Peer", work=lambda _, bits: bits).Peer()
    world.connect(grid, line, ("bits_out", "in"))
    world.connect(line, grid, ("out", "bits_in"), time_shifted=5, initial_data={"out": None})
    world.run(until=1000, print_progress=False)
    assert_is_the_overload_of_five_ticks(simulator.summary())


def test_turns_charges_the_cars_through_a_line_that_delays_and_drops_bits(world, garage):
    simulator = world.start("Gridbit", scenario=str(garage), set=GUARD_FOR_THE_DETOUR, outside_channel=True)
    grid, line = simulator.Grid(), world.start("Peer", work=lambda time, bits: bits if time % 20 else None).Peer()
    world.connect(grid, line, ("bits_out", "in"))
    world.connect(line, grid, ("out", "bits_in"), time_shifted=4, initial_data={"out": None})
    world.run(until=2400, print_progress=False)
    assert_the_garage_is_safe_and_served(simulator.summary())


def test_a_world_that_ends_early_gives_no_verdict(world, stairs):
    simulator = world.start("Gridbit", scenario=str(stairs))
    simulator.Grid()
    world.run(until=10, print_progress=False)
    with pytest.raises(Exception, match="has run 10 of the scenario's 20 ticks"):
        simulator.result()
