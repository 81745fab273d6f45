"""Prints the table of docs/performance.md. `users`, `feeders`, `growth` or `readers` as an argument runs one part."""

import sys

import feeders
import growth
import readers
import users

PARTS = {"users": users.ratios, "feeders": feeders.ratios, "growth": growth.ratios, "readers": readers.ratios}


def main() -> None:
    print("| Measure | Result | Target | Met | Gridbit |\n|---|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for ratio in PARTS[part]():
            print(ratio, flush=True)


if __name__ == "__main__":
    main()
