"""Many runs over a grid of values and seeds."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from . import _batches, _native
from ._code import MakeCode
from ._errors import refusal
from ._results import SweepResult
from ._scenario import AnyPath, Changes, by_path, load, text_of, whole


def sweep(
    path: AnyPath,
    vary: Mapping[str, str | Iterable[object]] | None = None,
    seeds: int = 1,
    executor: Executor | None = None,
    *,
    set: Changes | None = None,
    seed: int | None = None,
    code: MakeCode | None = None,
    feeder: Any = None,
    jobs: int | None = None,
    out: AnyPath | None = None,
) -> SweepResult:
    """Runs each combination of the values in `vary` with so many seeds, counted up from the scenario's.

    The values of a path are a list, or text as `--vary` takes it. The runs are done on `jobs` threads here, or else
    by `executor`, with `jobs` batches out at once. They are kept in `out`, from which the same call resumes.
    """
    if code is not None and out is not None:
        raise refusal(
            "a sweep with a Python code cannot be kept, since a change to it would not be noticed", "drop `out`"
        )
    _batches.check_executor(executor)
    planned = _native.Sweep(load(path, set, seed, code, feeder), whole("seeds", seeds, least=1))
    for field, values in by_path("vary", vary, code, feeder).items():
        if isinstance(values, Iterable) and not isinstance(values, str):
            planned.vary_over(field, [text_of(value) for value in values])
        else:
            planned.vary(field, text_of(values))
    jobs = None if jobs is None else whole("jobs", jobs)

    with ExitStack() as clean_up:
        folder = Path(tempfile.mkdtemp(prefix="gridbit-") if out is None else out).absolute()
        if out is None:
            clean_up.callback(shutil.rmtree, folder, ignore_errors=True)
        if executor is None:
            summary, text = planned.run(folder, jobs)
        else:
            with closing(planned.share(folder)) as shared:
                _batches.hand_out(shared, executor, jobs, code)
                summary, text = shared.finish()
        result = SweepResult(summary, text, folder)
        # The rows stay on disk for as long as they can be asked for.
        weakref.finalize(result, clean_up.pop_all().close)
        return result
