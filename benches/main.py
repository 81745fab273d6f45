"""Prints the table of docs/performance.md. The name of a part, such as `nights`, as an argument runs that alone."""

import sys

import feeders
import growth
import nights
import planning
import readers
import users

PARTS = {
    "nights": nights.ratios,
    "feeders": feeders.ratios,
    "planning": planning.ratios,
    "users": users.ratios,
    "growth": growth.ratios,
    "readers": readers.ratios,
}


def main() -> None:
    print("| Measure | Result | Target | Met | Gridbit |\n|---|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for ratio in PARTS[part]():
            print(ratio, flush=True)


if __name__ == "__main__":
    main()
