"""Reading a year of half hours from 1,000 synthetic meters, in the layout of a utility's export."""

import random
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from measure import Ratio, gridbit, peak_bytes

METERS = 1000
HALF_HOURS = 365 * 48


def write_meters(path: Path, meters: int = METERS) -> None:
    draw = random.Random(0)
    times = [str(datetime(2026, 1, 1) + timedelta(minutes=30 * row)) for row in range(HALF_HOURS)]
    with path.open("w") as file:
        file.write("meter,tariff,time,kWh\n")
        for meter in range(meters):
            file.writelines(f"MAC{meter:06},Std,{time},{draw.random():.3f}\n" for time in times)


def ratios() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "meters.csv"
        write_meters(path)
        detail = f"{METERS * HALF_HOURS / 1e6:.1f} million rows, {path.stat().st_size / 1e6:.0f} MB"
        for setting, count in (("each", METERS), ("sum_over", 1)):
            scenario = f"""Scenario(version: 1, tick: "30min", start: "2026-06-01 00:00", duration: "1d",
                supplier: (capacity_kw: 5000, code: Uncontrolled),
                users: [BaseLoad(count: {count}, load_kw: Profile(file: "{path}", {setting}: "meter"))])"""
            what = f"A year of {METERS:,} meters with `{setting}`"
            yield Ratio(f"{what}, in seconds", gridbit(scenario).elapsed_s, 30, False, detail)
            yield Ratio(f"{what}, in GB", peak_bytes(scenario) / 1e9, 2, False, detail)
