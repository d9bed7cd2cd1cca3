"""Full conformal prediction, for a vector and for an uncensored regression (Review §9.2)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, InferenceError, warn
from bayespred.methods.distribution_free.conformal_sets import (
    Distance,
    LeastSquaresSets,
    about_the_mean,
    searched_hull,
)
from bayespred.methods.distribution_free.limits import Limits, LimitsFit
from bayespred.methods.distribution_free.order import OrderLimits
from bayespred.methods.distribution_free.protocols import Exchangeable, LinearModel
from bayespred.methods.fit import Fit
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array, quiet
from bayespred.predictive import Interval, Predictive
from bayespred.predictive.base import Guarantee
from bayespred.problems.distribution_free.ranks import Ranks
from bayespred.targets import Next, Target


class ConformalLimits(Limits):
    """The smallest interval round the conformal set.

    Args:
        sets: From the number of old values that must be as strange as y, to the set's intervals.
        uniform: What y counts for in its own ranking; None for all of it, which is conservative.
    """

    def __init__(
        self, sets: Callable[[int], Array], centre: float, n: int, uniform: float | None
    ) -> None:
        super().__init__(centre)
        self._sets, self._n, self._uniform = sets, n, uniform

    def _needed(self, level: float) -> int:
        Ranks(self._n).require(level, "upper", "the next value's distance")
        own = 1.0 if self._uniform is None else self._uniform
        return int(np.clip(np.floor((self._n + 1) * (1 - level) - own + 1e-9) + 1, 1, self._n))

    @quiet
    def pieces(self, level: float = 0.95) -> list[Interval]:
        """The set itself, which at far-out covariates can be several intervals."""
        return [
            Interval(*map(float, piece)) for piece in self._sets(self._needed(checks.level(level)))
        ]

    def _limits(self, level: float, side: str) -> tuple[float, float]:
        self._two_sided(side)
        pieces = self.pieces(level)
        if np.isinf(pieces[-1].upper) or np.isinf(pieces[0].lower):
            warn(
                f"The conformal set for {self.description} is unbounded: however extreme the new value, it "
                "makes enough old ones look as strange. Lower the level, or predict nearer the data."
            )
        return pieces[0].lower, pieces[-1].upper


class MeanConformalLimits(ConformalLimits):
    """By the distance from the others' mean, for which the set is one interval and its level is known."""

    def __init__(self, ordered: Array, uniform: float | None, ranks: Ranks) -> None:
        sets = partial(about_the_mean, ordered)
        super().__init__(sets, float(np.median(ordered)), ranks.n, uniform)
        self._signed = OrderLimits(ordered, ranks)

    def _limits(self, level: float, side: str) -> tuple[float, float]:
        if side == "both" or self._uniform is not None:
            return super()._limits(level, side)
        # The signed distance ranks values as they rank themselves.
        return self._signed._limits(level, side)

    def _attained(self, level: float, side: str) -> float:
        if side != "both" and self._uniform is None:
            return self._signed._attained(level, side)
        self._two_sided(side)
        reached = 1 - self._needed(level) / (self._n + 1)
        return reached if self._uniform is None else max(level, 1 / (self._n + 1))


def _searched(
    ordered: Array, distance: Distance, uniform: float | None, ranks: Ranks
) -> Predictive:
    sets = partial(searched_hull, ordered, distance)
    return ConformalLimits(sets, float(np.median(ordered)), ranks.n, uniform)


def _uniform(randomized: object, seed: int) -> float | None:
    return np.random.default_rng(seed).random() if checks.switch(randomized, "randomized") else None


def of_vector(
    problem: Exchangeable,
    *,
    seed: int,
    randomized: bool = False,
    distance: Distance | None = None,
) -> Fit:
    uniform = _uniform(randomized, seed)
    if distance is None:
        make = partial(MeanConformalLimits, problem.ordered, uniform)
        # The rank is uniform only if distances never tie. Tied values show that they can, and the
        # two distances of one old value and one new always do.
        exact = uniform is not None and problem.n > 1 and np.diff(problem.ordered).all()
        return LimitsFit(problem, "conformal", make, guarantee="exact" if exact else None)
    if not callable(distance):
        raise DataError(f"distance must be a function of (others, value); got {distance!r}.")
    return LimitsFit(problem, "conformal", partial(_searched, problem.ordered, distance, uniform))


class RegressionFit(Fit):
    """Least squares on the family's own scale, which is the log for lifetimes."""

    problem: LinearModel
    # These limits do not rest on the family, so data that contradict it are no cause for a warning.
    _check = None

    def __init__(self, problem: LinearModel, uniform: float | None) -> None:
        super().__init__(problem, "conformal")
        self._sets = LeastSquaresSets(
            problem.design, problem.family.linked(problem.response), problem.count
        )
        self._n, self._uniform = int(problem.count.sum()), uniform

    def _whole(self, target: Target) -> None:
        if not (isinstance(target, Next) and target.plain):
            raise InferenceError(
                f"Method 'conformal' predicts only the next value. Use method 'bayes' for {target.describe()}."
            )

    def _pieces(self, row: Array, needed: int) -> Array:
        ends, seen = (
            self.problem.family.unlinked(self._sets.pieces(row, needed)),
            self.problem.response,
        )
        # At repeated covariates an end is an observed value, which rounding must not shut out.
        nearest = seen[np.abs(ends[..., None] - seen).argmin(axis=-1)]
        return np.where(np.abs(ends - nearest) < 1e-12 * np.abs(nearest), nearest, ends)

    def _predictive(self, target: Target) -> Predictive:
        assert isinstance(target, Next)
        row, family = self.problem.design_row(target.at), self.problem.family
        centre = float(family.unlinked(np.array(self._sets.prediction(row))))
        limits = ConformalLimits(partial(self._pieces, row), centre, self._n, self._uniform)
        return limits.labelled(floor=family.floor)

    def _guarantee(self, target: Target) -> Guarantee:
        # The finite-sample level holds on average over new covariates like the old, not at chosen ones.
        return "asymptotic"


def of_regression(problem: LinearModel, *, seed: int, randomized: bool = False) -> Fit:
    return RegressionFit(problem, _uniform(randomized, seed))


METHODS = (
    Implementation("conformal", Exchangeable, of_vector),
    Implementation("conformal", LinearModel, of_regression, when=lambda p: not p.censored),
)
