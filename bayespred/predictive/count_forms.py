"""Counts with a formula for their mass, at any size.

Every mass is written as a product of Poisson terms, each near its own mean, so that nothing
large has to cancel.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred.numerics import Array
from bayespred.numerics.sums import SHORT, PartialSums, Term, log_poisson, stirling, window
from bayespred.predictive.discrete import CountPredictive, TabulatedCount, WideCount

#: Stands for a shape of 0, at which the fiducial formula is 0 × ∞.
_TINY = 1e-12


class SummedCount(WideCount):
    """A count with mass proportional to `mass`, and next to none outside [low, high]."""

    def __init__(self, mass: Term, low: float, high: float, ceiling: float) -> None:
        self._mass, self._range, self.ceiling = mass, (low, high, ceiling), ceiling
        self._sums = PartialSums(mass, *self._range)

    def _cdf_at(self, y: Array) -> Array:
        return self._sums.split(y)[0] / self._sums.total

    def _sf(self, y: Array) -> Array:
        return self._sums.split(np.floor(y))[1] / self._sums.total

    def _density(self, y: Array) -> Array:
        possible = (y == np.floor(y)) & (y >= self._range[0]) & (y <= self._range[1])
        return np.where(possible, self._mass(np.clip(y, *self._range[:2])) / self._sums.total, 0)

    def _moment(self, order: int, about: float = 0.0) -> float:
        weighted = PartialSums(lambda y: (y - about) ** order * self._mass(y), *self._range)
        return weighted.total / self._sums.total


def _from_mass(mass: Term, low: float, high: float, ceiling: float) -> CountPredictive:
    if high - low > SHORT:
        return SummedCount(mass, low, high, ceiling)
    return TabulatedCount(int(low), mass(np.arange(low, high + 1)), ceiling)


def _scaled(log_mass: Term, centre: float) -> Term:
    peak = log_mass(np.array([np.floor(centre), np.ceil(centre)])).max()
    return lambda y: np.exp(log_mass(y) - peak)


def from_log_mass(log_mass: Term, centre: float, ceiling: float = np.inf) -> CountPredictive:
    """The count whose log mass, up to a constant, is a smooth function that peaks near `centre`."""
    return _from_mass(_scaled(log_mass, centre), *window(log_mass, centre, ceiling), ceiling)


def poisson(mean: float) -> CountPredictive:
    return from_log_mass(lambda y: log_poisson(y, np.array(mean)), mean)


def binomial(m: float, p: float) -> CountPredictive:
    means = np.array(m * p), np.array(m * (1 - p))
    return from_log_mass(
        lambda y: log_poisson(y, means[0]) + log_poisson(m - y, means[1]), m * p, m
    )


def _log_rising(y: Array, shape: float, future: float, past: float) -> Array:
    """The log of Γ(y + shape)/y! · (future/(future + past))^y, up to a constant."""
    total = y + shape
    rate = total / (future + past)
    split = log_poisson(y, future * rate) + log_poisson(np.array(shape), past * rate)
    return split + stirling(total) - np.log(total)


def negative_binomial(shape: float, scale: float) -> CountPredictive:
    """A Poisson count whose mean is gamma with this shape and scale. Shape 0 is the count 0."""
    if shape == 0:
        return TabulatedCount(0, np.ones(1))
    return from_log_mass(lambda y: _log_rising(y, shape, scale, 1.0), shape * scale)


def _log_beta_binomial(m: float, a: float, b: float) -> Term:
    return lambda y: _log_rising(y, a, m, a + b) + _log_rising(m - y, b, m, a + b)


def beta_binomial(m: float, a: float, b: float) -> CountPredictive:
    """A binomial count whose p is Beta(a, b). A shape of 0 puts all the mass at one end."""
    if a == 0 or b == 0:
        return TabulatedCount(0 if a == 0 else int(m), np.ones(1), m)
    return from_log_mass(_log_beta_binomial(m, a, b), m * (a / (a + b)), m)


def _digamma_gain(shape: float, step: Array) -> Array:
    """ψ(shape + step) − ψ(shape), also where the step is small beside the shape."""
    if shape < 1e5:
        return special.digamma(shape + step) - special.digamma(shape)
    return np.log1p(step / shape) + step / (2 * shape * (shape + step))


def binomial_fiducial(m: float, x: float, n: float) -> CountPredictive:
    """A binomial count whose p is uniform between the x-th and next of n ordered uniforms.

    Given how many of the m trials fall in that gap, any number of them is equally likely to lie
    below p. Summing over the gap leaves P(Y = y) ∝ −∂/∂s P(Z ≤ y) at s = 0, for Z beta-binomial
    with m + 1 trials and shapes x + s and n − x − s: a running sum of Z's mass times its score.
    """
    a, b = max(x, _TINY), max(n - x, _TINY)
    log_mass, centre = _log_beta_binomial(m + 1, a, b), (m + 1) * (x / n)
    mass, (low, high) = _scaled(log_mass, centre), window(log_mass, centre, m + 1)

    def slope(z: Array) -> Array:
        return mass(z) * (_digamma_gain(b, m + 1 - z) - _digamma_gain(a, z))

    sums = PartialSums(slope, low, high, m + 1)

    def fiducial_mass(y: Array) -> Array:
        below, above = sums.split(y)
        return np.maximum(np.where(y < centre, below, -above), 0)

    return _from_mass(fiducial_mass, low, high - 1, m)
