"""The weights of a set of draws, and the error of an average over them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from bayespred.numerics import Array, weighted_quantile

_BATCHES = 40
#: A tail needs about this many effective draws in it before its quantile can be trusted.
DRAWS_IN_TAIL = 5
#: The width over which a step is smoothed, in normal scores: a few spacings of a fine lattice.
_SMOOTHING = 0.13
#: A rule with fewer nodes than this is too coarse for that width.
_FINE_RULE = 2000
#: With more weight than this on equal values there is an atom, which smoothing would blur.
_TIED = 1e-3
_GROUPS = 8000


@dataclass(frozen=True)
class Weights:
    """Weights that sum to 1, on independent draws, on Markov chains, or on quadrature nodes.

    Attributes:
        first_run: Where two independent runs were pooled, a mask of the draws from the first.
    """

    values: Array
    source: Literal["independent", "chain", "rule"] = "independent"
    first_run: Array | None = None

    @classmethod
    def equal(cls, size: int, source: Literal["independent", "chain"] = "independent") -> Weights:
        return cls(np.full(size, 1 / size), source)

    def among(self, draws: Array) -> Weights:
        """Of these draws alone."""
        first = None if self.first_run is None else self.first_run[draws]
        return Weights(self.values[draws] / self.values[draws].sum(), first_run=first)

    @property
    def of_first_run(self) -> Array:
        """The weights, with 0 for a second run's draws."""
        return self.values if self.first_run is None else self.values * self.first_run

    @property
    def random(self) -> bool:
        return self.source != "rule" and self.values.size > 1

    @property
    def effective_size(self) -> float:
        return float(1 / (self.values @ self.values))

    @property
    def resolution(self) -> float:
        """The least tail probability that these draws resolve when they alone carry the tail."""
        return DRAWS_IN_TAIL / self.effective_size if self.random else 0.0

    def error(self, terms: Array) -> Array:
        """The standard error of `terms @ values`; by batch means for chains."""
        if not self.random:
            return np.zeros(terms.shape[:-1])
        parts = (terms - (terms @ self.values)[..., None]) * self.values
        if self.source == "chain" and self.values.size >= 2 * _BATCHES:
            starts = np.linspace(0, self.values.size, _BATCHES, endpoint=False).astype(int)
            parts = np.add.reduceat(parts, starts, axis=-1)
        groups = parts.shape[-1]
        return np.sqrt((parts**2).sum(axis=-1) * groups / (groups - 1))

    def chance_below(self, values: Array, limit: float) -> float:
        """P(value ≤ limit), for a smooth function of the parameters with `values` at the draws."""
        rough = float((values <= limit) @ self.values)
        smooth = self._smoothed(values, rough)
        return rough if smooth is None else float(np.clip(smooth.cdf(smooth.scaled(limit)), 0, 1))

    def quantile(self, values: Array, p: float) -> float:
        """The inverse of `chance_below`. Positive values of wide range are best given as logs."""
        if (smooth := self._smoothed(values, p)) is not None:
            from scipy.optimize import brentq

            ends = smooth.near - smooth.width, smooth.near + smooth.width
            if smooth.cdf(ends[0]) < p < smooth.cdf(ends[1]):
                return smooth.unscaled(brentq(lambda u: smooth.cdf(u) - p, *ends, xtol=1e-10))
        return float(weighted_quantile(values, self.values, p))

    def quantiles(self, values: Array, p: Array) -> Array:
        """`quantile` at each p, for any function of the parameters, even one with flat parts."""
        if self.source != "rule":
            return weighted_quantile(values, self.values, p)
        order = np.argsort(values)
        values, weights = values[order], self.values[order]
        if weights[1:] @ (values[1:] == values[:-1]) > _TIED:
            return weighted_quantile(values, weights, p)
        logged = values[0] > 0
        scaled = np.log(values) if logged else values
        # Neighbours far closer than the kernel's width can stand at their mean, which saves time.
        starts = np.arange(0, values.size, max(1, values.size // _GROUPS))
        mass, moment = (np.add.reduceat(terms, starts) for terms in (weights, weights * scaled))
        means = np.where(mass > 0, moment / mass, scaled[starts])
        found = np.reshape([Weights(mass, "rule").quantile(means, q) for q in p.ravel()], p.shape)
        return np.exp(found) if logged else found

    def _smoothed(self, values: Array, p: float) -> _SmoothedSteps | None:
        if self.source != "rule" or self.values.size < _FINE_RULE or not 1e-9 < p < 1 - 1e-9:
            return None
        smooth = _SmoothedSteps(values, self.values, p)
        return smooth if 0 < smooth.width < np.inf else None


class _SmoothedSteps:
    """The cdf of values at quadrature nodes, near its p quantile.

    A rule that integrates smooth functions to many digits gets only about three for a step. So the
    step is replaced by the integral of a Gaussian kernel of order six,
    which is smooth, and whose bias falls as the sixth power of its width.
    """

    def __init__(self, values: Array, weights: Array, p: float) -> None:
        score = special.ndtri(p)
        scores = np.array([-1, 0, 1, score - _SMOOTHING, score, score + _SMOOTHING])
        rough = weighted_quantile(values, weights, special.ndtr(scores))
        self._centre, self._spread = rough[1], rough[2] - rough[0]
        self._values, self._weights = self.scaled(values), weights
        before, self.near, after = (self.scaled(value) for value in rough[3:])
        self.width = (after - before) / 2

    def scaled(self, values: Array | float) -> Array:
        """A scale that draws long tails in, so that one width suits the kernel's whole reach."""
        return np.arcsinh((values - self._centre) / self._spread)

    def unscaled(self, scaled: float) -> float:
        return float(self._centre + self._spread * np.sinh(scaled))

    def cdf(self, scaled: Array | float) -> float:
        z = (scaled - self._values) / self.width
        close = np.abs(z) < 8
        u = z[close]
        steps = special.ndtr(u) + u * (7 - u * u) / 8 * np.exp(-u * u / 2) / np.sqrt(2 * np.pi)
        return float(steps @ self._weights[close] + (z >= 8) @ self._weights)
