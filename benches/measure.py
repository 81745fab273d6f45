"""Runs the `gridbit` command, and times things."""

import json
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
        value = float(f"{self.value:.3g}")
        return f"| {self.what} | {value:g} | {target} | {'yes' if is_met else '**no**'} | {self.detail} |"


@dataclass(frozen=True)
class Run:
    summary: dict[str, Any]
    elapsed_s: float


@contextmanager
def command_line(scenario: str, command: str, *arguments: str) -> Iterator[list[str]]:
    with tempfile.NamedTemporaryFile("w", suffix=".ron") as file:
        file.write(scenario)
        file.flush()
        yield [str(GRIDBIT), command, file.name, "--json", *arguments]


def gridbit(scenario: str, *arguments: str, command: str = "run", threads: int = 1) -> Run:
    with command_line(scenario, command, *arguments) as line:
        started = time.perf_counter()
        ended = subprocess.run(line, stdout=subprocess.PIPE, env=os.environ | {"RAYON_NUM_THREADS": str(threads)})
        elapsed_s = time.perf_counter() - started
    assert ended.returncode in (0, 1), f"gridbit could not run:\n{scenario[:1000]}"
    return Run(json.loads(ended.stdout), elapsed_s)


def peak_bytes(scenario: str, *arguments: str, command: str = "run") -> int:
    """Read while it runs, since the figure that `wait` gives starts from this process's own."""
    peak_kb = 0
    with (
        command_line(scenario, command, *arguments) as line,
        subprocess.Popen(line, stdout=subprocess.DEVNULL) as child,
    ):
        while child.poll() is None:
            found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text())
            peak_kb = int(found[1]) if found else peak_kb
            time.sleep(0.001)
    assert child.returncode in (0, 1), f"gridbit could not run:\n{scenario[:1000]}"
    return peak_kb * 1024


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
    """The best time of a step of each. They take turns, so that a busy period of the host slows them all alike."""
    laps = [[(stepper.long(), stepper.short()) for stepper in steppers] for _ in range(rounds)]
    return [
        (min(long_s for long_s, _ in runs) - min(short_s for _, short_s in runs)) / stepper.steps
        for stepper, *runs in zip(steppers, *laps, strict=True)
    ]
