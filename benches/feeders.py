"""A whole tick on an AC feeder, beside one power flow of OpenDSS or power-grid-model. Every load changes each step."""

import json
import re
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import opendssdirect as dss
import power_grid_model as pgm
from measure import GRIDBIT, SHARED, Ratio, step_times_s, ticking, timed

OPENDSS_FEEDERS = [
    ("ieee123", "IEEE123Master.dss", 20_000),
    ("european_lv", "Master.dss", 10_000),
    ("ieee8500", "Master.dss", 2000),
]
# Each load moves by about this share at each step, in every tool.
SWING = 0.02


def scenario(feeder: Path, mean_load_kw: float, ticks: int) -> str:
    """A user beside each load, switched on and off at random. Its lag keeps it moving on every tick."""
    swing_kw = SWING * mean_load_kw
    user = f'Flexible(at: EveryLoad, utility: Quadratic(demand_kw: {swing_kw}), max_kw: {swing_kw}, lag: "1s")'
    return f"""Scenario(version: 1, tick: "1s", duration: "{ticks}s",
        supplier: (capacity_kw: 1e6, code: Ripple), channel: (latency: "1s", common_flip: 0.5),
        feeder: File(path: "{feeder}", controls: Off, shapes: Off), users: [{user}])"""


def flow(feeder: Path) -> dict[str, Any]:
    answer: dict[str, Any] = json.loads(
        subprocess.check_output([GRIDBIT, "flow", feeder, "--controls", "off", "--json"])
    )
    return answer


def read_in_opendss(feeder: Path) -> None:
    dss.Basic.AllowChangeDir(False)
    dss.Text.Command(f'Redirect "{feeder}"')
    dss.Text.Command("Set controlmode=off tolerance=1e-6 maxiterations=1000")
    dss.Solution.Solve()


def step_opendss(steps: int) -> None:
    for step in range(steps):
        dss.Solution.LoadMult(1 + SWING * (step % 2))
        # `SolveNoControl` would go on with the old loads.
        dss.Solution.Solve()


def against_opendss(name: str, entry: str, ticks: int) -> Iterator[Ratio]:
    feeder = SHARED / "feeders/opendss" / name / entry
    read_in_opendss(feeder)
    assert abs(flow(feeder)["source_kw"] / -dss.Circuit.TotalPower()[0] - 1) < 1e-4, "OpenDSS disagrees"
    mean_load_kw = -dss.Circuit.TotalPower()[0] / dss.Loads.Count()
    theirs_s, ours_s = step_times_s(
        timed(partial(step_opendss, ticks // 10), ticks // 10), ticking(partial(scenario, feeder, mean_load_kw), ticks)
    )
    yield Ratio(
        f"Every load moves on {name}, times OpenDSS", theirs_s / ours_s, 10, True, f"{ours_s * 1e6:.0f} µs a tick"
    )
    if name == "ieee8500":
        theirs_s, ours_s = step_times_s(timed(partial(read_in_opendss, feeder)), timed(partial(flow, feeder)))
        yield Ratio("Reading and solving ieee8500, times OpenDSS", theirs_s / ours_s, 1, True, f"{ours_s * 1e3:.0f} ms")


def matrix(case: str, name: str) -> Any:
    rows = re.split(r"mpc\.\w+ = \[", case[case.index(f"mpc.{name} = [") :])[1].split("];")[0].splitlines()[1:]
    return np.array([[float(cell) for cell in row.split(";")[0].split()] for row in rows if ";" in row])


def components(kind: str, count: int, first_id: int, **fields: Any) -> Any:
    array = pgm.initialize_array("input", kind, count)
    for field, values in {"id": np.arange(count) + first_id, **fields}.items():
        array[field] = values
    return array


def against_power_grid_model() -> Iterator[Ratio]:
    feeder = SHARED / "feeders/matpower/case33bw.m"
    buses, lines = (matrix(feeder.read_text(), name) for name in ("bus", "branch"))
    lines, loads, steps = lines[lines[:, 10] == 1], buses[1:], 20_000
    ends = {"from_node": lines[:, 0], "to_node": lines[:, 1], "from_status": 1, "to_status": 1}
    powers = {"p_specified": loads[:, 2] * 1e3, "q_specified": loads[:, 3] * 1e3}
    network: Any = {
        "node": components("node", len(buses), 1, u_rated=buses[:, 9] * 1e3),
        "line": components("line", len(lines), 100, **ends, r1=lines[:, 2], x1=lines[:, 3], c1=0, tan1=0),
        "sym_load": components("sym_load", len(loads), 200, node=loads[:, 0], status=1, type=0, **powers),
        "source": components("source", 1, 300, node=1, status=1, u_ref=1, sk=1e20),
    }
    solve = partial(
        pgm.PowerGridModel(network).calculate_power_flow,
        error_tolerance=1e-6,
        calculation_method="iterative_current",
        output_component_types=["node"],
    )
    assert abs(solve()["node"]["u_pu"].min() - flow(feeder)["min_v_pu"]) < 1e-5, "power-grid-model disagrees"
    swung_w = np.outer(1 + SWING * (np.arange(steps) % 2), powers["p_specified"])
    theirs_s, ours_s = step_times_s(
        timed(lambda: solve(update_data={"sym_load": {"p_specified": swung_w}}), steps),
        ticking(partial(scenario, feeder, loads[:, 2].mean()), 50_000),
    )
    yield Ratio("case33bw, times power-grid-model", theirs_s / ours_s, 3, True, f"{ours_s * 1e6:.1f} µs a tick")


def ratios() -> Iterator[Ratio]:
    for name, entry, ticks in OPENDSS_FEEDERS:
        yield from against_opendss(name, entry, ticks)
    yield from against_power_grid_model()
