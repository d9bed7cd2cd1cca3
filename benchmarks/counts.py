"""Counts of a billion cost a small multiple of counts of twenty, and a curve a few single points."""

from __future__ import annotations

import warnings
from functools import partial

import bayespred as bp
from benchmarks.timing import report, seconds


def interval(problem: bp.Problem, method: str, size: float) -> bp.Interval:
    return problem.fit(method, seed=None).predict(bp.Count(size)).interval()


def main() -> None:
    warnings.simplefilter("ignore", bp.BayespredWarning)
    small, huge = bp.Binomial(20, 1000), bp.Binomial(3 * 10**8, 10**9)
    for method in small.methods:
        quick = seconds(partial(interval, small, method, 500))
        slow = seconds(partial(interval, huge, method, 10**9))
        report(
            f"{method}: 1e9 trials ({1e3 * slow:.0f} ms) / 1,000 trials", slow / quick, at_most=50
        )
    design = bp.Binomial(50, 100), bp.Count(50), "conservative"
    ratio = seconds(lambda: bp.coverage_curve(*design), 2) / seconds(
        lambda: bp.coverage(*design), 2
    )
    report("coverage at 199 values of p / at one", ratio, at_most=20)


if __name__ == "__main__":
    main()
