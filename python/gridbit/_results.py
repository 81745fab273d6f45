"""What a run and a study come to."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

    from ._native import Record


class Shown:
    """Printing it gives the command line's text, and a notebook shows its report."""

    summary: dict[str, Any]
    """What `--json` prints."""
    report_html: str
    """The page that `--out` writes."""

    def __init__(self, summary: str, text: str, report_html: str) -> None:
        self.summary, self._text, self.report_html = json.loads(summary), text, report_html

    @property
    def warnings(self) -> list[str]:
        """Whatever could hide an overload or let a run pass without serving its users."""
        return list(self.summary["warnings"])

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        page = html.escape(self.report_html)
        return f'<iframe sandbox="allow-scripts" style="width:100%;height:40em;border:0" srcdoc="{page}"></iframe>'

    def assert_no_warning(self) -> None:
        """Raises AssertionError with the whole verdict if there is any warning."""
        __tracebackhide__ = True
        if self.warnings:
            raise AssertionError(f"there is a warning\n\n{self}")


class Verdict(Shown):
    """What passes or fails."""

    @property
    def passed(self) -> bool:
        """Whether every expectation held."""
        return bool(self.summary["passed"])

    def __bool__(self) -> bool:
        """So that `assert result` cannot pass by accident."""
        return self.passed

    def assert_passed(self) -> None:
        """Raises AssertionError with the whole verdict if an expectation failed."""
        __tracebackhide__ = True
        if not self.passed:
            raise AssertionError(f"an expectation failed\n\n{self}")


class Result(Verdict):
    """One finished run."""

    series: dict[str, NDArray[np.float64]]
    """The columns of `series.csv`, with NaN for an empty cell."""
    violations: list[dict[str, Any]]
    """The rows of `violations.csv`: one for each violation."""

    def __init__(self, record: Record) -> None:
        super().__init__(record["summary"], record["verdict"], record["report"])
        self.series = {heading: np.frombuffer(column) for heading, column in record["series"].items()}
        self.violations = json.loads(record["violations"])

    def to_frame(self) -> pd.DataFrame:
        """The series, indexed by `time_s`. It needs pandas."""
        import pandas as pd

        return pd.DataFrame(self.series).set_index("time_s")

    def assert_no_overload(self) -> None:
        """Raises AssertionError with the whole verdict on any overload or unsolved step, whatever was expected."""
        __tracebackhide__ = True
        if self.summary["overloads"]:
            raise AssertionError(f"a limit was overloaded\n\n{self}")
        if self.summary["unsolved_steps"]:
            raise AssertionError(f"a power flow had no solution\n\n{self}")


class SweepResult(Verdict):
    """One finished sweep."""

    def __init__(self, summary: str, text: str, folder: Path) -> None:
        super().__init__(summary, text, (folder / "report.html").read_text(encoding="utf-8"))
        self._rows = folder / "rows.csv"

    def to_frame(self) -> pd.DataFrame:
        """A row for each run, as in `rows.csv`. It needs pandas."""
        import pandas as pd

        return pd.read_csv(self._rows, float_precision="round_trip", keep_default_na=False, na_values=[""])


class HostingResult(Shown):
    """One finished hosting study."""

    @property
    def users(self) -> dict[str, int]:
        """How many users of the first group each code hosts."""
        return {code["code"]: code["users"] for code in self.summary["codes"]}
