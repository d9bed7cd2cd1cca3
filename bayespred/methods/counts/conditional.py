"""Methods that condition on X + Y, which frees them of the parameter (Review §7.1.1, §7.2.4, §7.3.4).

Their hypergeometric and binomial tails are tails of conjugate predictives. With Y₀ the predictive
whose first shape is x, and Y₁ the one whose first shape is x + 1,

    P(X ≥ x | X + Y = x + y) = P(Y₀ ≤ y)    and    P(X ≤ x | X + Y = x + y) = P(Y₁ ≥ y).
"""

from __future__ import annotations

from bayespred.errors import warn
from bayespred.methods.counts.formula import by_formula
from bayespred.methods.counts.protocol import OneCount
from bayespred.predictive import Predictive
from bayespred.predictive.count_limits import PairedLimits
from bayespred.predictive.discrete import CountPredictive
from bayespred.targets import Target


def _bracket(problem: OneCount, target: Target) -> tuple[CountPredictive, CountPredictive]:
    """Y₀ and Y₁."""
    low, high = (0.0, problem.objective_shapes(1.0)[1]), (1.0, 0.0)
    return problem.conjugate(low).predictive(target), problem.conjugate(high).predictive(target)


def conservative(problem: OneCount, target: Target) -> Predictive:
    """The futures beside which x would not be extreme (Review eq. 15)."""
    return PairedLimits(*_bracket(problem, target))


def faulkenberry(problem: OneCount, target: Target) -> Predictive:
    """The futures that would not themselves be extreme (Review eq. 16): the same pair, swapped."""
    if problem.extreme:
        warn(
            f"With {problem.describe()}, one of faulkenberry's bounds is degenerate: it is the same "
            "at every level. Use method 'conservative' or 'bayes'."
        )
    low, high = _bracket(problem, target)
    return PairedLimits(high, low)


def hinkley(problem: OneCount, target: Target) -> Predictive:
    """P(x, y | x + y), normalized over y. That is the flat prior's predictive."""
    return problem.conjugate(problem.objective_shapes(1.0)).predictive(target)


METHODS = tuple(by_formula(f.__name__, f) for f in (conservative, faulkenberry, hinkley))
