"""The default fit and `Failures` on simulated fleets in which every unit has an age of its own."""

from __future__ import annotations

from functools import partial

import numpy as np

import bayespred as bp
from benchmarks.timing import once, peak_megabytes, report


def predict(times: np.ndarray, failed: np.ndarray) -> bp.Interval:
    return bp.Sample(times, "weibull", failed=failed).fit().predict(bp.Failures(100)).interval()


def main() -> None:
    measured = []
    for rows in (100_000, 1_000_000):
        rng = np.random.default_rng(0)
        ages, lives = rng.uniform(1, 1000, rows), 5000 * rng.weibull(2, rows)
        job = partial(predict, np.minimum(ages, lives), lives < ages)
        measured.append((once(job), peak_megabytes(job)))
        report(f"{rows:,} rows, seconds", measured[-1][0])
        report(f"{rows:,} rows, peak MB", measured[-1][1], at_most=2000)
    time, memory = np.divide(measured[1], measured[0])
    report("time, for ten times the rows", time, at_most=13)
    report("memory, for ten times the rows", memory, at_most=13)


if __name__ == "__main__":
    main()
