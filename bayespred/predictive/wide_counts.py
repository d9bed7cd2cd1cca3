"""Mixtures of counts in which some draws spread too far to tabulate.

A posterior for the rate of an unseen unit, or for a rising trend, has draws that predict billions
of events. They weigh little, but they own the far tail, so they cannot be dropped. Each is given
the shifted gamma distribution with its first three cumulants, which a sum of negative binomials
approaches both when it is large and when one very dispersed term dominates it.
"""

from __future__ import annotations

from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from bayespred.numerics import Array, Real, blocks, weighted_quantile
from bayespred.predictive.averaged import Averaged
from bayespred.predictive.count_laws import CalibratedCount, CountLaw, CountMixture
from bayespred.predictive.discrete import CountPredictive
from bayespred.predictive.weights import Weights

#: A draw's reach is the width of its table. Up to the first it is always tabulated; beyond the
#: second, only if it is the one draw there is; beyond the third, never.
_NARROW, _WIDE, _WIDEST = 2.0**12, 2.0**16, 2.0**23
#: The lightest draws, of this weight in all, are not worth a table.
_SLIGHT = 1e-7
#: The summed reach of one mixture's tables, about a second's work. The heaviest draws come first.
_WORK = 1.5e7
_LANDMARKS = special.expit(np.linspace(-9, 9, 25))


class WideCountLaw(CountLaw):
    """A `CountLaw` whose draws may be of any size."""

    widest = 4 * _NARROW

    @cached_property
    def outline(self) -> Array:
        """Each draw's first three cumulants and its reach, shape (4, draws)."""
        parts = []
        for _, means, p in self._blocks():
            spread = means * (1 - p)
            variance = spread.sum(axis=0)
            odds = np.where(means > 0, -p, 0).max(axis=0, initial=0)
            third = (spread * (1 - 2 * p)).sum(axis=0)
            parts.append((means.sum(axis=0), variance, third, 16 * variance**0.5 + 30 * odds))
        return np.concatenate(parts, axis=1)

    def moments(self) -> tuple[Array, Array]:
        return self.outline[0], self.outline[1]

    def split(self, weights: Array) -> tuple[Array, Array]:
        """The draws to tabulate, and the others."""
        mean, _, _, reach = self.outline
        centre, usual = (weighted_quantile(x, weights, 0.5) for x in (mean, reach))
        near = reach <= (np.clip(8 * usual, _NARROW, _WIDE) if self.size > 1 else _WIDEST)
        near &= np.abs(mean - centre) <= _WIDEST / 4
        order = np.argsort(weights)
        near[order[np.cumsum(weights[order]) < _SLIGHT]] = False
        order = np.argsort(-weights / (reach + 1))
        near[order[np.cumsum((reach * near)[order]) > _WORK]] = False
        return np.flatnonzero(near), np.flatnonzero(~near)

    def gammas(self, draws: Array | slice = slice(None)) -> tuple[Array, Array, Array]:
        """The shape, scale and shift of the gamma distribution that stands in for each draw."""
        mean, variance, third, _ = self.outline[:, draws]
        variance = np.maximum(variance, 1e-30)
        scale = np.maximum(third / variance, 1) / 2
        return variance / scale**2, scale, mean - variance / scale

    def sample(self, rng: np.random.Generator) -> Array:
        """One value for each draw: a Poisson count whose mean is a sum of gammas."""
        values = np.empty(self.size)
        for part, means, p in self._blocks():
            odds, fixed = np.maximum(-p, 1e-30), p == 1
            mean = np.where(fixed, 0, rng.gamma(means / odds) * odds).sum(axis=0)
            count = np.where(mean < 1e15, rng.poisson(np.minimum(mean, 1e15)), mean)
            values[part] = count + (means * fixed).sum(axis=0)
        return values

    def calibrate(self, refitted: Self, true: Self, rng: np.random.Generator) -> CountPredictive:
        """Calibration mends whatever plug-in law it is given, so a wide one need not be exact."""
        if self.outline[3, 0] <= _NARROW / 2:
            return super().calibrate(refitted, true, rng)
        plugin, gammas = (_GammaLaw(law.terms, law.shape) for law in (self, refitted))
        return CalibratedCount(plugin, gammas.log_odds(true.sample(rng), rng.random(true.size)))

    def only(self, draws: Array) -> CountLaw:
        return CountLaw(lambda part: self.terms(draws[part]), (self.shape[0], draws.size))

    def mix(self, weights: Weights) -> CountPredictive:
        near, far = self.split(weights.values)
        return WideMixture(self, weights, near, far) if far.size else CountMixture(self, weights)


class _GammaLaw(WideCountLaw):
    def log_odds(self, y: Array, share: Real) -> Array:
        shape, scale, shift = self.gammas()
        x = (y + share - 0.5 - shift) / scale
        odds = np.log(special.gammainc(shape, np.maximum(x, 0)))
        odds -= np.log(special.gammaincc(shape, np.maximum(x, 0)))
        # Where a tail underflows, the Wilson-Hilferty score keeps the values in order.
        score = np.abs(np.cbrt(x / shape) - 1) * 3 * np.sqrt(shape)
        return np.where(np.abs(odds) < 600, odds, np.sign(odds) * (600 + score))


class WideMixture(CountPredictive, Averaged):
    """P(y) = Σ w P(y | θ): a table for the draws `near`, and shifted gammas for those `far`."""

    def __init__(self, law: WideCountLaw, weights: Weights, near: Array, far: Array) -> None:
        self.law, self.weights, self._near, self._far = law, weights, near, far
        self._far_weights, self._share = weights.values[far], weights.values[near].sum()
        self._table: CountMixture | None = None
        if near.size:
            self._table = CountMixture(law.only(near), weights.among(near))
        self._shape, self._scale, self._shift = law.gammas(far)

    def _far_cdf(self, y: Array) -> Array:
        above = np.maximum(y[:, None] + 0.5 - self._shift, 0)
        return special.gammainc(self._shape, above / self._scale)

    def _cdf_at(self, y: Array) -> Array:
        values, back = np.unique(y, return_inverse=True)
        total = self._share * self._table._cdf(values) if self._table else np.zeros(values.size)
        for part in blocks(values.size, self._far.size):
            total[part] += self._far_cdf(values[part]) @ self._far_weights
        return total[back]

    def _cdf_by_draw(self, y: Array) -> Array:
        result = np.empty((y.size, self.law.size))
        result[:, self._near] = self.law.only(self._near).cdf(y)
        result[:, self._far] = np.where(y[:, None] < 0, 0, self._far_cdf(np.floor(y)))
        return result

    def _cdf_and_first_run(self, y: Array) -> tuple[Array, Array]:
        first = self._far_cdf(y) @ self.weights.of_first_run[self._far]
        if self._table:
            first += self._share * self._table._cdf_and_first_run(y)[1]
        return self._cdf(y), first

    def _first_reaching(self, p: Array) -> Array:
        # The far draws can move the cdf by no more than their weight, which brackets the answer.
        below, above = np.full(p.size, -1.0), np.full(p.size, 2.0**53)
        if self._table:
            least = (p - self._far_weights.sum()) / self._share
            below = np.where(least > 0, self._table._first_reaching(least) - 1, below)
            above = np.where(p < self._share, self._table._first_reaching(p / self._share), above)
        while (open_ := np.flatnonzero(above - below > 1)).size:
            low, high = below[open_], above[open_]
            middle = np.where(high > 4 * (low + 2), np.sqrt((low + 2) * high), (low + high) / 2)
            middle = np.clip(np.floor(middle), low + 1, high - 1)
            reached = self._cdf_at(middle) >= p[open_]
            above[open_] = np.where(reached, middle, high)
            below[open_] = np.where(reached, low, middle)
        return np.where(above < 2.0**53, above, np.inf)

    def _landmarks(self) -> Array:
        if self._table and self._share > 0.99:
            return np.unique(self._table._first_reaching(_LANDMARKS))
        return np.unique(self._first_reaching(_LANDMARKS[::4]))

    def _moment(self, order: int, about: float = 0.0) -> float:
        weights = self.weights.values
        terms = self.law.moment(order, about) * weights
        # A sum that rests on draws of next to no weight belongs to a divergent integral.
        slight = terms[weights < 1e-8 * weights.max()].sum()
        return np.inf if slight > 0.01 * terms.sum() else float(terms.sum())

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        values = self._table._rvs(size, rng) if self._table else np.zeros(size)
        beyond = np.flatnonzero(rng.random(size) >= self._share)
        chosen = rng.choice(
            self._far.size, beyond.size, p=self._far_weights / self._far_weights.sum()
        )
        far = self._shift[chosen] + rng.gamma(self._shape[chosen], self._scale[chosen])
        values[beyond] = np.clip(np.rint(far), 0, 2.0**53)
        return values
