"""Distribution-free limits cost a few sorts, and an autoregression's posterior does not grow with n."""

from __future__ import annotations

from functools import partial

import numpy as np

import bayespred as bp
from benchmarks.timing import report, seconds


def interval(problem: type, values: np.ndarray, method: str) -> bp.Interval:
    return problem(values).fit(method).predict().interval()


def main() -> None:
    values = np.random.default_rng(0).normal(size=1_000_000)
    sort = seconds(partial(np.sort, values))
    for method in bp.DistributionFree(values).methods:
        taken = seconds(partial(interval, bp.DistributionFree, values, method), 3)
        report(
            f"{method} on 1e6 values ({1e3 * taken:.0f} ms) / one sort", taken / sort, at_most=20
        )
    short, long = (
        seconds(partial(interval, bp.Autoregression, values[:n], "bayes")) for n in (50, 100_000)
    )
    report(
        f"AR(1) bayes: 100,000 values ({1e3 * long:.0f} ms) / 50 values", long / short, at_most=3
    )


if __name__ == "__main__":
    main()
