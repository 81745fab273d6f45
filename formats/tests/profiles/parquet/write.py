"""Writes the synthetic Parquet files beside it with pyarrow. Each holds 1.125, 2.5 and -3 kW, half an hour apart."""

from datetime import date, time
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

HERE = Path(__file__).parent
KW = [1.125, 2.5, -3.0]
TIMES = pd.date_range("2026-01-14", periods=3, freq="30min")

pd.DataFrame({"kW": KW}, index=TIMES.tz_localize("Europe/Berlin")).to_parquet(HERE / "zoned_index.parquet")
meters = pd.DataFrame({"meter": pd.Categorical(list("ababab")), "time": TIMES.repeat(2)}, index=[9, 4, 7, 1, 2, 8])
meters["kW"] = pd.array([1, 0.125, 2, 0.5, -4, 1], dtype="float32")
meters.to_parquet(HERE / "meters.parquet", row_group_size=4)
decimals = pa.array([Decimal(str(kw)) for kw in KW], pa.decimal128(9, 3))
apart = pa.table({"date": [date(2026, 1, 14)] * 3, "time": [time(0), time(0, 30), time(1)], "kW": decimals})
pq.write_table(apart, HERE / "decimals.parquet", data_page_version="2.0")
pq.write_table(pa.table({"time": TIMES, "kW": KW}), HERE / "int96.parquet", use_deprecated_int96_timestamps=True)
pq.write_table(pa.table({"time": TIMES, "kW": KW}), HERE / "gzip.parquet", compression="gzip")
