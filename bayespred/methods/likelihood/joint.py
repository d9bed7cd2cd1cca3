"""The joint likelihood of the data and a future value or count."""

from __future__ import annotations

from functools import cached_property
from typing import Generic, TypeVar, cast

import numpy as np
from scipy import special

from bayespred.families.search import Objective, Optimum
from bayespred.numerics import Array, Params, ParamsLike, Real, one_draw
from bayespred.numerics.ops import softplus
from bayespred.numerics.roots import solve_increasing
from bayespred.predictive.count_laws import CountLaw
from bayespred.predictive.laws import ContinuousLaw, Law
from bayespred.problems.likelihood import HasLikelihood
from bayespred.targets import Target
from bayespred.targets.values import Next

_Law = TypeVar("_Law", bound=Law)


class Joint(Generic[_Law]):
    """A problem's observed likelihood, and a target's law."""

    def __init__(self, problem: HasLikelihood, target: Target) -> None:
        self.problem, self.target = problem, target
        self.estimate, self.likelihood = problem.estimate(), problem.likelihood()
        self.plugin = self.law(one_draw(self.estimate))

    def law(self, params: Params) -> _Law:
        # Values and counts are told apart by their target, before a subclass is chosen.
        return cast(_Law, self.problem.law(self.target, params))

    @cached_property
    def _starts(self) -> list[ParamsLike]:
        """The estimate, and points further and further from it, for a future that it rules out."""
        space = self.likelihood.space
        point = space.point(one_draw(self.estimate))
        steps = [
            k * axis[:, None] for k in (1, -1, 3, -3, 9, -9, 27) for axis in np.eye(len(point))
        ]
        return [self.estimate, *(space.params(point + step) for step in steps)]

    def maximize(self, term: Objective, size: int, reach: Array | None = None) -> Optimum:
        return self.likelihood.maximize(term, np.zeros(size, int), self._starts, reach)


class JointValue(Joint[ContinuousLaw]):
    """For a continuous target. Searches run over t, the standardized linked value."""

    def __init__(self, problem: HasLikelihood, target: Target) -> None:
        super().__init__(problem, target)
        self.floor: float = self.plugin.floor
        self.logged = bool(np.isfinite(self.floor))
        low, self._centre, high = self.linked(
            self.plugin.quantile(np.array([[-1.5], [0], [1.5]]))[:, 0]
        )
        self._spread = (high - low) / 2
        #: Beyond this t, a value is taken to be infinite, or at the floor.
        self.reach = self.likelihood.reach / self._spread if self.logged else 1e12

    def linked(self, y: Array) -> Array:
        return np.log(np.maximum(y - self.floor, 0)) if self.logged else y

    def t(self, y: Array) -> Array:
        return (self.linked(y) - self._centre) / self._spread

    def value(self, t: Real) -> Array:
        linked = self._centre + self._spread * t
        return self.floor + np.exp(linked) if self.logged else linked

    def stretch(self, y: Real) -> Real:
        """dy/dt."""
        return self._spread * (y - self.floor if self.logged else 1.0)

    def density_of(self, y: Array) -> Objective:
        return lambda params, which: self.law(params).logpdf(y[which])

    def support_needs(self, y: Array) -> Array:
        """The value that the population must be able to take, if the target is to be `y`."""
        target = self.target
        return y + (target.age or 0) if isinstance(target, Next) and target.remaining else y

    def with_value(self, y: Array) -> Optimum:
        return self.maximize(self.density_of(y), y.size, self.support_needs(y))


class JointCount(Joint[CountLaw]):
    """For a sum of binomial counts, through the tilt of all their odds that makes y the mean."""

    def tilted(self, params: Params, y: Array) -> tuple[Array, Array]:
        """The log of P(y) over its tilted value; and the size of a binomial like the tilted sum.

        For one cohort the first is the log-ratio of the binomial likelihood to its maximum.
        """
        means, p = np.broadcast_arrays(*self.law(params).terms(slice(None)))
        units = np.where(p > 0, means / p, 0.0)
        odds, total = special.logit(np.clip(p, 1e-300, 1 - 1e-16)), units.sum(axis=0)
        share = np.clip(y / total, 1e-18, 1 - 1e-15)

        def gap(shift: Array) -> tuple[Array, Array]:
            q, rest = special.expit(odds + shift), special.expit(-odds - shift)
            failing, lasting = (units * q).sum(axis=0), (units * rest).sum(axis=0)
            slope = (units * q * rest).sum(axis=0) * total / (failing * lasting)
            return np.nan_to_num(np.log(failing / lasting) - special.logit(share)), slope

        far = np.full(y.size, 800.0)
        start = np.nan_to_num(-gap(np.zeros(y.size))[0])
        shift = solve_increasing(gap, -far, far, start)
        ratio = (units * (softplus(odds + shift) - softplus(odds))).sum(
            axis=0
        ) - shift * share * total
        size = (share * total) ** 2 / (units * special.expit(odds + shift) ** 2).sum(axis=0)
        possible = y <= total * (1 + 1e-9)
        return np.where(possible, np.where(total > 0, ratio, 0.0), -np.inf), np.fmax(size, y)

    def mass_of(self, y: Array) -> Objective:
        """log P(y): exact for one cohort, and for several a saddlepoint formula."""

        def log_mass(params: Params, which: Array) -> Array:
            count = y[which]
            ratio, size = self.tilted(params, count)
            ways = -np.log1p(size) - special.betaln(count + 1, size - count + 1)
            share = count / np.maximum(size, 1e-300)
            return (
                ratio + ways + special.xlogy(count, share) + special.xlog1py(size - count, -share)
            )

        return log_mass

    @cached_property
    def centre(self) -> tuple[float, float]:
        """The plug-in mean and standard deviation."""
        mean, variance = self.plugin.moments()
        return float(mean[0]), float(np.sqrt(variance[0]))
