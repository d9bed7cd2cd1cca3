"""What drift, and the check of the model, add to the time of a fit and a forecast on simulated data."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

import bayespred as bp
from bayespred.errors import collecting_warnings
from bayespred.methods.model_check import unchecked
from bayespred.problems.base import Problem
from bayespred.targets import Target
from benchmarks.real_data import simulated
from benchmarks.timing import ratio, report


def staggered(units: int, scale: float, rng: np.random.Generator) -> Problem:
    return simulated.censored(scale * rng.weibull(2, units), rng.uniform(1, 1000, units))


def one_age(rng: np.random.Generator) -> Problem:
    return simulated.censored(1000 * rng.weibull(2, 150), 325)


JOBS: dict[str, tuple[Callable[[np.random.Generator], Problem], Target]] = {
    "150 units of one age": (one_age, bp.Failures(150)),
    "2,000 units, each of its own age": (partial(staggered, 2000, 3000), bp.Failures(100)),
    "100,000 such units": (partial(staggered, 100_000, 5000), bp.Failures(100)),
    "regression": (simulated.regression, bp.Failures(0.5)),
    "repairs": (partial(simulated.repairs, units=30, shape=1, rate="constant"), bp.Events(5)),
    "warranty": (simulated.warranty, bp.Events()),
}


def forecast(
    make: Callable[[np.random.Generator], Problem], target: Target, drift: bool = False
) -> bp.Interval:
    return make(np.random.default_rng(0)).fit(drift=drift).predict(target).interval(0.9)


def main() -> None:
    with collecting_warnings():
        for name, job in JOBS.items():
            plain = partial(forecast, *job)
            report(
                f"{name}: with drift over without", ratio(partial(plain, True), plain, 3), at_most=3
            )
            report(f"{name}: with the check over without", ratio(plain, unchecked()(plain), 3))


if __name__ == "__main__":
    main()
