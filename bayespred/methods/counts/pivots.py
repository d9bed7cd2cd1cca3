"""Limits from (Y − mX/n) over its estimated standard deviation (Review §7.2.2 and §7.3.2)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayespred.errors import warn
from bayespred.methods.counts.formula import by_formula
from bayespred.methods.counts.protocol import OneCount
from bayespred.numerics import Array
from bayespred.predictive import Predictive
from bayespred.predictive.count_limits import PivotLimits
from bayespred.targets import Target


def _limits(
    problem: OneCount, m: float, x: float, estimate: Callable[[Array, float], Array]
) -> Predictive:
    """`estimate(y, z)` is the parameter's value in the variance."""
    centre = m * (x / problem.n)

    def statistic(y: Array, z: float) -> Array:
        value = estimate(y, z)
        variance = m * (1 + m / problem.n) * value * (1 - value / problem.largest)
        return np.where(y == centre, 0.0, (y - centre) / np.sqrt(np.maximum(variance, 0)))

    return PivotLimits(statistic, centre, problem.ceiling(m))


def nelson(problem: OneCount, target: Target) -> Predictive:
    """The variance at x/n."""
    if problem.extreme:
        warn(
            f"With {problem.describe()}, nelson's variance is 0 and its interval is degenerate: a "
            "single point at every level. Use method 'joint', 'conservative' or 'bayes'."
        )
    value = np.array(problem.x / problem.n)
    return _limits(problem, problem.size_of(target), problem.x, lambda y, z: value)


def joint(problem: OneCount, target: Target) -> Predictive:
    """Krishnamoorthy and Peng: the variance at (x + y)/(n + m), with an extreme x moved in by ½."""
    m, x = problem.size_of(target), float(problem.moved_in(problem.x, problem.n))
    return _limits(problem, m, x, lambda y, z: (x + y) / (problem.n + m))


def wang(problem: OneCount, target: Target) -> Predictive:
    """The variance at (x + y + z²/2)/(n + m + z²), as in Wilson's score interval."""
    m, x = problem.size_of(target), problem.x
    return _limits(problem, m, x, lambda y, z: (x + y + z * z / 2) / (problem.n + m + z * z))


METHODS = tuple(by_formula(f.__name__, f) for f in (nelson, joint, wang))
