"""The generalized extreme value and generalized Pareto distributions, in Coles's (2001) form."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred.families.base import Family
from bayespred.families.location_scale.standard import LargestExtreme
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import Ops

_GUMBEL = LargestExtreme()


def _reduced(z: Array, shape: Array, xp: Ops) -> tuple[Array, Array]:
    """y = log(1 + ξz)/ξ, smooth through ξ = 0; and where z is inside the support."""
    x = shape * z
    inside, small = x > -1, xp.abs(x) < 1e-6
    safe = xp.where(inside, xp.where(small, 1.0, x), 1.0)
    return z * xp.where(small, 1 - x / 2, xp.log1p(safe) / safe), inside


class Extremal(Family):
    """A negative shape ξ means that values are bounded above."""

    regular = False
    aliases = {"xi": "shape", "loc": "location", "mu": "location", "sigma": "scale"}

    def _y(self, t: Array, p: Params, xp: Ops) -> tuple[Array, Array]:
        return _reduced((t - p.get("location", 0.0)) / p["scale"], p["shape"], xp)

    def _value(self, y: Array, p: Params) -> Array:
        grown = np.where(p["shape"] == 0, y, np.expm1(p["shape"] * y) / p["shape"])
        return p.get("location", 0.0) + p["scale"] * grown


class GEV(Extremal):
    """F(x) = exp(−(1 + ξ(x − location)/scale)^(−1/ξ)), the law of a block's largest value."""

    parameters = {"location": "real", "scale": "positive", "shape": "real"}
    floor = -np.inf

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        y, inside = self._y(t, p, xp)
        return xp.where(
            inside, _GUMBEL.logpdf(y, xp) - p["shape"] * y - xp.log(p["scale"]), -np.inf
        )

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        y, inside = self._y(t, p, xp)
        return xp.where(inside, _GUMBEL.logsf(y, xp), xp.where(p["shape"] > 0, 0.0, -np.inf))

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        y, inside = self._y(t, p, xp)
        return xp.where(inside, _GUMBEL.logcdf(y, xp), xp.where(p["shape"] > 0, -np.inf, 0.0))

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        return self._value(_GUMBEL.from_logsf(logsf), p)

    def from_logcdf(self, logcdf: Array, p: Params) -> Array:
        return self._value(_GUMBEL.from_logcdf(logcdf), p)

    def mean(self, p: Params) -> Array:
        shape = np.where(np.abs(p["shape"]) < 1e-8, 1e-8, p["shape"])
        finite = p["location"] + p["scale"] * np.expm1(special.gammaln(1 - shape)) / shape
        return np.where(shape < 1, finite, np.inf)


class GenPareto(Extremal):
    """1 − F(x) = (1 + ξx/scale)^(−1/ξ), the law of excesses x over a high threshold."""

    parameters = {"scale": "positive", "shape": "real"}

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        y, inside = self._y(t, p, xp)
        return xp.where(inside, -(1 + p["shape"]) * y - xp.log(p["scale"]), -np.inf)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        y, inside = self._y(t, p, xp)
        return xp.where(inside, -y, -np.inf)

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        return self._value(-logsf, p)

    def mean(self, p: Params) -> Array:
        return np.where(p["shape"] < 1, p["scale"] / (1 - p["shape"]), np.inf)


FAMILIES = (GEV(), GenPareto())
