"""Times index-ledger beside its peers on synthetic markets, and prints the results in Markdown.

Exits with 1 if a figure misses what it must reach, and with 2 if it could not be measured.
"""

import argparse
import sys

from benchmarks.contenders import PROGRAM
from benchmarks.report import Result, markdown
from benchmarks.suite import GROUPS
from benchmarks.timing import BenchmarkError


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--runs", type=int, default=5, help="the fewest times to run each process (default: 5)"
    )
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS), help="the rows to measure")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    if not PROGRAM.exists():
        parser.error(f"{PROGRAM} is missing: install the project in this Python's environment")

    results: list[Result] = []
    could_measure_all = True
    for name in options.only:
        print(f"Measuring {name}", file=sys.stderr)
        try:
            results.extend(GROUPS[name](options.runs))
        except BenchmarkError as error:
            print(f"Could not measure {name}: {error}", file=sys.stderr)
            could_measure_all = False
    print(markdown(results, options.runs))
    if not could_measure_all:
        return 2
    return 0 if all(result.is_met for result in results) else 1


if __name__ == "__main__":
    sys.exit(main())
