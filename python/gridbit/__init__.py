"""Gridbit stress-tests one-bit load control on power feeders.

    gridbit.run("street.ron", set={"channel.latency": "5s"}).assert_no_overload()

`gridbit.helics` and `gridbit.mosaik` couple it to other simulators, and need the extras of those names.
"""

from ._code import Code, Facts, Zone
from ._errors import Error, InputError, UnfinishedError
from ._host import host
from ._native import __version__
from ._results import HostingResult, Result, SweepResult
from ._simulation import Simulation, check, run
from ._sweep import sweep

__all__ = [
    "Code",
    "Error",
    "Facts",
    "HostingResult",
    "InputError",
    "Result",
    "Simulation",
    "SweepResult",
    "UnfinishedError",
    "Zone",
    "__version__",
    "check",
    "host",
    "run",
    "sweep",
]
