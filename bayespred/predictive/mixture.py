"""The weighted average of a continuous law over its draws."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayespred.errors import warn
from bayespred.numerics import BLOCK, Array, blocks, weighted_quantile
from bayespred.numerics.roots import solve_increasing
from bayespred.predictive.averaged import Averaged
from bayespred.predictive.continuous import ContinuousPredictive
from bayespred.predictive.weights import Weights

if TYPE_CHECKING:
    from bayespred.predictive.laws import ContinuousLaw

_LANDMARKS = np.array([1e-4, 0.003, 0.03, 0.2, 0.5, 0.8, 0.97, 0.997, 1 - 1e-4])
_GOLDEN = (np.sqrt(5) - 1) / 2
#: Logs of the smallest and largest distances from the floor that are searched.
_LOG_RANGE = (-700.0, 709.0)
#: Above this, a cdf is taken from the survival function: it keeps its digits, and both ends of an
#: interval then cost one pass.
_LEAST_COMPLEMENT = 1e-3


class Mixture(ContinuousPredictive, Averaged):
    """F(y) = Σ w G(y | θ). It may have an atom at the floor, which `pdf` leaves out."""

    def __init__(self, law: ContinuousLaw, weights: Weights) -> None:
        self.law, self.weights, self.floor = law, weights, law.floor
        self._atom = float(law.mass_at_floor() @ weights.values)

    def _average(self, log_terms: Callable[[Array], Array], y: Array, *limits: float) -> Array:
        """The weighted mean of exp(log_terms), which is `limits` up to the floor and at infinity."""
        inside = ((y > self.floor) & (y < np.inf)).nonzero()[0]
        result = np.where(y <= self.floor, *limits)
        for part in blocks(inside.size, self.law.size, 4 * BLOCK):
            terms = np.exp(log_terms(y[inside[part], None]))
            result[inside[part]] = terms @ self.weights.values
        return result

    def _cdf(self, y: Array) -> Array:
        return self._average(self.law.logcdf, y, 0.0, 1.0) + self._atom * (y == self.floor)

    def _sf(self, y: Array) -> Array:
        return self._average(self.law.logsf, y, 1.0, 0.0) - self._atom * (y == self.floor)

    def _density(self, y: Array) -> Array:
        # inf − inf, far out in a tail of some extreme draw, stands for no density.
        return self._average(lambda x: np.fmax(self.law.logpdf(x), -np.inf), y, 0.0, 0.0)

    def _slope(self, ends: Array) -> Array:
        return np.where((ends == self.floor) & (self._atom > 0), np.inf, self._density(ends))

    def _cdf_by_draw(self, y: Array) -> Array:
        return np.exp(self.law.logcdf(y[:, None]))

    def _landmarks(self) -> Array:
        # One value from each draw, at evenly scattered levels, sketches the whole mixture.
        levels = (np.arange(self.law.size) * _GOLDEN + 0.5) % 1
        values = self._unbound(self.law.from_logsf(np.log(levels)))
        return self._bound(weighted_quantile(values, self.weights.values, _LANDMARKS))

    def _unbound(self, y: Array) -> Array:
        """The scale on which quantiles are searched: the log of the distance from the floor."""
        if np.isfinite(self.floor):
            return np.clip(np.log(np.maximum(y - self.floor, 0)), *_LOG_RANGE)
        return np.clip(y, -1e300, 1e300)

    def _bound(self, t: Array) -> Array:
        return self.floor + np.exp(t) if np.isfinite(self.floor) else t

    def _ppf(self, p: Array) -> Array:
        if self.law.size == 1:
            return self.law.quantile(special.logit(p)[:, None])[:, 0]
        result = np.full(p.size, self.floor)
        beyond = np.flatnonzero(p > self._atom * (1 + 1e-12))
        for part in blocks(beyond.size, self.law.size, 4 * BLOCK):
            result[beyond[part]] = self._invert(p[beyond[part]])
        return result

    def _invert(self, p: Array) -> Array:
        """Solve for the log of the smaller tail, which is nearly linear far out."""
        upper, goal, missed = p > 0.5, np.log(np.minimum(p, 1 - p)), np.zeros(p.size)
        sign = 1 - 2 * upper
        # The mixture's quantile lies among its components' quantiles.
        own = self._unbound(
            _by_side(upper, self.law.from_logcdf, self.law.from_logsf, goal[:, None])
        )

        by_survival = p > _LEAST_COMPLEMENT

        def gap(t: Array) -> tuple[Array, Array]:
            y = self._bound(t)
            mass = _by_side(by_survival, self._cdf, self._sf, y)
            mass = np.where(by_survival & ~upper, np.maximum(1 - mass, 0), mass)
            stretch = np.exp(t) if np.isfinite(self.floor) else 1.0
            missed[:] = sign * (np.log(mass) - goal)
            return missed.copy(), self._density(y) * stretch / mass

        low, high = np.fmin.reduce(own, axis=1), np.fmax.reduce(own, axis=1)
        t = solve_increasing(gap, low, high, np.nan_to_num(own) @ self.weights.values)
        overflowed = np.isfinite(self.floor) & (t > _LOG_RANGE[1] - 1e-6)
        y = self._bound(t)
        if (jumped := (np.abs(missed) > 1e-5) & (high > low)).any():
            # The cdf steps over p, and the search may have stopped on either side of the step.
            tail = partial(_by_side, upper[jumped], self._cdf, self._sf)
            y[jumped] = _first_float(
                lambda y: sign[jumped] * (np.log(tail(y)) - goal[jumped]) >= 0,
                self._bound(low[jumped]),
                self._bound(high[jumped]),
            )
        # Where some units never fail, the cdf is flat far out, and an infinite quantile is exact.
        endless = overflowed.any() and np.ptp(self._cdf(np.array([1e250, 1e300]))) < 1e-9
        if (stuck := jumped & (np.abs(missed) > 0.01) & ~(overflowed & endless)).any():
            warn(
                f"The {p[stuck][0]:g} quantile of {self.description} is beyond floating-point range or "
                "precision: the data say next to nothing about it. Use a lower level or a proper prior."
            )
        return np.where(overflowed, np.inf, y)

    def _moment(self, order: int, about: float = 0.0) -> float:
        if self.law.mean_is_infinite():
            return np.inf
        if order == 1 and (means := self.law.mean()) is not None:
            return float(means @ self.weights.values - about)
        odds = np.linspace(-60, 60, 241)
        terms = np.array(
            [(self.law.quantile(x) - about) ** order @ self.weights.values for x in odds]
        )
        terms *= special.expit(odds) * special.expit(-odds) * (odds[1] - odds[0])
        # Terms that have not died out by odds of e^60 belong to a divergent integral.
        return float(terms.sum()) if abs(terms[-1]) < 1e-3 * np.abs(terms).max() else np.inf

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        draws = rng.choice(self.law.size, size, p=self.weights.values)
        # Laws are evaluated for all draws at once, so fill a table with a column per draw.
        order = np.argsort(draws, kind="stable")
        rank = np.empty(size, int)
        rank[order] = np.arange(size) - np.searchsorted(draws[order], draws[order])
        values = np.empty(size)
        for part in blocks(int(rank.max(initial=-1)) + 1, self.law.size, 16 * BLOCK):
            odds = rng.logistic(size=(part.stop - part.start, self.law.size))
            chosen = (rank >= part.start) & (rank < part.stop)
            values[chosen] = self.law.quantile(odds)[rank[chosen] - part.start, draws[chosen]]
        return values


def _by_side(
    upper: Array, below: Callable[[Array], Array], above: Callable[[Array], Array], x: Array
) -> Array:
    """One function of the rows of `x` that are `upper`, and another of the rest."""
    if (count := np.count_nonzero(upper)) in (0, upper.size):
        return above(x) if count else below(x)
    high = above(x[upper])
    result = np.empty((upper.size, *high.shape[1:]))
    result[upper], result[~upper] = high, below(x[~upper])
    return result


def _first_float(holds: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The least floating-point number in [low, high] from which on each condition holds."""

    def flip(bits: Array) -> Array:
        # Read as integers, floats keep their order once the negative ones are turned round.
        return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)

    below, above = flip(low.view(np.int64)) - 1, flip(high.view(np.int64))
    while (open_ := below + 1 < above).any():
        middle = (below >> 1) + (above >> 1) + (below & above & 1)
        true = holds(flip(middle).view(float))
        below, above = np.where(open_ & ~true, middle, below), np.where(open_ & true, middle, above)
    return flip(above).view(float)
