"""The richer populations on their published data sets, and the cost of more lots.

The data sets are read from the folder that `tests.public_data` names.
"""

from __future__ import annotations

from functools import partial

import numpy as np

import bayespred as bp
from bayespred.methods.model_check import unchecked
from benchmarks.peers import scipy_fit
from benchmarks.timing import ratio, report
from tests.problems.lifetimes.test_richer import PUBLISHED, public


def forecast(name: str, data: bp.Sample) -> object:
    extremes = name in ("port_pirie", "rain")
    target = bp.Next(10, 10) if extremes else bp.Failures(data.to_frame().lower.max() / 4)
    return data.with_dist(data.family).fit().predict(target).interval(0.9)


def forecast_of_lots(lots: int, units: int = 40) -> object:
    """On simulated lots."""
    rng, lot = np.random.default_rng(0), np.repeat(np.arange(lots), units)
    lives = 1000 * np.exp(rng.normal(0, 0.4, lots))[lot] * rng.weibull(2, lot.size)
    data = bp.Sample(np.minimum(lives, 400), "weibull", failed=lives < 400, lot=lot)
    return data.fit().predict(bp.Failures(200)).interval(0.9)


def main() -> None:
    for name in PUBLISHED:
        job = partial(forecast, name, public(name))
        report(f"{name}, in SciPy censored fits", ratio(job, scipy_fit, 3), at_most=10)
    with unchecked():
        many, few = (partial(forecast_of_lots, lots) for lots in (1000, 100))
        report("1,000 lots over 100", ratio(many, few, 2), at_most=12)


if __name__ == "__main__":
    main()
