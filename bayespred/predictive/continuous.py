"""What all predictives with a density share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from bayespred.numerics import Array
from bayespred.numerics.climb import least_on
from bayespred.predictive.base import Predictive


class ContinuousPredictive(Predictive):
    """Subclasses give `_ppf`, `_cdf` and `_density`."""

    def _moment(self, order: int, about: float = 0.0) -> float:
        # ∫ (ppf(p) − about)^order dp by the trapezoidal rule in the log-odds of p.
        p = special.expit(np.linspace(-32, 32, 129))
        return float(np.average((self._ppf(p) - about) ** order, weights=p * (1 - p)))

    def _shortest(self, level: float) -> tuple[float, float]:
        def width(below: Array) -> Array:
            return self._ppf(below + level) - self._ppf(below)

        below = _least_on(width, 1 - level)
        if below < 1e-9 * (1 - level) and np.isfinite(self.floor):
            return self.floor, self._upper(1 - level)
        lower, upper = self._ppf(np.array([below, below + level]))
        return lower, upper

    def _mode(self) -> float:
        # A mixture over the scale can have an unbounded spike of no mass at the floor, so the
        # search keeps to the central 99.9% and goes to the floor only if the density leads there.
        share = _least_on(lambda p: -self._density(self._ppf(5e-4 + p)), 0.999)
        if share < 1e-9 and np.isfinite(self.floor):
            return self.floor
        return self._ppf(np.array([5e-4 + share]))[0]


def _least_on(cost: Callable[[Array], Array], end: float) -> float:
    return least_on(cost, 1e-10 * end, (1 - 1e-10) * end)


class StudentT(ContinuousPredictive):
    """centre + spread · T with `freedom` degrees of freedom, or its exponential if `logged`."""

    def __init__(self, centre: float, spread: float, freedom: float, *, logged: bool) -> None:
        self._centre, self._spread, self._freedom, self._logged = centre, spread, freedom, logged
        self.floor, self.finite_moments = (0.0, 0.0) if logged else (-np.inf, freedom)

    def _t(self, y: Array) -> Array:
        return ((np.log(np.maximum(y, 0)) if self._logged else y) - self._centre) / self._spread

    def _ppf(self, p: Array) -> Array:
        value = self._centre + self._spread * special.stdtrit(self._freedom, p)
        return np.exp(value) if self._logged else value

    def _cdf(self, y: Array) -> Array:
        return special.stdtr(self._freedom, self._t(y))

    def _sf(self, y: Array) -> Array:
        return special.stdtr(self._freedom, -self._t(y))

    def _density(self, y: Array) -> Array:
        nu = self._freedom
        kernel = np.exp(
            -(nu + 1) / 2 * np.log1p(self._t(y) ** 2 / nu) - special.betaln(nu / 2, 0.5)
        )
        density = kernel / (self._spread * np.sqrt(nu))
        return np.where(y > 0, density / y, 0) if self._logged else density

    def _moment(self, order: int, about: float = 0.0) -> float:
        if order == 1:
            return self._centre - about
        return self._spread**2 * self._freedom / (self._freedom - 2) + (self._centre - about) ** 2


class Lomax(ContinuousPredictive):
    """P(Y > y) = (1 + y/scale)^−shape: an exponential whose rate is gamma."""

    floor = 0.0

    def __init__(self, shape: float, scale: float) -> None:
        self._shape, self._scale = shape, scale
        self.finite_moments = shape

    def _logsf(self, y: Array) -> Array:
        return -self._shape * np.log1p(np.maximum(y, 0) / self._scale)

    def _ppf(self, p: Array) -> Array:
        return self.beyond(np.log1p(-p))

    def beyond(self, logsf: Array) -> Array:
        """The value that is exceeded with this log-probability."""
        return self._scale * np.expm1(-logsf / self._shape)

    def _cdf(self, y: Array) -> Array:
        return -np.expm1(self._logsf(y))

    def _sf(self, y: Array) -> Array:
        return np.exp(self._logsf(y))

    def _density(self, y: Array) -> Array:
        return np.where(y < 0, 0, self._shape * self._sf(y) / (self._scale + y))

    def _moment(self, order: int, about: float = 0.0) -> float:
        mean = self._scale / (self._shape - 1)
        if order == 1:
            return mean - about
        return mean**2 * self._shape / (self._shape - 2) + (mean - about) ** 2
