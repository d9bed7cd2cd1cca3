"""A Bayes total for a large fleet: time and memory must grow at most linearly."""

from __future__ import annotations

from functools import partial

import numpy as np

import bayespred as bp
from benchmarks.timing import peak_megabytes, report, seconds


def histories(units: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Simulated, with every unit's follow-up different, and about two events each."""
    rng = np.random.default_rng(0)
    ends = rng.uniform(100, 1000, units)
    owner = np.repeat(np.arange(units), rng.poisson(rng.gamma(2, 0.5, units) * (ends / 300) ** 1.2))
    times = ends[owner] * rng.random(owner.size) ** (1 / 1.2)
    return np.r_[owner, np.arange(units)], np.r_[times, ends], np.r_[owner >= 0, np.zeros(units)]


def total(data: tuple[np.ndarray, np.ndarray, np.ndarray], rate: str) -> bp.Interval:
    return bp.Recurrent(*data, rate=rate).fit().predict(bp.Events(365)).interval(0.9)


def main() -> None:
    report("40 units, constant rate: seconds", seconds(partial(total, histories(40), "constant")))
    for rate in ("constant", "power"):
        jobs = [partial(total, histories(units), rate) for units in (10_000, 100_000)]
        times, memory = [seconds(job, 2) for job in jobs], [peak_megabytes(job) for job in jobs]
        report(f"100,000 units, {rate} rate: seconds", times[1])
        report("  time over that for 10,000", times[1] / times[0], at_most=10)
        report("  peak megabytes", memory[1], at_most=2000)
        report("  memory over that for 10,000", memory[1] / memory[0], at_most=10)


if __name__ == "__main__":
    main()
