"""Prints each draw that is not right, then the counts. The exit status is 1 if any was wrong."""

import argparse
import sys
from collections import Counter

from bvevans.parallel import Processes, core_count, single_threaded_blas
from cases.benchmarks.verdicts.draw import FAMILIES
from cases.benchmarks.verdicts.judge import RIGHT, UNDECIDED, WRONG, Outcome, outcome


def report(index: int, result: Outcome) -> None:
    if result.kind != RIGHT:
        print(result, flush=True)


def table(results: list[Outcome]) -> str:
    kinds = RIGHT, UNDECIDED, *WRONG
    lines = [f"{'':18}{'draws':>7}" + "".join(f"{kind:>15}" for kind in kinds)]
    for name in (*FAMILIES, "total"):
        counts = Counter(result.kind for result in results if name in (result.family, "total"))
        lines.append(f"{name:18}{counts.total():7}" + "".join(f"{counts[k]:15}" for k in kinds))
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m cases.benchmarks.verdicts", description=__doc__
    )
    parser.add_argument("count", type=int)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--workers", type=int, default=core_count(None), help="default: all cores")
    options = parser.parse_args()
    if min(options.count, options.workers) < 1 or options.first_seed < 0:
        parser.error("count and workers must be at least 1, and the first seed at least 0")
    seeds = range(options.first_seed, options.first_seed + options.count)
    with single_threaded_blas():
        results = Processes(options.workers).map(outcome, seeds, report)
    decided = sum(result.kind != UNDECIDED for result in results)
    wrong = sum(result.kind in WRONG for result in results)
    print(f"\n{table(results)}\n\n{decided / len(results):.1%} decided, {wrong} wrong")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
