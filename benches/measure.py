"""Runs the `gridbit` command, and times things."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
GRIDBIT = ROOT / "target/release/gridbit"
ROUNDS = 7


@dataclass(frozen=True)
class Ratio:
    """One row of the table. `target` is a floor if `at_least`, and else a ceiling."""

    what: str
    value: float
    target: float
    at_least: bool
    detail: str

    def __str__(self) -> str:
        is_met = self.value >= self.target if self.at_least else self.value <= self.target
        target = f"{'at least' if self.at_least else 'at most'} {self.target:g}"
        return f"| {self.what} | {self.value:.3g} | {target} | {'yes' if is_met else '**no**'} | {self.detail} |"


@dataclass(frozen=True)
class Run:
    summary: dict[str, Any]
    elapsed_s: float
    peak_bytes: int


def gridbit(scenario: str, *arguments: str, command: str = "run", threads: int = 1) -> Run:
    with tempfile.NamedTemporaryFile("w", suffix=".ron") as file, tempfile.TemporaryFile() as output:
        file.write(scenario)
        file.flush()
        environment = os.environ | {"RAYON_NUM_THREADS": str(threads)}
        started = time.perf_counter()
        child = subprocess.Popen([GRIDBIT, command, file.name, "--json", *arguments], stdout=output, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        elapsed_s = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        assert child.returncode in (0, 1), f"gridbit could not run:\n{scenario}"
        output.seek(0)
        return Run(json.load(output), elapsed_s, usage.ru_maxrss * 1024)


@dataclass(frozen=True)
class Stepper:
    """Something that takes `steps` steps more in its `long` run than in its `short` one. Both give seconds."""

    steps: int
    long: Callable[[], float]
    short: Callable[[], float] = lambda: 0.0


def ticking(scenario: Callable[[int], str], ticks: int, threads: int = 1) -> Stepper:
    """Gridbit, whose short run takes reading and setting up out."""
    few = max(ticks // 20, 1)
    long, short = scenario(ticks), scenario(few)
    return Stepper(
        ticks - few, lambda: gridbit(long, threads=threads).elapsed_s, lambda: gridbit(short, threads=threads).elapsed_s
    )


def timed(work: Callable[[], object], steps: int = 1) -> Stepper:
    def once_s() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return Stepper(steps, once_s)


def step_times_s(*steppers: Stepper, rounds: int = ROUNDS) -> list[float]:
    """The best time of a step of each. They take turns, so that a busy spell of the host slows them all alike."""
    laps = [[(stepper.long(), stepper.short()) for stepper in steppers] for _ in range(rounds)]
    return [
        (min(long_s for long_s, _ in runs) - min(short_s for _, short_s in runs)) / stepper.steps
        for stepper, *runs in zip(steppers, *laps, strict=True)
    ]
