"""Lagged users beside the bare loop, NumPy and SimPy; cars under `Turns` beside them; the street beside 0.1.0."""

import os
import subprocess
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import simpy
from measure import GRIDBIT, ROOT, Ratio, Stepper, gridbit, step_times_s, ticking, timed
from numpy.typing import NDArray

Column = NDArray[np.float64]
MAX_PRICE = 15.0
LATENCY_TICKS = 3
CLEAN = '(latency: "3s")'
LOSSY = '(latency: "3s", loss: 0.01)'
DEVICES = ["EvCharger", "HeatPump", "WaterHeater"]
LAGGED = 'Flexible(count: {}, utility: Quadratic(demand_kw: Uniform(5, 15)), max_kw: 15, lag: Uniform("1s", "5s"))'


def scenario(users: int, ticks: int, group: str = LAGGED, channel: str = CLEAN, code: str = "") -> str:
    """By default the price falls on nearly every tick, so that no tick is idle."""
    code = code or f"TimeInvariant(epsilon_kw: {10 * users / ticks})"
    return f"""Scenario(version: 1, tick: "1s", duration: "{ticks}s",
        supplier: (capacity_kw: {5 * users}, max_price: {MAX_PRICE}, code: {code}),
        users: [{group.format(users)}], channel: {channel})"""


def in_numpy(demands_kw: Column, lags_s: Column, ticks: int, epsilon_kw: float) -> float:
    decays, prices = np.exp(-1 / lags_s), np.full_like(demands_kw, MAX_PRICE)
    loads_kw, targets_kw = np.zeros_like(demands_kw), np.zeros_like(demands_kw)
    steps = [0.0] * LATENCY_TICKS
    for _ in range(ticks):
        loads_kw = targets_kw + (loads_kw - targets_kw) * decays
        prices = np.maximum(prices - steps.pop(0), 0)
        targets_kw = np.clip(demands_kw - prices, 0, 15)
        steps.append(epsilon_kw / len(prices) if 5 * len(prices) - loads_kw.sum() >= epsilon_kw else 0)
    return float(loads_kw.sum())


def in_simpy(demands_kw: Column, lags_s: Column, ticks: int, epsilon_kw: float) -> float:
    clock, loads_kw, steps = simpy.Environment(), [0.0] * len(demands_kw), [0.0] * LATENCY_TICKS

    def user(index: int, demand_kw: float, decay: float) -> Generator[simpy.Event, None, None]:
        price, target_kw = MAX_PRICE, 0.0
        for tick in range(ticks):
            loads_kw[index] = target_kw + (loads_kw[index] - target_kw) * decay
            price = max(price - steps[tick], 0)
            target_kw = min(max(demand_kw - price, 0), 15)
            yield clock.timeout(1)

    def supplier() -> Generator[simpy.Event, None, None]:
        for _ in range(ticks):
            steps.append(epsilon_kw / len(loads_kw) if 5 * len(loads_kw) - sum(loads_kw) >= epsilon_kw else 0)
            yield clock.timeout(1)

    for index, (demand_kw, decay) in enumerate(zip(demands_kw.tolist(), np.exp(-1 / lags_s).tolist(), strict=True)):
        clock.process(user(index, demand_kw, decay))
    clock.process(supplier())
    clock.run()
    return sum(loads_kw)


def bare_loop(users: int, ticks: int) -> Stepper:
    command = [str(ROOT / "target/bare_loop"), str(users), str(ticks)]
    return Stepper(1, lambda: users / float(subprocess.check_output(command).split()[0]))


def against_python() -> Iterator[Ratio]:
    random, ticks, epsilon_kw = np.random.default_rng(1), 2000, 0.25
    demands_kw, lags_s = random.uniform(5, 15, 40), random.uniform(1, 5, 40).round(3)
    lags = ", ".join(f'"{lag_s}s"' for lag_s in lags_s)
    utility = f"Quadratic(demand_kw: Each({demands_kw.tolist()}))"
    group = f"Flexible(count: 40, utility: {utility}, max_kw: 15, lag: Each([{lags}]))"
    summary = gridbit(scenario(40, ticks, group, code=f"TimeInvariant(epsilon_kw: {epsilon_kw})")).summary
    peers = {
        name: partial(peer, demands_kw, lags_s, ticks, epsilon_kw)
        for name, peer in [("NumPy", in_numpy), ("SimPy", in_simpy)]
    }
    ours_s, *theirs_s = step_times_s(
        ticking(partial(scenario, 40), 100_000), *(timed(work, ticks) for work in peers.values())
    )
    for (name, work), peer_s in zip(peers.items(), theirs_s, strict=True):
        assert abs(work() - summary["final"]["load_kw"]) < 1e-8, f"{name} disagrees"
        yield Ratio(f"40 users, times {name}", peer_s / ours_s, 10, True, f"{ours_s * 1e6:.2f} µs a tick")


def against_the_bare_loop(users: int, ticks: int) -> Iterator[Ratio]:
    def ours(threads: int = 1, group: str = LAGGED, channel: str = CLEAN, code: str = "", share: int = 1) -> Stepper:
        return ticking(partial(scenario, users, group=group, channel=channel, code=code), ticks // share, threads)

    def row(what: str, cost_s: float, ratio: float, target: float, at_least: bool) -> Ratio:
        return Ratio(f"{users:,} users, {what}", ratio, target, at_least, f"{cost_s / users * 1e9:.2f} ns a user-step")

    costs = [
        ("1 % loss", 3, ours(channel=LOSSY, share=2)),
        ("1 % loss under `Tracking`", 3, ours(channel=LOSSY, code="Tracking", share=2)),
        ("spread latency", 3, ours(channel='(latency: Uniform("1s", "5s"))', share=2)),
        *((f"`{kind}`", 5, ours(group=kind + "(count: {})", code="Tracking", share=3)) for kind in DEVICES),
    ]
    bare_s, clean_s, both_s, *costs_s = step_times_s(
        bare_loop(users, ticks), ours(), ours(threads=2), *(stepper for _, _, stepper in costs)
    )
    yield row("share of the bare loop's rate", clean_s, bare_s / clean_s, 0.7, True)
    for (what, target, _), cost_s in zip(costs, costs_s, strict=True):
        yield row(f"cost of {what}", cost_s, cost_s / clean_s, target, False)
    if users >= 1_000_000:
        yield row("gain from a second core", both_s, clean_s / both_s, 1.4, True)


def cars_under_turns(cars: int, ticks: int) -> str:
    """Nine in ten plug in within a minute and the rest over an hour, behind a limit that gives each 3 kW of its 11."""
    group = 'EvCharger(count: {}, arrival: Uniform("0s", "{}"), stay: Uniform("3h", "14h"), energy_kwh: Uniform(8, 32))'
    return f"""Scenario(version: 1, tick: "1s", duration: "{ticks}s", channel: {CLEAN},
        supplier: (capacity_kw: {3 * cars}, code: Turns()),
        users: [{group.format(cars - cars // 10, "1min")}, {group.format(cars // 10, "1h")}])"""


def cars_against_lagged_users(cars: int, ticks: int) -> Iterator[Ratio]:
    summary = gridbit(cars_under_turns(cars, ticks)).summary
    assert summary["overloads"] == 0 and summary["final"]["load_kw"] > 0.95 * 3 * cars, "the limit does not bind"
    lagged_s, cars_s = step_times_s(
        ticking(partial(scenario, cars), 300), ticking(partial(cars_under_turns, cars), ticks), rounds=5
    )
    detail = f"{cars_s / cars * 1e9:.2f} ns a user-step"
    yield Ratio(f"{cars:,} cars under `Turns`, cost against as many lagged users", cars_s / lagged_s, 2, False, detail)


def street_against_the_first_release() -> Iterator[Ratio]:
    def street(program: Path, checkout: Path) -> Stepper:
        command, one_core = [program, "run", checkout / "scenarios/street.ron"], os.environ | {"RAYON_NUM_THREADS": "1"}
        return timed(partial(subprocess.run, command, stdout=subprocess.DEVNULL, env=one_core, check=True))

    first = ROOT / "target/0.1.0"
    ours_s, first_s = step_times_s(street(GRIDBIT, ROOT), street(first / "target/release/gridbit", first))
    yield Ratio("The street, times release 0.1.0", first_s / ours_s, 3, True, f"{ours_s * 1e3:.0f} ms in all")


def ratios() -> Iterator[Ratio]:
    yield from against_python()
    yield from against_the_bare_loop(10_000, 15_000)
    yield from against_the_bare_loop(1_000_000, 300)
    yield from cars_against_lagged_users(1_000_000, 7200)
    yield from street_against_the_first_release()
