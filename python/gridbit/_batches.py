"""Hands a sweep's runs to an executor, whose workers share no disk with us."""

from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from dataclasses import dataclass
from pathlib import Path

from . import _code, _native
from ._errors import Error, UnfinishedError, refusal

USUAL_BATCHES_OUT = 64
# Larger batches would save little of reading the feeder, and lose more when they are cut short.
MOST_RUNS_A_BATCH = 200


@dataclass(frozen=True)
class Parcel:
    """All that a worker needs besides its runs."""

    path: str
    text: str
    files: list[tuple[str, bytes]]
    code: _code.MakeCode | None


def run_gridbit_batch(parcel: Parcel, batch: str) -> str:
    scenario = _native.Scenario(Path(parcel.path), parcel.text)
    scenario.add_files([(Path(path), content) for path, content in parcel.files])
    if parcel.code is not None:
        scenario.add_code(_code.NAME, _code.builder(parcel.code))
    return scenario.run_batch(batch)


def check_executor(executor: Executor | None) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise refusal(f"`executor` is {executor!r}", "give a `concurrent.futures.Executor`, or threads as `jobs`")


def hand_out(shared: _native.Shared, executor: Executor, jobs: int | None, code: _code.MakeCode | None) -> None:
    """Returns when every run is stored."""
    if jobs == 0:
        raise refusal("a sweep cannot have 0 batches out at once", "ask for 1 or more")
    # A Dask client is no executor, but has one.
    executor = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
    scenario_path, text = shared.scenario()
    parcel = Parcel(scenario_path.as_posix(), text, [(path.as_posix(), it) for path, it in shared.files()], code)
    most_out = jobs or USUAL_BATCHES_OUT
    runs_a_batch = min(shared.runs_left() // (4 * most_out) + 1, MOST_RUNS_A_BATCH)
    out: set[Future[str]] = set()
    try:
        while True:
            while len(out) < most_out and (batch := shared.next_batch(runs_a_batch)):
                out.add(executor.submit(run_gridbit_batch, parcel, batch))
            if not out:
                return
            done, out = wait(out, return_when=FIRST_COMPLETED)
            # What succeeded is stored before a failure ends the sweep.
            for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
                shared.add(future.result())
    except Error:
        raise
    except (Exception, CancelledError) as error:
        cause = f"a batch of runs failed ({type(error).__name__}: {error})"
        raise UnfinishedError(f"error: {cause}; a sweep that has a folder resumes from it") from error
    finally:
        for future in out:
            future.cancel()


def on_dask(shared: _native.Shared, address: str, jobs: int | None) -> None:
    """For `gridbit sweep --scheduler`."""
    try:
        from distributed import Client
    except ImportError as error:
        raise UnfinishedError("error: Dask is not installed; install Gridbit with its `dask` extra") from error
    with Client(address, set_as_default=False) as client:
        hand_out(shared, client, 2 * sum(client.nthreads().values()) or None if jobs is None else jobs, None)
