"""Tolerance limits for normal and lognormal values, with or without covariates, by formula."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from bayespred.numerics import Array
from bayespred.numerics.roots import solve_increasing
from bayespred.predictive.base import Predictive
from bayespred.predictive.continuous import StudentT

#: Below this leverage the noncentrality is too large for the noncentral t's algorithm.
LEAST_LEVERAGE = 1e-7


class NormalValue(StudentT):
    """One new value, where μ | σ is N(centre, leverage · σ²) and freedom · s²/σ² is chi-square."""

    def __init__(
        self, centre: float, s: float, leverage: float, freedom: float, *, logged: bool
    ) -> None:
        super().__init__(centre, s * np.sqrt(1 + leverage), freedom, logged=logged)
        self.s, self.leverage, self.freedom = s, leverage, freedom

    def at_factor(self, factor: float) -> float:
        """centre + factor · s, on the scale of the data."""
        value = self._centre + factor * self.s
        return float(np.exp(value) if self._logged else value)


class NormalTolerance(Predictive):
    """centre ± K·s. With h the leverage, one side has K = √h · t(ν, z/√h), a noncentral t quantile.

    For two sides K solves E P(χ² > ν r²/K²) = γ, where ±r holds the share `content` of a unit
    normal whose mean is N(0, h). `general` gives the same limits from draws.
    """

    def __init__(self, content: float, one: NormalValue, general: Callable[[], Predictive]) -> None:
        self._content, self._one, self._general, self.floor = content, one, general, one.floor

    def _ppf(self, p: Array) -> Array:
        raise self._limits_only("median or quantiles")

    def _factor(self, tail: float) -> float:
        from scipy.stats import nct

        root = np.sqrt(self._one.leverage)
        return root * nct.isf(tail, self._one.freedom, special.ndtri(self._content) / root)

    def _lower(self, tail: float) -> float:
        return self._one.at_factor(-self._factor(tail))

    def _upper(self, tail: float) -> float:
        return self._one.at_factor(self._factor(tail))

    def _half_widths(self, means: Array) -> Array:
        outside = 1 - self._content

        def gap(r: Array) -> tuple[Array, Array]:
            left_out = special.ndtr(means - r) + special.ndtr(-means - r)
            density = np.exp(-((r - means) ** 2) / 2) + np.exp(-((r + means) ** 2) / 2)
            return np.log(outside / left_out), density / np.sqrt(2 * np.pi) / left_out

        widest = means - special.ndtri(outside / 2)
        return solve_increasing(gap, np.zeros(means.size), widest, widest)

    def _equal_tailed(self, tail: float) -> tuple[float, float]:
        from scipy.optimize import brentq

        leverage, freedom = self._one.leverage, self._one.freedom
        # The integrand sharpens as σ becomes better known than μ.
        nodes = int(min(200 + 40 * np.sqrt(freedom * leverage), 1e5))
        z = (np.arange(nodes) + 0.5) * 9 / nodes
        weights = special.softmax(-z * z / 2)
        squares = freedom * self._half_widths(np.sqrt(leverage) * z) ** 2

        def excess(log_factor: float) -> float:
            return special.chdtr(freedom, squares * np.exp(-2 * log_factor)) @ weights - 2 * tail

        factor = np.exp(brentq(excess, -60, 300, xtol=1e-12))
        return self._one.at_factor(-factor), self._one.at_factor(factor)

    def chances(self, lower: float, upper: float) -> tuple[float, float, float]:
        """The chances that both limits hold, that the lower alone does, and the upper alone."""
        return self._general().chances(lower, upper)
