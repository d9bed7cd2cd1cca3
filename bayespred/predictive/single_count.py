"""The law of one binomial or Poisson count, whose cdf has a formula and so needs no table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred.numerics import Array, Real, stratified_levels
from bayespred.numerics.sums import half_deviance
from bayespred.predictive import count_forms
from bayespred.predictive.averaged import Averaged
from bayespred.predictive.count_laws import CalibratedCount, CountLaw
from bayespred.predictive.discrete import CountPredictive, WideCount
from bayespred.predictive.weights import Weights

#: Above this variance the normal score's approximation is good to about 1e-10, and far quicker.
_LARGE_VARIANCE = 1e5
#: A mixture whose means stay below this is tabulated.
_SMALL_MEAN = 5000


def normal_score(y: Array, mean: Array, trials: float) -> Array:
    """Φ⁻¹(P(Y ≤ y)) for a binomial count, or with infinite `trials` a Poisson one.

    Where the variance is large, or the tail underflows, it is the signed root of the deviance at
    y + ½ with Peizer and Pratt's correction for skewness.
    """
    y, mean = np.broadcast_arrays(y, mean)
    p, middle = mean / trials, y + 0.5
    variance, gap = mean * (1 - p), middle - mean
    half = half_deviance(middle, mean)
    if np.isfinite(trials):
        half += half_deviance(trials - middle, trials - mean)
    per_count = np.where(gap**2 > 1e-8 * variance, np.sqrt(2 * half) / np.abs(gap), variance**-0.5)
    score = (gap + 1 / 6 - p / 3) * per_count / np.sqrt(1 + 1 / (6 * trials))
    exact = (variance < _LARGE_VARIANCE) & (np.abs(score) < 30) & (y >= 0) & (y < trials)
    for upper, sign in ((True, -1), (False, 1)):
        chosen = exact & ((gap > 0) == upper)
        k = y[chosen]
        if np.isfinite(trials):
            tail = (special.betainc if upper else special.betaincc)(k + 1, trials - k, p[chosen])
        else:
            tail = (special.gammainc if upper else special.gammaincc)(k + 1, mean[chosen])
        score[chosen] = sign * special.ndtri(tail)
    score = np.where(variance > 0, score, np.sign(gap) * np.inf)
    return np.where(y < 0, -np.inf, np.where(y >= trials, np.inf, score))


@dataclass(frozen=True)
class SingleCount(CountLaw):
    """Binomial with `ceiling` trials, or Poisson if there is no ceiling."""

    @classmethod
    def with_means(cls, means: Array, trials: float) -> SingleCount:
        return cls(
            lambda draws: (means[None, draws], means[None, draws] / trials), (1, means.size), trials
        )

    @property
    def means(self) -> Array:
        return self.terms(slice(None))[0][0]

    def cdf(self, y: Array) -> Array:
        return special.ndtr(normal_score(y[:, None], self.means, self.ceiling))

    def log_odds(self, y: Array, share: Real) -> Array:
        before, upto = (normal_score(k, self.means, self.ceiling) for k in (y - 1, y))

        def log_blend(sign: int) -> Array:
            return np.logaddexp(
                np.log1p(-share) + special.log_ndtr(sign * before),
                np.log(share) + special.log_ndtr(sign * upto),
            )

        return log_blend(1) - log_blend(-1)

    def _alone(self) -> CountPredictive:
        mean = float(self.means[0])
        if np.isfinite(self.ceiling):
            return count_forms.binomial(self.ceiling, mean / self.ceiling)
        return count_forms.poisson(mean)

    def mix(self, weights: Weights) -> CountPredictive:
        if self.size == 1:
            return self._alone()
        return (
            super().mix(weights)
            if self.means.max() < _SMALL_MEAN
            else SingleCountMixture(self, weights)
        )

    def calibrate(
        self, refitted: CountLaw, true: CountLaw, rng: np.random.Generator
    ) -> CountPredictive:
        # The future is independent of the data, so every resample's has this very law.
        levels = stratified_levels(true.size, rng)
        futures = self._alone().draw_at(levels)
        return CalibratedCount(self, refitted.log_odds(futures, rng.random(true.size)))


class SingleCountMixture(WideCount, Averaged):
    """F(y) = Σ w G(y | θ), in which only the draws with a mean near y need any work."""

    def __init__(self, law: SingleCount, weights: Weights) -> None:
        self.law, self.weights, self.ceiling = law, weights, law.ceiling
        self._means, place = np.unique(law.means, return_inverse=True)
        self._shares = np.bincount(place, weights.values)
        self._running = np.append(0, np.cumsum(self._shares))

    def _cdf_at(self, y: Array) -> Array:
        reach = 9 * np.sqrt(np.minimum(y, self.ceiling - y)) + 45
        starts, stops = np.searchsorted(self._means, [y - reach, y + reach])
        result = self._running[starts]
        for i in np.flatnonzero(stops > starts):
            near = slice(starts[i], stops[i])
            scores = normal_score(y[i], self._means[near], self.ceiling)
            result[i] += special.ndtr(scores) @ self._shares[near]
        return result

    def _cdf_by_draw(self, y: Array) -> Array:
        return self.law.cdf(y)

    def _landmarks(self) -> Array:
        mean, spread = self._moment(1), np.sqrt(self._moment(2, self._moment(1)))
        return np.round(mean + spread * np.linspace(-4, 4, 17))

    def _moment(self, order: int, about: float = 0.0) -> float:
        return float(self.law.moment(order, about) @ self.weights.values)
