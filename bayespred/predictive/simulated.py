"""The predictive of a method that has only simulated values, and no cdf to average."""

from __future__ import annotations

import numpy as np

from bayespred.numerics import Array
from bayespred.predictive.continuous import ContinuousPredictive
from bayespred.predictive.weights import Weights


class Simulated(ContinuousPredictive):
    """The cdf joins the sorted values by straight lines, the i-th of B at i/(B + 1)."""

    def __init__(self, values: Array) -> None:
        self._values = np.sort(values)
        self._levels = np.arange(1, values.size + 1) / (values.size + 1)
        self.resolution = Weights.equal(values.size).resolution

    def _ppf(self, p: Array) -> Array:
        return np.interp(p, self._levels, self._values)

    def _cdf(self, y: Array) -> Array:
        return np.interp(y, self._values, self._levels, 0.0, 1.0)

    def _density(self, y: Array) -> Array:
        """The cdf's slope over a window that narrows as the values grow in number."""
        quartiles = self._ppf(np.array([0.25, 0.75]))
        half = 1.4 * np.ptp(quartiles) * self._values.size**-0.2
        return (self._cdf(y + half) - self._cdf(y - half)) / (2 * half)

    def _moment(self, order: int, about: float = 0.0) -> float:
        return float(np.mean((self._values - about) ** order))

    def _cdf_error(self, y: Array) -> Array:
        cdf = self._cdf(y)
        return np.sqrt(cdf * (1 - cdf) / self._values.size)
