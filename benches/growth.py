"""How time and memory grow with a run's size, and with a second core."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import readers
import users
from measure import GRIDBIT, SHARED, Ratio, command_line, gridbit, peak_bytes, step_times_s, timed

USER = 'Flexible(at: {}, utility: Quadratic(demand_kw: 0.01), max_kw: 0.01, lag: "1s")'


def with_buses(buses: int, ticks: int, code: str = "Ripple") -> str:
    """A synthetic AC feeder, with a user who keeps moving beside each load."""
    return f"""Scenario(version: 1, tick: "1s", duration: "{ticks}s",
        supplier: (capacity_kw: 1e6, code: {code}), channel: (latency: "1s", common_flip: 0.5),
        feeder: Radial(buses: {buses}, seed: 1), users: [{USER.format("EveryLoad")}])"""


def with_meters(buses: int, ticks: int) -> str:
    """A synthetic AC feeder that its users could overload everywhere, so that its meters grow with its buses."""
    return f"""Scenario(version: 1, tick: "1s", duration: "{ticks}s", supplier: (code: Turns()),
        feeder: Radial(buses: {buses}, seed: 1, min_v_pu: 0.9),
        users: [Flexible(at: EveryLoad, utility: Quadratic(demand_kw: 7), max_kw: 7)])"""


def with_zones(zones: int, ticks: int) -> str:
    """A tree in which each bus feeds ten more, and has a limit, a zone and a user of its own."""
    branches = ", ".join(f'(from: "{bus // 10}", to: "{bus}", limit_kw: 1000)' for bus in range(1, zones))
    return f"""Scenario(version: 1, tick: "1s", duration: "{ticks}s",
        supplier: (capacity_kw: 1e6, code: Tracking, zones: PerLimit), channel: (latency: "3s", loss: 0.01),
        feeder: Tree(source: "0", branches: [{branches}]), users: [{USER.format("EveryBus")}])"""


def setting_up() -> Iterator[Ratio]:
    """A run of one tick is nearly all setting up and summing up."""
    buses, codes = 200_000, ("Ripple", "Turns")
    flow = [str(GRIDBIT), "flow", f"Radial(buses: {buses}, seed: 1)"]
    solve = timed(partial(subprocess.run, flow, stdout=subprocess.DEVNULL, check=True))
    runs = (timed(partial(gridbit, with_buses(buses, 1, code))) for code in codes)
    solve_s, *runs_s = step_times_s(solve, *runs, rounds=2)
    for code, run_s in zip(codes, runs_s, strict=True):
        what = f"Setting up {buses:,} buses under `{code}`, against reading and solving them once"
        yield Ratio(what, run_s / solve_s, 4, False, f"{run_s:.0f} s")


def studies() -> Iterator[Ratio]:
    """How often the log of a study tells of each piece of work on its feeder."""
    feeder = SHARED / "feeders/opendss/ieee123/IEEE123Master.dss"
    scenario = f"""Scenario(version: 1, tick: "10s", duration: "10min", supplier: (code: Turns()),
        feeder: File(path: "{feeder}", min_v_pu: 0.9, default_ratings: Off), channel: (loss: 0.01),
        users: [Flexible(name: "heaters", at: EveryLoad, utility: Quadratic(demand_kw: 20), max_kw: 20)],
        expect: [NoOverload, Served(at_least: 0.01)])"""
    cases = [
        ("A sweep of 20 seeds reads, factorises, plays and surveys", "sweep", ["--seeds", "20"], 4),
        ("A hosting study reads, factorises and plays", "host", ["--group", "heaters", "--code", "Turns"], 3),
    ]
    for what, command, arguments, pieces in cases:
        with command_line(scenario, command, *arguments, "-vv") as line:
            ended = subprocess.run(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        works = ("read", "factorised", "played", "surveyed")[:pieces]
        counts = [ended.stderr.count(f"{work} the feeder\n") for work in works]
        assert ended.returncode in (0, 1) and min(counts) > 0, ended.stderr[-1000:]
        yield Ratio(f"{what} its feeder, times", max(counts), 1, False, "IEEE 123")


def meters() -> Iterator[Ratio]:
    """Those that a supplier reads, and those of homes in a utility's export."""
    small, large = (partial(gridbit, with_meters(buses, 100)) for buses in (400, 4000))
    few, many = (run().summary["derived"]["meters"] for run in (small, large))
    small_s, large_s = step_times_s(timed(small), timed(large))
    cost = large_s / small_s * (10 * few / many)
    yield Ratio(f"Cost of ten times {few:,} meters under `Turns`", cost, 12, False, f"scaled from {many:,} meters")
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for count in (30, 300):
            path = Path(folder) / f"{count}.csv"
            readers.write_meters(path, count)
            scenario = f"""Scenario(version: 1, tick: "30min", start: "2026-06-01 00:00", duration: "1d",
                supplier: (capacity_kw: 5000, code: Uncontrolled),
                users: [BaseLoad(count: {count}, load_kw: Profile(file: "{path}", each: "meter"))])"""
            runs.append(timed(partial(gridbit, scenario)))
        small_s, large_s = step_times_s(*runs, rounds=2)
    yield Ratio("Cost of ten times 30 meters in a file", large_s / small_s, 12, False, f"{large_s:.0f} s in all")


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
    yield from setting_up()
    yield from studies()
    yield from meters()
    yield from times()
    yield from memory()
