"""Standardized distributions, with the derivatives that Newton steps need.

All have log-concave densities, which makes the censored log-likelihood concave in (μ/σ, 1/σ).
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bayespred.numerics import Array
from bayespred.numerics.ops import NUMPY, Ops, log1mexp

#: A function of z with its first and second derivatives.
Terms = tuple[Array, Array, Array]

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Standard(ABC):
    @abstractmethod
    def logpdf(self, z: Array, xp: Ops = NUMPY) -> Array: ...

    @abstractmethod
    def logsf(self, z: Array, xp: Ops = NUMPY) -> Array: ...

    @abstractmethod
    def from_logsf(self, logsf: Array) -> Array: ...

    @abstractmethod
    def density_terms(self, z: Array) -> Terms: ...

    @abstractmethod
    def survival_terms(self, z: Array) -> Terms: ...

    @abstractmethod
    def log_mgf(self, t: Array, xp: Ops = NUMPY) -> Array:
        """log E exp(tZ); infinite where it does not exist."""

    mean: float = 0.0

    # The defaults below are for a symmetric distribution.

    def logcdf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return self.logsf(-z, xp)

    def from_logcdf(self, logcdf: Array) -> Array:
        return -self.from_logsf(logcdf)

    def cdf_terms(self, z: Array) -> Terms:
        return _mirror(self.survival_terms(-z))


def _mirror(terms: Terms) -> Terms:
    return terms[0], -terms[1], terms[2]


class Normal(Standard):
    def logpdf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return -0.5 * z * z - _LOG_ROOT_TWO_PI

    def logsf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return xp.log_ndtr(-z)

    def from_logsf(self, logsf: Array) -> Array:
        return -special.ndtri_exp(logsf)

    def density_terms(self, z: Array) -> Terms:
        return self.logpdf(z), -z, np.full(z.shape, -1.0)

    def survival_terms(self, z: Array) -> Terms:
        logsf = self.logsf(z)
        hazard = np.exp(self.logpdf(z) - logsf)
        return logsf, -hazard, hazard * (z - hazard)

    def log_mgf(self, t: Array, xp: Ops = NUMPY) -> Array:
        return t * t / 2


class Logistic(Standard):
    def logpdf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return z - 2 * xp.softplus(z)

    def logsf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return -xp.softplus(z)

    def from_logsf(self, logsf: Array) -> Array:
        return log1mexp(logsf) - logsf

    def density_terms(self, z: Array) -> Terms:
        logsf, slope, curvature = self.survival_terms(z)
        return z + 2 * logsf, 1 + 2 * slope, 2 * curvature

    def survival_terms(self, z: Array) -> Terms:
        logsf = self.logsf(z)
        return logsf, np.expm1(logsf), -np.exp(z + 2 * logsf)

    def log_mgf(self, t: Array, xp: Ops = NUMPY) -> Array:
        inside = xp.where(xp.absolute(t) < 1, t, 0.0)
        return xp.where(xp.absolute(t) < 1, xp.gammaln(1 + inside) + xp.gammaln(1 - inside), np.inf)


class SmallestExtreme(Standard):
    """The log of a unit exponential."""

    mean = -np.euler_gamma

    def logpdf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return z - xp.exp(z)

    def logsf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return -xp.exp(z)

    def logcdf(self, z: Array, xp: Ops = NUMPY) -> Array:
        # Below −40 the cdf is exp(z) to every digit; clipping keeps both branches' gradients finite.
        return xp.where(z < -40, z, xp.log1mexp(-xp.exp(xp.minimum(xp.maximum(z, -41.0), 6.5))))

    def from_logsf(self, logsf: Array) -> Array:
        return np.log(-logsf)

    def from_logcdf(self, logcdf: Array) -> Array:
        return np.where(logcdf < -40, logcdf, np.log(-log1mexp(logcdf)))

    def density_terms(self, z: Array) -> Terms:
        logsf = self.logsf(z)
        return z + logsf, 1 + logsf, logsf

    def survival_terms(self, z: Array) -> Terms:
        logsf = self.logsf(z)
        return logsf, logsf, logsf

    def cdf_terms(self, z: Array) -> Terms:
        hazard = np.exp(np.clip(z, -700, 6.5))
        slope = hazard / np.expm1(hazard)
        return self.logcdf(z), slope, slope * (1 - hazard - slope)

    def log_mgf(self, t: Array, xp: Ops = NUMPY) -> Array:
        return xp.where(t > -1, xp.gammaln(1 + xp.where(t > -1, t, 0.0)), np.inf)


class LargestExtreme(Standard):
    """The mirror image of the smallest extreme value distribution."""

    mean = np.euler_gamma
    _smallest = SmallestExtreme()

    def logpdf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return self._smallest.logpdf(-z, xp)

    def logsf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return self._smallest.logcdf(-z, xp)

    def logcdf(self, z: Array, xp: Ops = NUMPY) -> Array:
        return self._smallest.logsf(-z, xp)

    def from_logsf(self, logsf: Array) -> Array:
        return -self._smallest.from_logcdf(logsf)

    def from_logcdf(self, logcdf: Array) -> Array:
        return -self._smallest.from_logsf(logcdf)

    def density_terms(self, z: Array) -> Terms:
        return _mirror(self._smallest.density_terms(-z))

    def survival_terms(self, z: Array) -> Terms:
        return _mirror(self._smallest.cdf_terms(-z))

    def cdf_terms(self, z: Array) -> Terms:
        return _mirror(self._smallest.survival_terms(-z))

    def log_mgf(self, t: Array, xp: Ops = NUMPY) -> Array:
        return self._smallest.log_mgf(-t, xp)
