"""Lagged users under the paper's code: Gridbit beside the bare loop, NumPy and SimPy."""

import subprocess
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np
import simpy
from measure import REPEATS, ROOT, Ratio, best_s, gridbit, tick_s
from numpy.typing import NDArray

Column = NDArray[np.float64]
MAX_PRICE = 15.0
LATENCY_TICKS = 3
CLEAN = '(latency: "3s")'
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


def bare_loop_tick_s(users: int, ticks: int) -> float:
    command = [str(ROOT / "target/bare_loop"), str(users), str(ticks)]
    return users / max(float(subprocess.check_output(command).split()[0]) for _ in range(REPEATS))


def against_python() -> Iterator[Ratio]:
    random, ticks, epsilon_kw = np.random.default_rng(1), 2000, 0.25
    demands_kw, lags_s = random.uniform(5, 15, 40), random.uniform(1, 5, 40).round(3)
    lags = ", ".join(f'"{lag_s}s"' for lag_s in lags_s)
    utility = f"Quadratic(demand_kw: Each({demands_kw.tolist()}))"
    group = f"Flexible(count: 40, utility: {utility}, max_kw: 15, lag: Each([{lags}]))"
    summary = gridbit(scenario(40, ticks, group, code=f"TimeInvariant(epsilon_kw: {epsilon_kw})")).summary
    ours_s = tick_s(partial(scenario, 40), 1_000_000)
    for name, peer in [("NumPy", in_numpy), ("SimPy", in_simpy)]:
        work = partial(peer, demands_kw, lags_s, ticks, epsilon_kw)
        assert abs(work() - summary["final"]["load_kw"]) < 1e-8, f"{name} disagrees"
        yield Ratio(f"40 users, times {name}", best_s(work) / ticks / ours_s, 10, True, f"{ours_s * 1e6:.2f} µs a tick")


def against_the_bare_loop(users: int, ticks: int) -> Iterator[Ratio]:
    def cost_s(threads: int = 1, group: str = LAGGED, channel: str = CLEAN, code: str = "", share: int = 1) -> float:
        return tick_s(partial(scenario, users, group=group, channel=channel, code=code), ticks // share, threads)

    def row(what: str, cost_s: float, ratio: float, target: float, at_least: bool) -> Ratio:
        return Ratio(f"{users:,} users, {what}", ratio, target, at_least, f"{cost_s / users * 1e9:.2f} ns a user-step")

    clean_s = cost_s()
    yield row("share of the bare loop's rate", clean_s, bare_loop_tick_s(users, ticks) / clean_s, 0.5, True)
    for what, channel in [
        ("1 % loss", '(latency: "3s", loss: 0.01)'),
        ("spread latency", '(latency: Uniform("1s", "5s"))'),
    ]:
        noisy_s = cost_s(channel=channel, share=2)
        yield row(f"cost of {what}", noisy_s, noisy_s / clean_s, 3, False)
    if users < 100_000:
        for kind in ["EvCharger", "HeatPump"]:
            device_s = cost_s(group=kind + "(count: {})", code="Tracking", share=10)
            yield row(f"cost of {kind}", device_s, device_s / clean_s, 5, False)
    else:
        both_s = cost_s(threads=2)
        yield row("gain from a second core", both_s, clean_s / both_s, 1.4, True)


def growth() -> Iterator[Ratio]:
    small, large = (gridbit(scenario(users, 10)).peak_bytes for users in (1_000_000, 2_000_000))
    yield Ratio("Bytes a lagged user", (large - small) / 1_000_000, 200, False, "peak, setting up included")
    sweep = partial(gridbit, scenario(40, 20_000), "--seeds", "100", command="sweep")
    one_s, two_s = (min(sweep("--jobs", jobs).elapsed_s for _ in range(REPEATS)) for jobs in "12")
    yield Ratio("Sweep, gain from a second core", one_s / two_s, 1.7, True, "100 seeds")


def ratios() -> Iterator[Ratio]:
    yield from against_python()
    yield from against_the_bare_loop(10_000, 50_000)
    yield from against_the_bare_loop(1_000_000, 600)
    yield from growth()
