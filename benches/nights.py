"""A night of cars and heat pumps on an AC feeder, as a whole command, beside OpenDSS solving each step of it."""

import csv
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import opendssdirect as dss
from feeders import read_in_opendss
from measure import SHARED, Ratio, Stepper, gridbit, step_times_s, timed

START_S = 16 * 3600
DURATION_S = 16 * 3600
# OpenDSS takes minutes for a night, so it is timed on so many stretches, which together are this share of it.
STRETCHES = 8
TIMED_SHARE = 0.1


@dataclass(frozen=True)
class Night:
    name: str
    tick_s: int
    limits: str
    target: float

    @property
    def feeder(self) -> Path:
        return SHARED / "feeders/opendss" / self.name / "Master.dss"

    def scenario(self, code: str) -> str:
        return f"""Scenario(version: 1, start: "16:00", tick: "{self.tick_s}s", duration: "{DURATION_S}s",
            supplier: (code: {code}), feeder: File(path: "{self.feeder}", {self.limits}),
            users: [
                EvCharger(name: "cars", at: EveryLoad, max_kw: 7.4, arrival: Normal("2h", "1h"),
                          departure: Uniform("14h", "16h"), energy_kwh: Uniform(8, 32)),
                HeatPump(name: "heat pumps", at: ShareOfLoads(0.5), outdoor_c: -5),
            ],
            channel: (latency: "3s", loss: 0.01))"""


NIGHTS = [
    Night("european_lv", 1, "min_v_pu: 0.94, max_v_pu: 1.1", 25),
    Night("ieee8500", 5, "default_ratings: Off, min_v_pu: 0.9, max_v_pu: 1.1", 20),
]


def users_kw(night: Night) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        gridbit(night.scenario("Turns()"), "--out", folder)
        with (Path(folder) / "series.csv").open() as file:
            return [float(row["steered_kw"]) for row in csv.DictReader(file)]


def set_up_opendss(night: Night) -> None:
    """The users' total at each tick is spread evenly over a new load beside each of the feeder's own."""
    read_in_opendss(night.feeder)
    loads = dss.Loads.AllNames()
    shape = [0.0] * (START_S // night.tick_s) + [total_kw / len(loads) for total_kw in users_kw(night)]
    dss.Text.Command(f"New LoadShape.users npts={len(shape)} sinterval={night.tick_s}")
    dss.LoadShape.PMult(shape)
    for load in loads:
        dss.Loads.Name(load)
        place = f"bus1={dss.CktElement.BusNames()[0]} phases={dss.Loads.Phases()} kv={dss.Loads.kV()}"
        dss.Text.Command(f"New Load.beside_{load} {place} kw=1 pf=1 vminpu=0.5 vmaxpu=1.5 yearly=users")
    for kind in ("Monitor", "EnergyMeter"):
        dss.Text.Command(f"BatchEdit {kind}..* enabled=no")
    dss.Text.Command(f"Set mode=yearly stepsize={night.tick_s}s maxcontroliter=1000")


def play_in_opendss_s(steps: int) -> float:
    elapsed_s = 0.0
    for stretch in range(STRETCHES):
        dss.Solution.DblHour((START_S + DURATION_S * stretch / STRETCHES) / 3600)
        # The controls' answer to the leap in time is no part of a night.
        dss.Text.Command("Set controlmode=static number=1")
        dss.Solution.Solve()
        dss.Text.Command(f"Set controlmode=time number={steps // STRETCHES}")
        elapsed_s += timed(dss.Solution.Solve).long()
        assert dss.Solution.Converged(), "OpenDSS found no solution"
    return elapsed_s


def ratios() -> Iterator[Ratio]:
    for night in NIGHTS:
        set_up_opendss(night)
        ticks = DURATION_S // night.tick_s
        steps = round(ticks * TIMED_SHARE)
        ours = {code: timed(partial(gridbit, night.scenario(code))) for code in ("Turns()", "Planner", "LeastLaxity")}
        theirs = Stepper(steps, partial(play_in_opendss_s, steps))
        step_s, turns_s = step_times_s(theirs, ours.pop("Turns()"), rounds=3)
        what = f"A night on {night.name} at {night.tick_s} s"
        yield Ratio(f"{what}, times OpenDSS", step_s * ticks / turns_s, night.target, True, f"{turns_s:.1f} s")
        for code, cost_s in zip(ours, step_times_s(*ours.values(), rounds=1), strict=True):
            yield Ratio(f"{what}, cost of `{code}` against `Turns`", cost_s / turns_s, 5, False, f"{cost_s:.1f} s")
