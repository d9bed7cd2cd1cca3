"""Laws and predictives made from a user's own cdf, of which nothing else is known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred.errors import DataError, warn
from bayespred.numerics import BLOCK, Array, blocks
from bayespred.predictive.averaged import Averaged
from bayespred.predictive.base import Predictive
from bayespred.predictive.continuous import ContinuousPredictive
from bayespred.predictive.discrete import CountPredictive
from bayespred.predictive.laws import Law
from bayespred.predictive.weights import Weights

#: Values (k, draws) or (k, 1) -> the cdf of each draw there, (k, draws).
Cdf = Callable[[Array], Array]

_DECADES = 10.0 ** np.arange(-15, 19)
_SECTIONS = np.linspace(0, 1, 13)
#: Stratified futures per resample, and knots of the calibration curve.
_FUTURES, _KNOTS = 8, 400
#: Probabilities nearer than this to 0 or 1 are lost to rounding.
_PRECISION = 1e-15


def _invert(cdf: Cdf, p: Array, floor: float, discrete: bool, rounds: int) -> Array:
    """The least y with cdf(y) ≥ p, for p of shape (k, draws).

    Each call of a user's function is dear and each extra point in it is cheap, so every round
    cuts the bracket into twelve.
    """
    start = (
        np.concatenate([-_DECADES[::-1], _DECADES])
        if floor == -np.inf
        else floor + np.append(0, _DECADES)
    )
    if discrete:
        start = np.append(-1, np.unique(np.floor(start)))
    points = np.broadcast_to(start[:, None, None], (start.size, *p.shape))
    values = np.broadcast_to(cdf(start[:, None])[:, None], points.shape)
    outside = np.where(values[-1] < p, np.inf, np.where(values[0] >= p, floor, np.nan))
    for remaining in range(rounds, -1, -1):
        above = np.clip((values < p).sum(axis=0), 1, len(points) - 1)[None]
        (low, high), (at_low, at_high) = (
            np.take_along_axis(a, np.vstack([above - 1, above]), 0) for a in (points, values)
        )
        if (discrete and (high - low <= 1).all()) or not remaining:
            break
        points = low + (high - low) * _SECTIONS[:, None, None]
        points = np.floor(points + 1e-9) if discrete else points
        values = cdf(points.reshape(-1, p.shape[1])).reshape(points.shape)
    share = np.clip(np.nan_to_num((p - at_low) / (at_high - at_low)), 0, 1)
    # Across an atom there is nothing to interpolate: the cdf reaches p only at the upper end.
    stepped = discrete | (at_high - at_low > 1e4 * 12.0**-rounds)
    return np.where(np.isnan(outside), np.where(stepped, high, low + (high - low) * share), outside)


@dataclass(frozen=True)
class FunctionLaw(Law):
    function: Cdf
    draws: int
    discrete: bool
    floor: float

    @property
    def size(self) -> int:
        return self.draws

    def cdf(self, y: Array) -> Array:
        inside = y >= self.floor if self.discrete else y > self.floor
        if not self.discrete and np.isfinite(self.floor):
            # The function need not be defined at the floor, so an atom there is read just above it.
            at_floor = y == self.floor
            y = np.where(at_floor, max(np.nextafter(self.floor, np.inf), self.floor + 1e-100), y)
            inside = inside | at_floor
        values = self.function(np.where(inside & (y < np.inf), y, max(self.floor, 0.0) + 1))
        if (
            np.shape(values) != (len(y), self.size)
            or not ((values >= -1e-12) & (values <= 1 + 1e-12)).all()
        ):
            raise DataError(
                "The cdf must return a probability, never NaN, for each value and draw. If the "
                "target has a lower limit, such as 0 for a lifetime, pass it as floor=."
            )
        return np.where(y == np.inf, 1.0, values * inside)

    def mix(self, weights: Weights) -> FunctionMixture | FunctionCount:
        return (FunctionCount if self.discrete else FunctionMixture)(self, weights)

    def calibrate(
        self, refitted: FunctionLaw, true: FunctionLaw, rng: np.random.Generator
    ) -> Predictive:
        shape = (_FUTURES, true.size)
        strata = (
            np.arange(_FUTURES)[:, None]
            + (rng.permutation(true.size) + rng.random(shape)) / true.size
        )
        futures = _invert(
            true.cdf, strata / _FUTURES, self.floor, self.discrete, 20 if self.discrete else 4
        )
        levels = refitted.cdf(futures)
        if self.discrete:
            levels -= rng.random(shape) * (levels - refitted.cdf(futures - 1))
        return _calibrated(self, levels)


def _calibrated(plugin: FunctionLaw, levels: Array) -> Predictive:
    """H(G(y)), with H through the levels' quantiles and linear between them in log-odds."""
    if (lost := np.mean(np.minimum(levels, 1 - levels) < _PRECISION)) > 1e-3:
        warn(
            f"The plug-in cdf rounds to 0 or 1 for {lost:.1%} of the resampled futures, so calibrated "
            "limits with a tail near or below that share are too narrow."
        )
    actual = np.linspace(-1, 1, _KNOTS) * np.log(levels.size)
    nominal = np.quantile(
        special.logit(np.clip(levels, _PRECISION, 1 - _PRECISION)), special.expit(actual)
    )
    # Beyond the outermost levels the curve goes on with slope 1.
    nominal, actual = (np.concatenate([[x[0] - 800], x, [x[-1] + 800]]) for x in (nominal, actual))

    def cdf(y: Array) -> Array:
        return special.expit(
            np.interp(special.logit(np.clip(plugin.cdf(y), 0, 1)), nominal, actual)
        )

    law = FunctionLaw(cdf, 1, plugin.discrete, plugin.floor)
    return law.mix(Weights.equal(1)).labelled(resamples=(plugin, levels))


class _FunctionAverage(Averaged):
    #: For a calibrated law: the plug-in law, and the levels (futures, resamples) it was made from.
    resamples: tuple[FunctionLaw, Array] | None = None

    def __init__(self, law: FunctionLaw, weights: Weights) -> None:
        self.law, self.weights, self.floor = law, weights, law.floor

    def _cdf_by_draw(self, y: Array) -> Array:
        return self.law.cdf(y[:, None])

    def _average(self, y: Array) -> Array:
        weights = self.weights.values
        return np.concatenate(
            [
                self._cdf_by_draw(y[part]) @ weights
                for part in blocks(y.size, self.law.size, 16 * BLOCK)
            ]
        )

    def _cdf_error(self, y: Array) -> Array:
        if self.resamples is None:
            return super()._cdf_error(y)
        plugin, levels = self.resamples
        below = (levels <= plugin.cdf(y[:, None])[:, :, None]).mean(axis=1)
        return Weights.equal(levels.shape[1]).error(below)

    def _check_resolved(self, tail: float) -> None:
        if self.resamples is None:
            super()._check_resolved(tail)
        else:
            resolution = Weights.equal(self.resamples[1].shape[1]).resolution
            Predictive._check_resolved(self.labelled(resolution=resolution), tail)

    def _landmarks(self) -> Array:
        return self._ppf(np.array([0.01, 0.5, 0.99]))


class FunctionMixture(ContinuousPredictive, _FunctionAverage):
    def _cdf(self, y: Array) -> Array:
        return self._average(y)

    def _ppf(self, p: Array) -> Array:
        return _invert(
            lambda y: self._average(y[:, 0])[:, None], p[:, None], self.floor, False, 12
        )[:, 0]

    def _density(self, y: Array) -> Array:
        step = 1e-5 * np.ptp(self._ppf(np.array([0.25, 0.75])))
        return np.maximum(self._average(y + step) - self._average(y - step), 0) / (2 * step)


class FunctionCount(CountPredictive, _FunctionAverage):
    def _cdf_at(self, y: Array) -> Array:
        return self._average(y)
