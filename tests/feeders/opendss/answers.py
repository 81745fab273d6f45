"""Write OpenDSS's answers into each case folder given on the command line."""

import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import opendssdirect

HOURS = 30
TIMED_S = 600


def load(folder: Path, scratch: Path, controls: bool) -> Any:
    """OpenDSS on Linux minds letter case and slashes, so it reads a copy that has neither problem."""
    for file in filter(Path.is_file, folder.rglob("*")):
        copy = scratch / str(file.relative_to(folder)).lower()
        copy.parent.mkdir(parents=True, exist_ok=True)
        text = file.read_text().lower().replace("\\", "/")
        copy.write_text(re.sub(r"(?m)^(show|plot) .*", "", text))
    dss = opendssdirect.dss.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Text.Command("set defaultbasefrequency=60")
    dss.Text.Command(f'redirect "{scratch / "feeder.dss"}"')
    if dss.Circuit.NumNodes() == 0:
        bases = [dss.Vsources.BasekV() for _ in dss.Vsources] + [dss.Transformers.kV() for _ in dss.Transformers]
        dss.Text.Commands(f"set voltagebases={bases}\ncalcvoltagebases")
    dss.Text.Command("set tolerance=1e-9 maxiterations=5000 maxcontroliter=1000")
    if "controlmode=time" in (scratch / "feeder.dss").read_text():
        dss.Text.Command("set controlmode=static")
    if not controls:
        dss.Text.Command("set controlmode=off")
    return dss


def solve(dss: Any) -> float:
    dss.Solution.Solve()
    if not dss.Solution.Converged():
        raise RuntimeError("OpenDSS did not converge")
    return -dss.Circuit.TotalPower()[0]


def snapshot(dss: Any) -> Iterator[str]:
    if dss.Solution.ModeID() != "Snap":
        dss.Text.Command("set mode=snap")
    yield "quantity,name,node,value,angle_deg"
    yield f"source_kw,,,{solve(dss):.5f},"
    yield f"loss_kw,,,{dss.Circuit.Losses()[0] / 1e3:.5f},"
    for bus in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(bus)
        polar = dss.Bus.puVmagAngle()
        for node, v_pu, angle_deg in zip(dss.Bus.Nodes(), polar[::2], polar[1::2], strict=True):
            yield f"v_pu,{bus},{node},{v_pu:.8f},{angle_deg:.6f}"
    for line in dss.Lines:
        amperes, count = dss.CktElement.CurrentsMagAng()[::2], dss.CktElement.NumConductors()
        for node, near, far in zip(dss.CktElement.NodeOrder(), amperes[:count], amperes[count:], strict=False):
            yield f"current_a,{line.Name()},{node},{max(near, far):.4f},"


def hourly(dss: Any) -> Iterator[str]:
    """From the script's own time in its own mode, or from midnight in the daily mode if it chose none."""
    if dss.Solution.ModeID() == "Snap":
        dss.Text.Command("set mode=daily")
    dss.Text.Command("set stepsize=1h number=1")
    yield "time_s,source_kw"
    lag_h = int(dss.Solution.ModeID() == "Time")  # This mode advances its clock after it solves, the others before.
    for hour in range(1, HOURS + 1):
        if dss.Solution.ModeID() == "PeakDay":  # Each of its solutions starts at midnight.
            dss.Solution.Number(hour)
        yield f"{(hour - lag_h) * 3600},{solve(dss):.5f}"


def timed(dss: Any) -> Iterator[str]:
    dss.Text.Command("set mode=daily stepsize=1s number=1 controlmode=time sec=-1")
    yield "time_s,source_kvar"
    for time_s in range(TIMED_S):
        solve(dss)
        yield f"{time_s},{-dss.Circuit.TotalPower()[1]:.2f}"


def controlled(dss: Any) -> Iterator[str]:
    """OpenDSS holds a battery's power for a whole step, so the steps are short."""
    dss.Text.Command("set mode=daily stepsize=10s number=1")
    yield "time_s,source_kw,source_kvar,stored_kwh"
    for time_s in range(10, HOURS * 3600 + 1, 10):
        stored_kwh = sum(float(dss.Properties.Value("kwhstored")) for _ in dss.Storages)
        source_kw = solve(dss)
        if time_s % 1800 == 600:
            yield f"{time_s},{source_kw:.4f},{-dss.Circuit.TotalPower()[1]:.4f},{stored_kwh:.3f}"


def main() -> None:
    for folder in map(Path, sys.argv[1:]):
        text = (folder / "feeder.dss").read_text().lower()
        wanted = [("settled", snapshot, True)]
        wanted += [("fixed", snapshot, False)] * bool(re.search(r"new (reg|cap)control", text))
        wanted += [("timed", timed, True)] * ("controlmode=time" in text)
        if "daily=" in text and "controlmode=time" not in text:
            is_steered = re.search("new (storage|invcontrol)", text)
            wanted += [("controlled", controlled, True) if is_steered else ("hourly", hourly, False)]
        for name, rows, controls in wanted:
            with tempfile.TemporaryDirectory() as scratch:
                answer = "\n".join(rows(load(folder, Path(scratch), controls)))
            (folder / f"{name}.csv").write_text(answer + "\n")


if __name__ == "__main__":
    main()
