"""Methods built on the joint likelihood of x and y, maximized at (x + y)/(n + m)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from bayespred import checks
from bayespred.methods.counts.formula import FormulaFit, by_formula
from bayespred.methods.counts.protocol import OneCount
from bayespred.methods.fit import Fit
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array, Real
from bayespred.numerics.sums import half_deviance, log_poisson
from bayespred.predictive import Predictive
from bayespred.predictive.count_forms import from_log_mass
from bayespred.predictive.count_limits import PivotLimits
from bayespred.targets import Target


def _over_cells(
    term: Callable[[Real, Real], Array], problem: OneCount, x: Real, y: Array, m: float
) -> Array:
    """The sum of `term(count, its mean under the pooled estimate)` over the past and the future."""
    n, total = problem.n, np.zeros(y.shape)
    for past, future in zip(problem.cells(x, n), problem.cells(y, m), strict=True):
        rate = (past + future) / (n + m)
        total += term(past, n * rate) + term(future, m * rate)
    return total


def profile(problem: OneCount, target: Target) -> Predictive:
    """The maximum likelihood predictive density: the joint maximum, normalized (Thesis §3.2.2)."""
    m = problem.size_of(target)
    return from_log_mass(
        lambda y: _over_cells(log_poisson, problem, float(problem.x), y, m),
        m * (problem.x / problem.n),
        problem.ceiling(m),
    )


def _inverted_test(problem: OneCount, target: Target, correction: bool) -> Predictive:
    m, n = problem.size_of(target), problem.n
    x = float(problem.moved_in(problem.x, n) if correction else problem.x)

    def signed_root(y: Array, z: float) -> Array:
        y = np.minimum(y, problem.ceiling(m))
        y = problem.moved_in(y, m) if correction else y
        return np.sign(y / m - x / n) * np.sqrt(2 * _over_cells(half_deviance, problem, x, y, m))

    return PivotLimits(signed_root, m * (x / n), problem.ceiling(m))


def lr(problem: OneCount, *, correction: bool = True) -> Fit:
    """The futures that a likelihood-ratio test of one shared parameter accepts (LR eq. 13)."""
    correction = checks.switch(correction, "correction")
    return FormulaFit(problem, "lr", partial(_inverted_test, correction=correction))


METHODS = (by_formula("profile", profile), Implementation("lr", OneCount, lr))
