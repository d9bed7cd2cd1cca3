"""Sums of a smooth function over billions of integers, and the Poisson terms that they add up."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from bayespred.numerics import Array, Real, blocks

Term = Callable[[Array], Array]

#: A range up to this long is summed term by term.
SHORT = 20_000
#: So are this many integers at each end of the domain, where a term may be far from smooth.
_ONE_BY_ONE = 1024
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_STEPS = np.ceil(2 ** np.arange(0, 53.1, 0.5))


def half_deviance(k: Real, mean: Real) -> Array:
    """k log(k/mean) − (k − mean), without cancellation where the two are large and close."""
    gap = np.subtract(k, mean)
    close = k * np.log1p(gap / mean) - gap
    return np.maximum(np.where(np.abs(gap) < mean / 2, close, special.kl_div(k, mean)), 0)


def stirling(k: Real) -> Array:
    """log k! − (k log k − k)."""
    k = np.asarray(k, float)
    series = np.log(2 * np.pi * k) / 2 + 1 / (12 * k) - 1 / (360 * k**3)
    return np.where(k > 200, series, special.gammaln(k + 1) - special.xlogy(k, k) + k)


def log_poisson(k: Real, mean: Real) -> Array:
    """The log of the Poisson mass, for any real k ≥ 0. `gammaln` alone keeps five digits at 1e9."""
    return -half_deviance(k, mean) - stirling(k)


def window(log_term: Term, centre: float, ceiling: float) -> tuple[float, float]:
    """The integers of [0, ceiling] that matter to the sum and moments of a term peaked near `centre`."""
    offsets = np.concatenate([-_STEPS[::-1], [0], _STEPS])
    probes = np.unique(np.clip(round(centre) + offsets, 0, min(ceiling, 2.0**53)))
    weight = log_term(probes) + 2 * np.log1p(np.abs(probes - centre))
    kept = np.flatnonzero(weight > weight.max() - 70)
    return probes[max(kept[0] - 1, 0)], probes[min(kept[-1] + 1, probes.size - 1)]


class PartialSums:
    """Running sums of `term` over the integers from `low` to `high`, within [0, ceiling].

    A long range is cut into blocks, each summed by Gauss-Legendre quadrature with the first
    Euler-Maclaurin correction, so `term` must take real arguments. The error is about 1e-10.
    """

    def __init__(self, term: Term, low: float, high: float, ceiling: float) -> None:
        self._term = term
        if high - low <= SHORT:
            knots = np.arange(low, high + 1)
        else:
            near = np.append(np.arange(_ONE_BY_ONE), np.floor(_ONE_BY_ONE * 1.25 ** np.arange(135)))
            knots = np.concatenate([near, ceiling - near, np.round(np.linspace(low, high, 257))])
            knots = np.unique(knots[(knots >= low) & (knots <= high)])
        self._knots = np.append(low - 1, knots)
        self._wide = np.append(np.diff(self._knots) > 1, False)
        sums, wide = term(knots), np.flatnonzero(self._wide)
        sums[wide] = self._span(self._knots[wide], knots[wide])
        self._below = np.append(0, np.cumsum(sums))
        self._above = np.append(np.cumsum(sums[::-1])[::-1], 0)
        self.total = float(self._below[-1])

    def _span(self, start: Array, end: Array) -> Array:
        """The sum from `start` + 1 to `end`."""
        result = np.empty(start.size)
        for part in blocks(start.size, _NODES.size):
            a, b = start[part], end[part]
            nodes = (a + b + 1) / 2 + np.outer(_NODES, (b - a) / 2)
            values = self._term(np.vstack([nodes, a, a + 1, b, b + 1]))
            result[part] = (b - a) / 2 * (_WEIGHTS @ values[:-4]) - [1, -1, -1, 1] @ values[
                -4:
            ] / 24
        return result

    def split(self, y: Array) -> tuple[Array, Array]:
        """The sums up to and including y, and beyond it. Each is precise in its own tail."""
        y = np.maximum(y, self._knots[0])
        place = np.searchsorted(self._knots, y, side="right") - 1
        inside, part = self._wide[place], np.zeros(y.shape)
        part[inside] = self._span(self._knots[place[inside]], y[inside])
        return self._below[place] + part, self._above[place] - part
