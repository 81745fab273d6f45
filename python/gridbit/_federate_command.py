"""The `gridbit-helics` command, for HELICS's runner and for shell scripts."""

import argparse
import json
import sys

from ._errors import Error, InputError


def assignment(text: str) -> tuple[str, str]:
    path, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("write PATH=VALUE, as in channel.latency=3s")
    return path.strip(), value


def main() -> int:
    parser = argparse.ArgumentParser(prog="gridbit-helics", description="Run one scenario as a HELICS federate")
    parser.add_argument("scenario", help="a RON file")
    parser.add_argument("config", help="HELICS's JSON configuration of the federate")
    parser.add_argument("--set", type=assignment, action="append", default=[], metavar="PATH=VALUE")
    parser.add_argument("--seed", type=int, metavar="N")
    parser.add_argument("--timeout-s", type=float, help="count a bit as lost when it has been away so long")
    parser.add_argument("--out", metavar="DIR", help="write the result files into this folder")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    given = parser.parse_args()
    try:
        from .helics import run

        result = run(
            given.scenario, given.config, dict(given.set), given.seed, out=given.out, timeout_s=given.timeout_s
        )
    except ImportError:
        print("error: HELICS is not installed; install Gridbit with its `helics` extra", file=sys.stderr)
        return 3
    except Error as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3
    print(json.dumps(result.summary, indent=2) if given.json else result)
    return 0 if result.passed else 1
