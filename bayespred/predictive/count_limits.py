"""Limits for a count that are not the quantiles of one distribution."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.numerics.roots import first_integer
from bayespred.predictive.base import Predictive
from bayespred.predictive.discrete import CountPredictive


class CountLimits(Predictive):
    """Subclasses give `_lower` and `_upper`, and there is no distribution behind them.

    Attributes:
        centre: The point prediction, which stands in for the median.
    """

    discrete = True
    floor = 0.0

    def __init__(self, centre: float, ceiling: float) -> None:
        self.centre, self.ceiling = float(np.floor(centre + 0.5)), ceiling

    def support(self) -> tuple[float, float]:
        return self.floor, self.ceiling

    def _ppf(self, p: Array) -> Array:
        return np.array(
            [
                self._lower(q) if q < 0.5 else self._upper(1 - q) if q > 0.5 else self.centre
                for q in p
            ]
        )

    def _equal_tailed(self, tail: float) -> tuple[float, float]:
        return self._lower(tail), self._upper(tail)


class PivotLimits(CountLimits):
    """The counts at which an approximately standard normal statistic stays within its quantiles.

    `statistic(y, z)` rises with y, and may depend on the quantile z. Where it jumps right across
    the band the set holds no whole number, so the limits always take in the point prediction.
    """

    def __init__(
        self, statistic: Callable[[Array, float], Array], centre: float, ceiling: float
    ) -> None:
        super().__init__(centre, ceiling)
        self._statistic = statistic

    def _lower(self, tail: float) -> float:
        z = special.ndtri(tail)
        top = self.centre if tail < 0.5 else self.ceiling
        return first_integer(lambda y: self._statistic(y, z) >= z, 0, top, 1)[0]

    def _upper(self, tail: float) -> float:
        z = -special.ndtri(tail)
        start = self.centre if tail < 0.5 else 0
        return first_integer(lambda y: self._statistic(y + 1, z) > z, start, self.ceiling, 1)[0]


class PairedLimits(CountLimits):
    """Lower bounds from one distribution, and upper bounds from another."""

    def __init__(self, for_lower: CountPredictive, for_upper: CountPredictive) -> None:
        medians = for_lower.median(), for_upper.median()
        super().__init__(sum(medians) // 2, for_lower.ceiling)
        self.for_lower, self.for_upper = for_lower, for_upper

    def _lower(self, tail: float) -> float:
        return self.for_lower._lower(tail)

    def _upper(self, tail: float) -> float:
        return self.for_upper._upper(tail)

    def _equal_tailed(self, tail: float) -> tuple[float, float]:
        lower, upper = super()._equal_tailed(tail)
        if lower > upper:
            raise InferenceError(
                f"The {self.method} set is empty at level {1 - 2 * tail:g}: its lower bound "
                f"{lower:,.0f} exceeds its upper bound {upper:,.0f}. That happens when the data hold "
                "few events beside the future. Use method 'conservative' or 'bayes'."
            )
        return lower, upper


class RandomizedLimits(CountLimits):
    """Bounds at which T(y) = u P(Y ≥ y) + (1 − u) P(Y > y) crosses the tail, for a uniform u.

    T(Y) is exactly uniform, so no level is lost to the steps of the cdf. With the conservative
    method's two distributions it is the randomized p-value of the conditional test. A set that
    would be empty becomes the nearest counts, which can only add coverage.
    """

    def __init__(self, base: Predictive, uniform: float) -> None:
        if isinstance(base, PairedLimits) and base.guarantee == "conservative":
            self._low, self._high = base.for_lower, base.for_upper
        elif isinstance(base, CountPredictive):
            self._low = self._high = base
        else:
            raise InferenceError(
                f"Method {base.method!r} has no randomized bounds. Use 'conservative', or a method "
                "with a full distribution such as 'bayes'."
            )
        super().__init__(base.median(), self._low.ceiling)
        self._uniform, self.resolution = np.array([uniform]), base.resolution
        self.method, self.description, self.guarantee = (
            base.method,
            base.description,
            base.guarantee,
        )

    def _ends(self, y: Array) -> tuple[Array, Array]:
        """T(y) at u = 0 and at u = 1."""
        values, back = np.unique(y, return_inverse=True)
        return self._low._sf(values)[back].reshape(y.shape), self._high._sf(values - 1)[
            back
        ].reshape(y.shape)

    def _first_below(self, level: float, u: Array, shift: int) -> Array:
        def below(y: Array) -> Array:
            least, most = self._ends(y + shift)
            return least + u * (most - least) <= level

        return first_integer(below, 0, self.ceiling, u.size)

    def _lower(self, tail: float) -> float:
        return self._first_below(1 - tail, self._uniform, 0)[0]

    def _upper(self, tail: float) -> float:
        return self._first_below(tail, self._uniform, 1)[0]

    def _intervals(self, tail: float, u: Array) -> Array:
        return np.sort([self._first_below(1 - tail, u, 0), self._first_below(tail, u, 1)], axis=0)

    def _equal_tailed(self, tail: float) -> tuple[float, float]:
        lower, upper = self._intervals(tail, self._uniform)[:, 0]
        return lower, upper

    def alternatives(self, level: float) -> tuple[Array, Array, Array]:
        """The lower and upper ends of each interval that u can give, and its probability."""
        tail, cuts = (1 - level) / 2, [np.array([0.0, 1.0])]
        for crossing in (tail, 1 - tail):
            first, last = self._first_below(crossing, cuts[0], 0)
            least, most = self._ends(np.round(np.linspace(first - 1, last + 1, 200)))
            cuts.append(np.clip(np.nan_to_num((crossing - least) / (most - least)), 0, 1))
        edges = np.unique(np.concatenate(cuts))
        lower, upper = self._intervals(tail, (edges[1:] + edges[:-1]) / 2)
        return lower, upper, np.diff(edges)
