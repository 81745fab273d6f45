"""What the tests share. They need the package installed, and the folder `shared` beside the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import gridbit

ROOT = Path(__file__).resolve().parents[2]
SCENARIOS = ROOT / "scenarios"
LATENCY_FIVE_TICKS = ROOT.parent / "shared/acceptance/core/latency-five-ticks.ron"
COMMANDS = Path(sys.executable).parent

# Each 1 lowers the price by 0.25 and adds 1 kW, so the load at tick t is t kW until less than 1 kW is free.
STAIRS = """Scenario(
    version: 1, tick: "1s", duration: "20s",
    supplier: (capacity_kw: 10.5, max_price: 5, code: TimeInvariant(epsilon_kw: 1)),
    users: [Flexible(count: 4, utility: Quadratic(demand_kw: 5), max_kw: 5)],
)"""

# Six cars could draw 44.4 kW. They need 12 kWh in all, and 25 kW give 16.7 kWh before they leave.
GARAGE = """Scenario(
    version: 1, tick: "1s", duration: "40min",
    supplier: (capacity_kw: 25, code: Turns()),
    users: [EvCharger(
        count: 6, max_kw: 7.4, arrival: "0s", departure: "40min", energy_kwh: 2, efficiency: 1, taper_from: 1,
    )],
)"""
# A bit is 5 s on its way outside, and a car takes 5 s more to follow it.
GUARD_FOR_THE_DETOUR = {"supplier.guard": 'Assume(latency: "10s")'}


def command(*arguments, cwd=None, program="gridbit"):
    return subprocess.run([COMMANDS / program, *arguments], cwd=cwd, capture_output=True, text=True, timeout=120)


def command_json(*arguments):
    return json.loads(command(*arguments, "--json").stdout)


def assert_is_the_overload_of_five_ticks(summary):
    """The figures that the scenario's own header demands."""
    assert (summary["overloads"], summary["overloaded_ticks"], summary["first_overload_s"]) == (1, 606, 394)
    assert abs(summary["peak_overload_kw"] - 2.965) < 1e-6
    assert not summary["passed"]
    assert not summary["guarantee"]["holds"]


def assert_the_garage_is_safe_and_served(summary):
    assert (summary["overloads"], summary["longest_overload_s"], summary["overloaded_s"]) == (0, 0, 0)
    assert abs(summary["service"]["energy_delivered_kwh"] - 6 * 2) < 0.1


class FixedStep(gridbit.Code):
    """The paper's time-invariant code, with an epsilon of 1 kW."""

    has_bounded_steps = True

    def decode(self, price, memory, bit):
        return (max(price - 1 / self.facts.slope_kw, 0) if bit else price), memory

    def propose(self, zone):
        return 1 / self.facts.slope_kw
