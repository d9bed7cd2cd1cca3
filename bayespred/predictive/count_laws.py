"""The law of a future count, and the predictives made from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from bayespred.numerics import BLOCK, Array, Real, blocks, stratified_levels
from bayespred.predictive import count_sum
from bayespred.predictive.averaged import Averaged
from bayespred.predictive.discrete import CountPredictive, TabulatedCount, check_support
from bayespred.predictive.laws import Law
from bayespred.predictive.weights import Weights


@dataclass(frozen=True)
class CountLaw(Law):
    """For each draw, a sum of independent counts (see `count_sum`).

    Attributes:
        terms: From an index of draws to the terms' means and their p, each (terms, draws) or
            broadcastable to it. A function, so that a large fleet is never held for all draws.
        shape: The number of terms and of draws.
        ceiling: The largest possible count.
    """

    terms: Callable[[Array | slice], tuple[Array, Array]]
    shape: tuple[int, int]
    ceiling: float = np.inf
    #: Tails whose own table would be wider than this are approximated.
    widest: ClassVar[float] = np.inf

    @classmethod
    def of(cls, means: Array, p: Real, ceiling: float = np.inf) -> CountLaw:
        means, p = np.broadcast_arrays(means, p)
        return cls(
            lambda draws: (means[:, draws], p[:, draws]), (len(means), means.shape[1]), ceiling
        )

    @property
    def size(self) -> int:
        return self.shape[1]

    def _blocks(self) -> Iterator[tuple[slice, Array, Array]]:
        for part in blocks(self.size, self.shape[0], 8 * BLOCK):
            means, p = np.broadcast_arrays(*self.terms(part))
            yield part, means, p

    def tables(self) -> Iterator[tuple[Array, Array, Array]]:
        """Draw indices, the first value of each one's table, and the pmfs by row."""
        done, sized = 0, False
        for part, means, p in self._blocks():
            for draws, first, pmf in count_sum.tables(means, p):
                done += pmf.size
                # Sizing the whole job takes another pass over the terms, so only a long one is sized.
                if not sized and done > count_sum.MAX_TABULATED / 100:
                    widths = (count_sum.windows(*terms)[0].sum() for _, *terms in self._blocks())
                    count_sum.check_work(sum(widths))
                    sized = True
                yield part.start + draws, first, pmf

    def moments(self) -> tuple[Array, Array]:
        """Each draw's mean and variance."""
        parts = [(m.sum(axis=0), (m * (1 - p)).sum(axis=0)) for _, m, p in self._blocks()]
        mean, variance = np.concatenate(parts, axis=1)
        return mean, variance

    def moment(self, order: int, about: float) -> Array:
        """Each draw's first or second moment about a point."""
        mean, variance = self.moments()
        return (mean - about) ** order + (order == 2) * variance

    def cdf(self, y: Array) -> Array:
        """Shape (values, draws)."""
        result = np.empty((y.size, self.size))
        for draws, first, pmf in self.tables():
            index = y[:, None] - first
            column = np.clip(index, 0, pmf.shape[1] - 1).astype(int)
            result[:, draws] = np.where(
                index < 0, 0, pmf.cumsum(axis=1)[np.arange(draws.size), column]
            )
        return result

    def quantile(self, u: Array) -> Array:
        """Each draw's quantile at its own level."""
        result = np.empty(self.size)
        for draws, first, pmf in self.tables():
            result[draws] = first + (pmf.cumsum(axis=1) < u[draws, None]).sum(axis=1)
        return np.minimum(result, self.ceiling)

    def log_odds(self, y: Array, share: Real) -> Array:
        """The log-odds of P(Y < y) + share · P(Y = y): one y per draw, or many for one draw."""
        masses = np.empty((3, y.size))
        if self.size == 1:
            means, p = np.broadcast_arrays(*self.terms(slice(None)))
            for part in blocks(y.size, len(means), 8 * BLOCK):
                repeats = (1, part.stop - part.start)
                masses[:, part] = count_sum.log_masses(
                    np.tile(means, repeats), np.tile(p, repeats), y[part], self.widest
                )
        else:
            for part, means, p in self._blocks():
                masses[:, part] = count_sum.log_masses(means, p, y[part], self.widest)
        below, at, above = masses
        odds = np.logaddexp(below, at + np.log(share)) - np.logaddexp(above, at + np.log1p(-share))
        return np.where(np.isnan(odds), np.inf, odds)

    def mix(self, weights: Weights) -> CountPredictive:
        return CountMixture(self, weights)

    def calibrate(self, refitted: Self, true: Self, rng: np.random.Generator) -> CountPredictive:
        # Futures are stratified over their levels, which removes most of the noise they add.
        levels = stratified_levels(true.size, rng)
        return CalibratedCount(
            self, refitted.log_odds(true.quantile(levels), rng.random(true.size))
        )


class CountMixture(TabulatedCount, Averaged):
    """P(y) = Σ w P(y | θ)."""

    def __init__(self, law: CountLaw, weights: Weights) -> None:
        self.law, self.weights = law, weights
        # A pooled run's own table is kept as well, which saves its check a second pass.
        parts = [weights.values] + [weights.of_first_run] * (weights.first_run is not None)
        start, totals = 0, np.zeros((len(parts), 0))
        for draws, first, pmf in law.tables():
            low, high, size = first.min(), first.max() + pmf.shape[1], totals.shape[1]
            if not size:
                start = low
            before, after = max(start - low, 0), max(high - start - size, 0)
            if before or after:
                check_support(size + before + after)
                start, totals = start - before, np.pad(totals, ((0, 0), (before, after)))
            for total, part in zip(totals, parts, strict=True):
                used = slice(None) if part[draws].all() else part[draws] > 0
                _add_rows(total, first[used] - start, pmf[used], part[draws][used])
        if np.isfinite(law.ceiling):
            totals = totals[:, : int(law.ceiling) - start + 1]
        self._first_run_pmf = totals[-1]
        super().__init__(start, totals[0], law.ceiling)

    def _cdf_and_first_run(self, y: Array) -> tuple[Array, Array]:
        running = np.cumsum(self._first_run_pmf)
        return self._cdf(y), self._look_up(running, y, 0.0, running[-1])

    def _cdf_by_draw(self, y: Array) -> Array:
        return self.law.cdf(y)

    def _landmarks(self) -> Array:
        return self._first + np.arange(float(self._pmf.size))

    def _moment(self, order: int, about: float = 0.0) -> float:
        return float(self.law.moment(order, about) @ self.weights.values)


def _add_rows(total: Array, offsets: Array, pmf: Array, weights: Array) -> None:
    width = pmf.shape[1]
    if not offsets.any():
        total[:width] += weights @ pmf
    elif width > 512:
        for offset, row, weight in zip(offsets, pmf, weights, strict=True):
            total[offset : offset + width] += weight * row
    else:
        np.add.at(
            total, (offsets[:, None] + np.arange(width)).ravel(), (weights[:, None] * pmf).ravel()
        )


class CalibratedCount(CountPredictive):
    """F(y) = H(G(y | θ̂)), with H the bootstrap cdf of the plug-in level that the future reaches.

    That level is spread evenly over the jump of G, so H is uniform, and F the plug-in cdf, when
    the parameters are known. Levels are log-odds: as probabilities they round to 1 for a fleet.
    """

    def __init__(self, plugin: CountLaw, log_odds: Array) -> None:
        self._plugin, self._log_odds = plugin, np.sort(log_odds)
        self.ceiling = plugin.ceiling
        self.resolution = Weights.equal(log_odds.size).resolution

    def _cdf_at(self, y: Array) -> Array:
        values, back = np.unique(y, return_inverse=True)
        return self.coverage(self._plugin.log_odds(values, 1.0))[back]

    def coverage(self, log_odds: Array) -> Array:
        """H: the share of the resamples' futures at or below each plug-in level."""
        return np.searchsorted(self._log_odds, log_odds, side="right") / self._log_odds.size

    def _first_reaching(self, p: Array) -> Array:
        if np.isfinite(self.ceiling):
            return super()._first_reaching(p)
        # Far-out tables are wide, so bracket by doubling rather than searching up to 2^53.
        mean, variance = self._plugin.moments()
        top = np.ceil(mean + 4 * np.sqrt(variance) + 4)
        while self._cdf(top)[0] < p.max():
            if top[0] > 1e3 * (mean[0] + 100):
                found = self.labelled(ceiling=top[0])._first_reaching(p)
                return np.where(found < top[0], found, np.inf)
            top = 2 * top
        return self.labelled(ceiling=top[0])._first_reaching(p)

    def _cdf_error(self, y: Array) -> Array:
        cdf = (self._cdf(y) + self._cdf(y - 1)) / 2
        return np.sqrt(cdf * (1 - cdf) / self._log_odds.size)

    def _slope(self, ends: Array) -> Array:
        # One value's share of the resamples is too noisy for a large count, so take a band.
        reach = np.floor(np.ptp(ends) / 40) if np.isfinite(ends).all() else 0.0
        return (self._cdf(ends + reach) - self._cdf(ends - reach - 1)) / (2 * reach + 1)

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        y = self._values(1e-9)
        return y[np.minimum(np.searchsorted(self._cdf(y), rng.random(size)), y.size - 1)]
