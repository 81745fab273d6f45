"""Gives OpenDSS the loads of a steered day at its tightest moment, and holds its answer against Gridbit's.

python tests/peers/tightest_tick.py PATH/TO/gridbit
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import opendssdirect as dss

SCENARIO = Path(__file__).with_name("european-chargers.ron")
FEEDER = Path(__file__).resolve().parents[3] / "shared/feeders/opendss/european_lv/Master.dss"
RATING_A = 300
BAND_PU = (0.94, 1.1)


def run(gridbit, *changes):
    """The summary, and the row of the series at the tightest limit's tightest tick."""
    with tempfile.TemporaryDirectory() as folder:
        settings = [word for change in changes for word in ("--set", change)]
        command = [gridbit, "run", SCENARIO, "--json", "--out", folder, *settings]
        summary = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
        with open(Path(folder, "series.csv"), newline="") as series:
            tightest_s = summary["limits"][0]["tightest_s"]
            return summary, next(row for row in csv.DictReader(series) if float(row["time_s"]) == tightest_s)


def solve_in_opendss(row):
    dss.Basic.AllowChangeDir(False)
    dss.Text.Command(f'Redirect "{FEEDER}"')
    for user, name in enumerate(dss.Loads.AllNames()):
        dss.Loads.Name(name)
        bus, load_kw = dss.CktElement.BusNames()[0], row[f"users.0.{user}.load_kw"]
        dss.Text.Command(f"New Load.user{user} phases=1 bus1={bus} kv=0.23 kw={load_kw} pf=1 vminpu=0.1 vmaxpu=2")
    # A solve in this mode first moves the clock on by one step.
    hour, second = divmod(float(row["time_s"]), 3600)
    dss.Text.Command("Set mode=yearly number=1 stepsize=0.001s tolerance=1e-9 maxiterations=100")
    dss.Text.Command(f"Set hour={int(hour)} sec={second}")
    dss.Solution.Solve()
    assert dss.Solution.Converged()


def current_a(line, phase):
    dss.Circuit.SetActiveElement(f"line.{line}")
    magnitudes = dss.CktElement.CurrentsMagAng()[::2]
    return max(magnitudes[phase - 1], magnitudes[phase - 1 + dss.CktElement.NumConductors()])


def check(gridbit, *changes):
    summary, row = run(gridbit, *changes)
    solve_in_opendss(row)
    volts_pu = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))
    tightest = summary["limits"][0]
    kind, name, phase, *_ = tightest["name"].split(".")
    theirs = current_a(name, int(phase)) if kind == "line" else volts_pu[f"{name}.{phase}"]
    highest_a = max(current_a(line, phase) for line in dss.Lines.AllNames() for phase in (1, 2, 3))
    is_within = highest_a <= RATING_A and BAND_PU[0] <= min(volts_pu.values()) <= max(volts_pu.values()) <= BAND_PU[1]
    print(f"{tightest['name']} at {row['time_s']} s: Gridbit {tightest['ac']['value']:.5f}, OpenDSS {theirs:.5f}")
    assert abs(tightest["ac"]["value"] / theirs - 1) < 1e-4
    assert abs(float(row["load_kw"]) / -dss.Circuit.TotalPower()[0] - 1) < 1e-4
    assert is_within == (summary["overloads"] == 0)
    return summary


def main(gridbit):
    assert check(gridbit)["passed"]
    assert check(gridbit, "supplier.code=Uncontrolled", "tick=30s")["overloads"] > 0


if __name__ == "__main__":
    main(sys.argv[1])
