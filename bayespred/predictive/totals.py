"""The total cost of a predicted number of claims."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.predictive.base import Predictive
from bayespred.predictive.compound_table import OUTSIDE, tabulate_total
from bayespred.predictive.continuous import ContinuousPredictive
from bayespred.predictive.discrete import check_support
from bayespred.priors.beliefs import FrozenDistribution


class Scaled(Predictive):
    """A count times a fixed cost. Its limits are the count's limits, scaled."""

    floor = 0.0

    def __init__(self, count: Predictive, cost: float) -> None:
        self._count, self._cost = count, cost

    def _claims(self, y: Array) -> Array:
        """y/cost, with rounding error removed so that a limit counts as inside itself."""
        claims = y / self._cost
        return np.where(
            np.abs(claims - np.rint(claims)) <= 1e-9 * np.abs(claims), np.rint(claims), claims
        )

    def _ppf(self, p: Array) -> Array:
        return self._cost * self._count._ppf(p)

    def _cdf(self, y: Array) -> Array:
        return self._count._cdf(self._claims(y))

    def _lower(self, tail: float) -> float:
        return self._cost * self._count._lower(tail)

    def _upper(self, tail: float) -> float:
        return self._cost * self._count._upper(tail)

    def _equal_tailed(self, tail: float) -> tuple[float, float]:
        lower, upper = self._count._equal_tailed(tail)
        return self._cost * lower, self._cost * upper

    def _shortest(self, level: float) -> tuple[float, float]:
        lower, upper = self._count._shortest(level)
        return self._cost * lower, self._cost * upper

    def _mode(self) -> float:
        return self._cost * self._count._mode()

    def _moment(self, order: int, about: float = 0.0) -> float:
        return self._cost**order * self._count._moment(order, about / self._cost)

    def _cdf_error(self, y: Array) -> Array:
        return self._count._cdf_error(self._claims(y))

    def _slope(self, ends: Array) -> Array:
        return self._count._slope(self._claims(ends)) / self._cost

    def _density(self, y: Array) -> Array:
        raise InferenceError("A fixed cost gives totals in steps, which have no density: use cdf.")

    def _check_resolved(self, tail: float) -> None:
        self._count._check_resolved(tail)

    def pmf(self, y: ArrayLike) -> Any:
        return self._count.pmf(self._claims(np.asarray(y, float)))

    def chances(self, lower: float, upper: float) -> tuple[float, float, float]:
        return self._count.chances(*self._claims(np.array([lower, upper])))


class Severity:
    """The cost of one claim: weighted points that have its mean, and its exact first two moments."""

    def __init__(self, points: Array, weights: Array, mean: float, variance: float) -> None:
        self.points, self.weights, self.mean, self.variance = points, weights, mean, variance

    @classmethod
    def observed(cls, costs: Array) -> Severity:
        points, counts = np.unique(costs, return_counts=True)
        return cls(points, counts / costs.size, float(costs.mean()), float(costs.var()))

    @classmethod
    def of(cls, distribution: FrozenDistribution) -> Severity:
        # Evenly spaced log-odds reach far into the tail, where one claim can dominate a reserve.
        odds = np.linspace(-30, 30, 60_001)
        weights = special.expit(odds) * special.expit(-odds)
        points = np.where(
            odds < 0, distribution.ppf(special.expit(odds)), distribution.isf(special.expit(-odds))
        )
        points = np.maximum(points, 0)
        # Where a moment diverges, SciPy's formula may give NaN or any number at all.
        index = _tail_index(odds, points)
        mean, variance = (
            value if index > order + 1e-4 and (value := float(moment())) >= 0 else np.inf
            for order, moment in ((1, distribution.mean), (2, distribution.var))
        )
        return cls(points, weights / weights.sum(), mean, variance)


def _tail_index(odds: Array, points: Array) -> float:
    """α if P(X > x) falls as x^−α, so that moments exist only below α; otherwise infinity."""
    near, far = 4 / np.diff(np.log(np.interp([16, 20, 24], odds, points)))
    return far if abs(far - near) < 0.01 * far else np.inf


class Compound(ContinuousPredictive):
    """The sum of N independent costs, whose characteristic function is Σ P(N = n) φⁿ.

    `scale_variance` is the variance of a further lognormal factor with mean 1, which stands for
    the error in the estimated mean cost.
    """

    floor = 0.0
    resolution = 50 * OUTSIDE

    def __init__(self, count: Predictive, severity: Severity, scale_variance: float = 0.0) -> None:
        self._count, self._severity, self._scale_variance = count, severity, scale_variance
        first, last, left_out = _claims_range(count)
        self.resolution = max(self.resolution, 2 * left_out)
        claims = np.arange(first, last + 1)
        pmf = count._density(claims)
        self._nothing = float(pmf @ severity.weights[severity.points == 0].sum() ** claims)
        self._edges, self._table = tabulate_total(
            claims, pmf, severity.points, severity.weights, self._nothing
        )
        if scale_variance:
            self._edges, self._table = self._blurred(np.log1p(scale_variance))

    def _blurred(self, log_variance: float) -> tuple[Array, Array]:
        z = np.linspace(-6, 6, 241)
        factors = np.exp(np.sqrt(log_variance) * z - log_variance / 2)
        knots = self._ppf(special.expit(np.linspace(-14, 14, 2000)))
        edges = np.unique(
            np.concatenate(
                [[0], knots, np.linspace(knots[0] * factors[0], knots[-1] * factors[-1], 8000)]
            )
        )
        cdfs = [self._cdf(edges / factor) for factor in factors]
        return edges, np.average(cdfs, axis=0, weights=np.exp(-z * z / 2))

    def _cdf(self, y: Array) -> Array:
        return np.where(y == np.inf, 1.0, np.interp(y, self._edges, self._table, left=0.0))

    def _ppf(self, p: Array) -> Array:
        above = np.clip(np.searchsorted(self._table, p), 1, self._table.size - 1)
        share = (p - self._table[above - 1]) / (self._table[above] - self._table[above - 1])
        low, high = self._edges[above - 1], self._edges[above]
        return low + (high - low) * np.clip(np.nan_to_num(share), 0, 1)

    def _density(self, y: Array) -> Array:
        quartiles = self._ppf(self._nothing + (1 - self._nothing) * np.array([0.25, 0.75]))
        reach = max(np.ptp(quartiles), quartiles[1] / 100) / 100 or self._edges[-1] / 400
        return (self._cdf(y + reach) - self._cdf(np.maximum(y - reach, 0))) / (2 * reach) * (y >= 0)

    def _moment(self, order: int, about: float = 0.0) -> float:
        claims, cost = self._count.mean(), self._severity
        if claims == 0:
            return (-about) ** order
        mean = claims * cost.mean
        if order == 1:
            return mean - about
        variance = claims * cost.variance + self._count.var() * cost.mean**2
        if np.isinf(variance):
            return np.inf
        return variance + self._scale_variance * (variance + mean**2) + (mean - about) ** 2

    def _cdf_error(self, y: Array) -> Array:
        return self._count._cdf_error(self._count._ppf(np.clip(self._cdf(y), 1e-9, 1 - 1e-9)))

    def _check_resolved(self, tail: float) -> None:
        super()._check_resolved(tail)
        self._count._check_resolved(tail)


def _claims_range(count: Predictive) -> tuple[float, float, float]:
    """The counts to tabulate, and the chance of a larger one. A very long tail is cut short, which
    leaves the cdf right below the cut and keeps the cells narrow."""
    first, low, high = count._ppf(np.array([OUTSIDE / 10, 0.01, 0.99]))
    for left_out in 10.0 ** np.arange(-8, -2):
        last = count._ppf(np.array([1 - left_out]))[0]
        if last - first <= max(20_000, 20 * (high - low)):
            check_support(last - first)
            return first, last, left_out
    raise InferenceError(
        "The count's upper tail is too long to price: use a proper prior, or a fixed cost."
    )
