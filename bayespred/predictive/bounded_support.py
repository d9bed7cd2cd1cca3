"""Closed-form predictives of the families whose support ends at a parameter."""

from __future__ import annotations

import numpy as np

from bayespred.numerics import Array
from bayespred.predictive.continuous import ContinuousPredictive, Lomax


class BeyondThreshold(ContinuousPredictive):
    """For the two-parameter exponential: a Lomax tail on each side of the least of n values.

    A new value is below `least` with probability 1/(n + 1), by a distance n times smaller.
    """

    def __init__(self, least: float, n: float, freedom: float, total: float) -> None:
        self._least, self._share, self.finite_moments = least, 1 / (n + 1), freedom
        self._below, self._above = Lomax(freedom, total / n), Lomax(freedom, total)

    def _cdf(self, y: Array) -> Array:
        gap, share = y - self._least, self._share
        return share * self._below._sf(-gap) + (1 - share) * self._above._cdf(gap)

    def _sf(self, y: Array) -> Array:
        gap, share = y - self._least, self._share
        return share * self._below._cdf(-gap) + (1 - share) * self._above._sf(gap)

    def _density(self, y: Array) -> Array:
        gap, share = y - self._least, self._share
        return np.where(
            gap < 0, share * self._below._density(-gap), (1 - share) * self._above._density(gap)
        )

    def _ppf(self, p: Array) -> Array:
        share = self._share
        below = self._below.beyond(np.log(p / share))
        above = self._above.beyond(np.log1p(-p) - np.log1p(-share))
        return self._least + np.where(p < share, -below, above)

    def _mode(self) -> float:
        return self._least

    def _moment(self, order: int, about: float = 0.0) -> float:
        below = (-1) ** order * self._below._moment(order, self._least - about)
        return self._share * below + (1 - self._share) * self._above._moment(
            order, about - self._least
        )


class BeyondLargest(ContinuousPredictive):
    """For the uniform: flat up to the largest of n values, then a Pareto tail of mass 1/(n + 1)."""

    floor = 0.0

    def __init__(self, largest: float, n: float) -> None:
        self._largest, self._n, self.finite_moments = largest, n, n

    def _cdf(self, y: Array) -> Array:
        ratio, n = np.maximum(y, 0) / self._largest, self._n
        return np.where(ratio <= 1, ratio * n / (n + 1), 1 - ratio**-n / (n + 1))

    def _sf(self, y: Array) -> Array:
        return np.where(
            y > self._largest, (self._largest / y) ** self._n / (self._n + 1), 1 - self._cdf(y)
        )

    def _density(self, y: Array) -> Array:
        n = self._n
        return (y >= 0) * n / (n + 1) / self._largest * np.maximum(y / self._largest, 1) ** -(n + 1)

    def _ppf(self, p: Array) -> Array:
        n = self._n
        return self._largest * np.where(
            p <= n / (n + 1), p * (n + 1) / n, ((n + 1) * (1 - p)) ** (-1 / n)
        )

    def _shortest(self, level: float) -> tuple[float, float]:
        return 0.0, self._upper(1 - level)

    def _mode(self) -> float:
        """The middle of the flat top."""
        return self._largest / 2

    def _moment(self, order: int, about: float = 0.0) -> float:
        def raw(k: int) -> float:
            return self._largest**k * self._n / (self._n - k) / (k + 1)

        return raw(1) - about if order == 1 else raw(2) - 2 * about * raw(1) + about**2
