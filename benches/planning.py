"""A day of measured visits under `LeastLaxity`, beside acnportal's least laxity first behind the same limit."""

import csv
import time
from collections.abc import Iterator
from datetime import UTC, datetime

from acnportal import acnsim, algorithms
from measure import SHARED, Ratio, gridbit

VISITS = SHARED / "measured/fifty-visits.csv"
LIMIT_KW = 25
VOLTAGE_V = 230
# IEC 61851: no current, or whole amperes from 6 A.
PILOTS_A = [0, *range(6, 33)]
MAX_KW = PILOTS_A[-1] * VOLTAGE_V / 1000
BATTERY_KWH = 100
# acnportal's run takes seconds, and so averages over the host's noise by itself.
THEIR_ROUNDS, OUR_RUNS_A_ROUND = 2, 10

SCENARIO = f"""Scenario(version: 1, tick: "1min", duration: "24h",
    supplier: (capacity_kw: {LIMIT_KW}, code: LeastLaxity),
    users: [EvCharger(count: 50, visits: File(path: "{VISITS}"), max_kw: {MAX_KW}, phases: 1, efficiency: 1,
        taper_from: 1, battery_kwh: {BATTERY_KWH}, soft_start: "0s")])"""


def garage_in_acnportal() -> acnsim.Simulator:
    with VISITS.open() as file:
        visits = list(csv.DictReader(file))
    network, events = acnsim.ChargingNetwork(), acnsim.EventQueue()
    for number, visit in enumerate(visits):
        arrival, departure = (int(visit[column].removesuffix("min")) for column in ("arrival", "departure"))
        battery = acnsim.Battery(BATTERY_KWH, 0, MAX_KW)
        car = acnsim.EV(arrival, departure, float(visit["energy_kwh"]), visit["charger"], str(number), battery)
        network.register_evse(acnsim.FiniteRatesEVSE(visit["charger"], PILOTS_A), VOLTAGE_V, 0)
        events.add_event(acnsim.PluginEvent(arrival, car))
    network.add_constraint(acnsim.Current(network.station_ids), LIMIT_KW * 1000 / VOLTAGE_V, "source")
    scheduler = algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first)
    return acnsim.Simulator(network, scheduler, events, datetime(2020, 1, 13, 12, tzinfo=UTC), period=1, verbose=False)


def ratios() -> Iterator[Ratio]:
    theirs_s, ours_s = [], []
    for _ in range(THEIR_ROUNDS):
        simulator = garage_in_acnportal()
        started = time.perf_counter()
        simulator.run()
        theirs_s.append(time.perf_counter() - started)
        runs = [gridbit(SCENARIO) for _ in range(OUR_RUNS_A_ROUND)]
        ours_s += [run.elapsed_s for run in runs]
        summary = runs[0].summary
        assert summary["overloads"] == 0 and acnsim.aggregate_power(simulator).max() <= LIMIT_KW, "the limit is broken"
        share = summary["service"]["energy_delivered_kwh"] / acnsim.total_energy_delivered(simulator)
        assert abs(share - 1) < 0.005, "acnportal disagrees"
    ratio, detail = min(theirs_s) / min(ours_s), f"{min(ours_s) * 1e3:.1f} ms"
    yield Ratio("Fifty visits under `LeastLaxity`, times acnportal", ratio, 1000, True, detail)
