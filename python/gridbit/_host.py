"""How many users a feeder can host under each code."""

import tempfile
from collections.abc import Iterable
from concurrent.futures import Executor
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from . import _batches, _native
from ._results import HostingResult
from ._scenario import AnyPath, Changes, load, text_of, whole


def host(
    path: AnyPath,
    groups: str | Iterable[str],
    codes: str | Iterable[str],
    seeds: int = 10,
    executor: Executor | None = None,
    *,
    set: Changes | None = None,
    seed: int | None = None,
    feeder: Any = None,
    jobs: int | None = None,
    out: AnyPath | None = None,
) -> HostingResult:
    """Grows `groups` together, and finds for each of `codes` the most users that pass on every seed.

    The runs are done on `jobs` threads here, or else by `executor`, with `jobs` batches out at once. They are kept in
    `out`, from which the same call resumes.
    """
    _batches.check_executor(executor)
    scenario = load(path, set, seed, None, feeder)
    study = _native.Hosting(scenario, _texts(groups), _texts(codes), whole("seeds", seeds, least=1))
    jobs = None if jobs is None else whole("jobs", jobs)
    with tempfile.TemporaryDirectory(prefix="gridbit-") if out is None else nullcontext(out) as kept_in:
        folder = Path(kept_in).absolute()
        if executor is None:
            summary, text = study.run(folder, jobs)
        else:
            summary, text = study.share(folder, lambda sweep: _batches.hand_out(sweep, executor, jobs, None))
        return HostingResult(summary, text, (folder / "report.html").read_text(encoding="utf-8"))


def _texts(given: str | Iterable[str]) -> list[str]:
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [each if isinstance(each, str) else text_of(each) for each in several]
