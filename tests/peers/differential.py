"""Plays random scripts through Gridbit and OpenDSS, and prints the shortest form of each on which they differ.

python tests/peers/differential.py PATH/TO/gridbit [--seed N] [--snapshots N] [--days N]
"""

import argparse
import csv
import io
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import opendssdirect as dss
from random_feeders import SHAPE_VALUES, draw

TOLERANCE_PU = 2e-5
#: OpenDSS's steps of a second are compared at this spacing.
TICK_S = 7
WATCHED_BUS = "d"
#: Below this a node counts as dead. OpenDSS lets such nodes float.
DEAD_PU = 0.5
#: A script that OpenDSS cannot solve proves nothing, so there must be few.
MOST_UNSOLVED_SHARE = 0.25

#: Per unit, by the node's name and for a day also the time.
Voltages = dict[str, float]


class Unsolved(Exception):
    pass


def play_in_opendss(script: list[str]) -> None:
    dss.Text.Command("Clear")
    for line in script:
        dss.Text.Command(line)
        if line.startswith("New Circuit"):
            dss.Text.Command("Set tolerance=1e-9 maxiterations=200 maxcontroliter=200")
        if line == "Solve" and not dss.Solution.Converged():
            raise Unsolved


def solve_in_opendss() -> Voltages:
    dss.Solution.Solve()
    if not dss.Solution.Converged():
        raise Unsolved
    return dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))


@dataclass
class Peers:
    gridbit: Path
    folder: Path
    interval_s: int | None

    def opendss(self, script: list[str]) -> Voltages:
        play_in_opendss(script)
        if not self.interval_s:
            return solve_in_opendss()
        # A run starts with its controls settled. A solve first moves the clock on by one step.
        dss.Text.Command("Set number=1 stepsize=1s sec=-1")
        solve_in_opendss()
        dss.Text.Command("Set ControlMode=Time number=1 stepsize=1s sec=-1")
        solve_in_opendss()
        dss.Text.Command(f"Set number={TICK_S}")
        return {
            f"{node} at {time_s} s": v_pu
            for time_s in range(TICK_S, SHAPE_VALUES * self.interval_s, TICK_S)
            for node, v_pu in solve_in_opendss().items()
            if node.startswith(f"{WATCHED_BUS}.")
        }

    def run(self, *arguments: str | Path) -> str:
        done = subprocess.run([self.gridbit, *arguments], capture_output=True, text=True, check=False)
        if done.returncode not in (0, 1) or not done.stdout:
            raise Unsolved(done.stderr.strip())
        return done.stdout

    def ours(self, script: list[str]) -> Voltages:
        feeder, scenario = self.folder / "feeder.dss", self.folder / "day.ron"
        feeder.write_text("\n".join(script))
        if not self.interval_s:
            rows = csv.DictReader(io.StringIO(self.run("flow", feeder, "--csv")))
            return {f"{row['bus']}.{row['phase']}": float(row["v_pu"]) for row in rows}
        scenario.write_text(
            f"""Scenario(version: 1, tick: "{TICK_S}s", duration: "{SHAPE_VALUES * self.interval_s}s",
                supplier: (capacity_kw: 1e6, code: Tracking()), users: [BaseLoad(load_kw: 0, at: Source)],
                feeder: File(path: "feeder.dss", min_v_pu: 0.5, max_v_pu: 1.5, default_ratings: Off),
                series: (limits: ["bus.{WATCHED_BUS}"]))"""
        )
        self.run("run", scenario, "--out", self.folder)
        return {
            f"{WATCHED_BUS}.{phase} at {float(row['time_s']):.0f} s": float(row[f"bus.{WATCHED_BUS}.{phase}.v_pu"] or 0)
            for row in csv.DictReader(io.StringIO((self.folder / "series.csv").read_text()))
            for phase in (1, 2, 3)
        }

    def compare(self, script: list[str]) -> tuple[str, str]:
        """Whether the two "agree" or "differ", or OpenDSS leaves the script "unsolved"; and the first difference."""
        try:
            theirs = self.opendss(script)
        except (Unsolved, dss.DSSException):
            return "unsolved", ""
        try:
            ours = self.ours(script)
        except Unsolved as failure:
            return "differ", str(failure)
        for name, v_pu in theirs.items():
            own_pu = ours.get(name, 0)
            if abs(own_pu - v_pu) > TOLERANCE_PU and max(own_pu, v_pu) > DEAD_PU:
                return "differ", f"{name} is {own_pu:.6f} pu, and {v_pu:.6f} pu in OpenDSS"
        return "agree", ""

    def shrink(self, script: list[str]) -> list[str]:
        """Drops each command after the feeder that the difference does not need."""
        last = len(script) - (2 if self.interval_s else 0)
        for at in reversed(range(script.index("CalcVoltageBases") + 1, last)):
            shorter = script[:at] + script[at + 1 :]
            if self.compare(shorter)[0] == "differ":
                script = shorter
        return script

    def check(self, seeds: range) -> bool:
        kind = "day" if self.interval_s else "snapshot"
        counts: Counter[str] = Counter()
        for seed in seeds:
            script = draw(seed, self.interval_s)
            verdict, _ = self.compare(script)
            counts[verdict] += 1
            if verdict == "differ":
                script = self.shrink(script)
                print(f"! {kind} of seed {seed}: {self.compare(script)[1]}", *script, "", sep="\n", flush=True)
        print(f"{kind}s: {counts['agree']} agree, {counts['differ']} differ, OpenDSS cannot solve {counts['unsolved']}")
        return counts["differ"] == 0 and counts["unsolved"] <= MOST_UNSOLVED_SHARE * len(seeds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gridbit", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--snapshots", type=int, default=300)
    parser.add_argument("--days", type=int, default=30)
    # An odd interval changes the shapes between two of OpenDSS's steps, so that no rounding decides when.
    parser.add_argument("--interval-s", type=int, default=61, help="how long an hour of a day lasts; an odd number")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        passed = [
            Peers(options.gridbit, Path(folder), interval_s).check(range(options.seed, options.seed + count))
            for interval_s, count in [(None, options.snapshots), (options.interval_s, options.days)]
        ]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
