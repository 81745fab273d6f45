"""How time and memory grow with a run's size, and with a second core."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial

import users
from measure import Ratio, gridbit, peak_bytes, step_times_s, timed

USER = 'Flexible(at: {}, utility: Quadratic(demand_kw: 0.01), max_kw: 0.01, lag: "1s")'


def with_buses(buses: int, ticks: int) -> str:
    """A synthetic AC feeder, with a user who keeps moving beside each load."""
    return f"""Scenario(version: 1, tick: "1s", duration: "{ticks}s",
        supplier: (capacity_kw: 1e6, code: Ripple), channel: (latency: "1s", common_flip: 0.5),
        feeder: Radial(buses: {buses}, seed: 1), users: [{USER.format("EveryLoad")}])"""


def with_zones(zones: int, ticks: int) -> str:
    """A tree in which each bus feeds ten more, and has a limit, a zone and a user of its own."""
    branches = ", ".join(f'(from: "{bus // 10}", to: "{bus}", limit_kw: 1000)' for bus in range(1, zones))
    return f"""Scenario(version: 1, tick: "1s", duration: "{ticks}s",
        supplier: (capacity_kw: 1e6, code: Tracking, zones: PerLimit), channel: (latency: "3s", loss: 0.01),
        feeder: Tree(source: "0", branches: [{branches}]), users: [{USER.format("EveryBus")}])"""


def times() -> Iterator[Ratio]:
    """Of whole runs, since setting up must not grow faster either."""
    cases: list[tuple[str, Callable[[int], str], int]] = [
        ("users", partial(users.scenario, ticks=200), 1_000_000),
        ("buses", partial(with_buses, ticks=100), 20_000),
        ("zones", partial(with_zones, ticks=50), 50_000),
        ("ticks", partial(users.scenario, 40), 500_000),
    ]
    for what, scenario, size in cases:
        runs = (timed(partial(gridbit, scenario(count))) for count in (size, 10 * size))
        small_s, large_s = step_times_s(*runs, rounds=2)
        yield Ratio(f"Cost of ten times {size:,} {what}", large_s / small_s, 12, False, f"{large_s:.0f} s in all")


def memory() -> Iterator[Ratio]:
    def with_files(scenario: str, *arguments: str, command: str = "run") -> int:
        with tempfile.TemporaryDirectory() as folder:
            return peak_bytes(scenario, "--out", folder, *arguments, command=command)

    small, large = (peak_bytes(users.scenario(count, 10)) for count in (1_000_000, 2_000_000))
    yield Ratio("Bytes a lagged user", (large - small) / 1_000_000, 200, False, "peak, setting up included")
    small, large = (with_files(users.scenario(40, ticks)) for ticks in (200_000, 2_000_000))
    yield Ratio("Memory for ten times 200,000 ticks", large / small, 1.1, False, f"{large / 1e6:.0f} MB")
    small, large = (
        with_files(users.scenario(4, 10), "--seeds", seeds, command="sweep") for seeds in ("20000", "200000")
    )
    yield Ratio("Memory for ten times 20,000 seeds", large / small, 1.1, False, f"{large / 1e6:.0f} MB")


def ratios() -> Iterator[Ratio]:
    sweep = partial(gridbit, users.scenario(40, 10_000), "--seeds", "60", "--jobs", command="sweep")
    one_s, two_s = step_times_s(timed(partial(sweep, "1")), timed(partial(sweep, "2")))
    yield Ratio("Sweep, gain from a second core", one_s / two_s, 1.7, True, "60 seeds")
    yield from times()
    yield from memory()
