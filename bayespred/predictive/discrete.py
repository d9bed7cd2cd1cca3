"""What all predictives of a count share."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.numerics.climb import least_on
from bayespred.numerics.roots import first_integer
from bayespred.predictive.base import Predictive

#: The most values of a count that are ever tabulated.
MAX_SUPPORT = 50_000_000
#: Probabilities this close are tied, so that rounding does not decide a bound.
_TIE = 1e-12


def check_support(values: float) -> None:
    if not values <= MAX_SUPPORT:
        raise InferenceError(
            f"The count spreads over {values:,.0f} values and the limit is {MAX_SUPPORT:,}: "
            "predict a smaller group or a shorter time."
        )


class CountPredictive(Predictive):
    """A distribution on 0, 1, …, `ceiling`. Bounds are found by search, not by enumeration."""

    discrete = True
    floor = 0.0
    ceiling: float = np.inf

    @abstractmethod
    def _cdf_at(self, y: Array) -> Array:
        """The cdf at whole numbers from 0 to `ceiling` − 1."""

    def support(self) -> tuple[float, float]:
        return self.floor, self.ceiling

    def _cdf(self, y: Array) -> Array:
        y = np.floor(y)
        result = np.where(y >= self.ceiling, 1.0, 0.0)
        inside = (y >= 0) & (y < self.ceiling)
        if inside.any():
            result[inside] = self._cdf_at(y[inside])
        return result

    def _density(self, y: Array) -> Array:
        return np.where(y == np.floor(y), np.maximum(self._cdf(y) - self._cdf(y - 1), 0), 0)

    def _first_reaching(self, p: Array) -> Array:
        """The least y with F(y) ≥ p."""

        def reaches(y: Array) -> Array:
            return self._cdf(y.ravel()).reshape(y.shape) >= p

        return first_integer(reaches, 0, self.ceiling, p.size)

    def _ppf(self, p: Array) -> Array:
        return self._first_reaching(p - np.minimum(_TIE, p / 2))

    def _lower(self, tail: float) -> float:
        return self._first_reaching(np.array([tail + _TIE]))[0]

    def _equal_tailed(self, tail: float) -> tuple[float, float]:
        lower, upper = self._first_reaching(np.array([tail + _TIE, 1 - tail - _TIE]))
        return lower, upper

    def draw_at(self, levels: Array) -> Array:
        """Quantiles at many uniform levels, as precise as a simulation needs them."""
        return self._ppf(levels)

    def _values(self, tail: float) -> Array:
        """Every value but those in the two far tails."""
        low, high = self._ppf(np.array([tail, 1 - tail]))
        check_support(high - low)
        return np.arange(low, high + 1)

    def _moment(self, order: int, about: float = 0.0) -> float:
        y = self._values(1e-11)
        return float(np.average((y - about) ** order, weights=self._density(y)))

    def _mode(self) -> float:
        y = self._values(1e-4)
        return y[self._density(y).argmax()]

    def _shortest(self, level: float) -> tuple[float, float]:
        y = self._values((1 - level) / 1000)
        cdf = self._cdf(np.append(y[0] - 1, y))
        ends = np.searchsorted(cdf, cdf[:-1] + level - _TIE)
        starts = np.flatnonzero(ends < cdf.size)
        ends = ends[starts]
        # Among equally short intervals, take the most probable.
        best = np.lexsort((cdf[starts] - cdf[ends], ends - starts))[0]
        return y[starts[best]], y[ends[best] - 1]


class TabulatedCount(CountPredictive):
    """A count with probabilities `pmf` on `first`, `first` + 1, …, and next to none elsewhere."""

    def __init__(self, first: int, pmf: Array, ceiling: float = np.inf) -> None:
        self._first, self.ceiling = first, ceiling
        self._pmf = pmf / pmf.sum()
        self._cumulative = np.minimum(np.cumsum(self._pmf), 1.0)
        self._cumulative[-1] = 1.0

    def _look_up(self, table: Array, y: Array, before: float, after: float) -> Array:
        index = np.floor(y) - self._first
        inside = table[np.clip(index, 0, table.size - 1).astype(int)]
        return np.where(index < 0, before, np.where(index >= table.size, after, inside))

    def _cdf_at(self, y: Array) -> Array:
        return self._look_up(self._cumulative, y, 0.0, 1.0)

    def _density(self, y: Array) -> Array:
        return np.where(y == np.floor(y), self._look_up(self._pmf, y, 0.0, 0.0), 0)

    def _first_reaching(self, p: Array) -> Array:
        return self._first + np.searchsorted(self._cumulative, np.minimum(p, 1.0)).astype(float)


class WideCount(CountPredictive):
    """A count whose cdf is too costly to take at every value, so its summaries use a grid of them."""

    def _grid(self, low: float, high: float, points: int) -> Array:
        return np.unique(np.round(np.linspace(low, high, points)))

    def _mode(self) -> float:
        return least_on(
            lambda y: -self._density(y), *self._ppf(np.array([1e-9, 1 - 1e-9])), whole=True
        )

    def _shortest(self, level: float) -> tuple[float, float]:
        def end(start: Array) -> Array:
            return self._ppf(np.minimum(self._cdf(start - 1) + level, 1))

        def width(start: Array) -> Array:
            # The share of the last value that is not needed breaks ties between whole widths.
            last = end(start)
            spare = self._cdf(last) - self._cdf(start - 1) - level
            return last - start - np.clip(spare / np.maximum(self._density(last), 1e-300), 0, 1)

        start = least_on(width, 0, self._lower(1 - level), whole=True)
        return start, end(np.array([start]))[0]

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self.draw_at(rng.random(size))

    def draw_at(self, levels: Array) -> Array:
        # The cdf is all but straight between the grid's values, which crowd towards both ends.
        low, high = self._ppf(np.array([1e-10, 1 - 1e-10]))
        near = np.floor(np.geomspace(1, high - low + 1, 1000)) - 1
        y = np.unique(
            np.concatenate([[low - 1], low + near, high - near, self._grid(low, high, 2000)])
        )
        return np.maximum(np.ceil(np.interp(levels, self._cdf(y), y)), low)
