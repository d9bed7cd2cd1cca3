"""Student's t and normal laws by draw, for one new value or for many at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from bayespred import checks
from bayespred.numerics import BLOCK, Array, Real, blocks, quiet
from bayespred.numerics.roots import solve_increasing
from bayespred.predictive.base import Interval, Predictive
from bayespred.predictive.laws import ContinuousLaw, Law
from bayespred.predictive.mixture import Mixture
from bayespred.predictive.several import Predictives
from bayespred.predictive.weights import Weights

#: Tails that `_scores` tabulates well; limits further out are found row by row.
_TABULATED = 1e-5
#: How many of the rows stand for all in a check of numerical accuracy.
_CHECKED = 5


def _log_density(t: Array, freedom: float) -> Array:
    if freedom == np.inf:
        return -(t * t + np.log(2 * np.pi)) / 2
    constant = special.betaln(freedom / 2, 0.5) + np.log(freedom) / 2
    return -(freedom + 1) / 2 * np.log1p(t * t / freedom) - constant


@dataclass(frozen=True)
class Student(ContinuousLaw):
    """centre + spread · T, or its exponential if `logged`. With infinite `freedom`, T is normal."""

    centre: Array
    spread: Array
    freedom: float
    logged: bool

    @property
    def size(self) -> int:
        return self.centre.shape[-1]

    @property
    def floor(self) -> float:  # type: ignore[override]
        return 0.0 if self.logged else -np.inf

    def _t(self, y: Real) -> Array:
        return ((np.log(y) if self.logged else y) - self.centre) / self.spread

    def _log_tail(self, t: Array) -> Array:
        if self.freedom == np.inf:
            return special.log_ndtr(t)
        return np.log(special.stdtr(self.freedom, t))

    def _value(self, log_tail: Real, sign: int) -> Array:
        if self.freedom == np.inf:
            t = special.ndtri_exp(log_tail)
        else:
            smaller = np.maximum(np.minimum(np.exp(log_tail), -np.expm1(log_tail)), 1e-100)
            t = special.stdtrit(self.freedom, smaller) * np.where(log_tail < -np.log(2), 1, -1)
        value = self.centre + sign * self.spread * t
        return np.exp(value) if self.logged else value

    def logcdf(self, y: Real) -> Array:
        return self._log_tail(self._t(y))

    def logsf(self, y: Real) -> Array:
        return self._log_tail(-self._t(y))

    def logpdf(self, y: Real) -> Array:
        stretch = self.spread * (y if self.logged else 1.0)
        return _log_density(self._t(y), self.freedom) - np.log(stretch)

    def from_logcdf(self, logcdf: Real) -> Array:
        return self._value(logcdf, 1)

    def from_logsf(self, logsf: Real) -> Array:
        return self._value(logsf, -1)

    def mean(self) -> Array:
        if not self.logged:
            return self.centre
        return np.exp(self.centre + (self.spread**2 / 2 if self.freedom == np.inf else np.inf))

    def calibrated(self, refitted: Self, true: Self) -> Student:
        stretch = self.spread / refitted.spread
        centre = self.centre + stretch * (true.centre - refitted.centre)
        return replace(true, centre=centre, spread=stretch * true.spread)


@dataclass(frozen=True)
class Students(Law):
    """The laws of several new values: `rows` has centres and spreads of shape (values, draws)."""

    rows: Student

    @property
    def size(self) -> int:
        return self.rows.size

    def row(self, place: int) -> Student:
        return replace(self.rows, centre=self.rows.centre[place], spread=self.rows.spread[place])

    def mix(self, weights: Weights) -> Mixtures:
        return Mixtures(self, weights)

    def calibrate(self, refitted: Self, true: Self, rng: np.random.Generator) -> Predictive:
        calibrated = Students(self.rows.calibrated(refitted.rows, true.rows))
        return calibrated.mix(Weights.equal(refitted.size))


class Mixtures(Mixture):
    """Carries every row through a method, which sees the first and checks its accuracy on a few."""

    def __init__(self, laws: Students, weights: Weights) -> None:
        super().__init__(laws.row(0), weights)
        self.laws = laws

    def _row(self, place: int) -> Mixture:
        row = Mixture(self.laws.row(place), self.weights)
        labels = ("method", "guarantee", "finite_moments")
        vars(row).update({name: getattr(self, name) for name in labels})
        row.description = f"the next value at row {place + 1:,} of at"
        row.coarser = self.coarser._row(place) if isinstance(self.coarser, Mixtures) else None
        return row

    def _checked(self) -> Array:
        """Rows from the narrowest to the widest."""
        order = np.argsort(self.laws.rows.spread @ self.weights.values)
        return np.unique(order[np.linspace(0, order.size - 1, _CHECKED).astype(int)])

    def disagreement(self, other: Self) -> float:
        return max(self._row(k).disagreement(other._row(k)) for k in self._checked())

    def disagreement_of_runs(self) -> float:
        return max(self._row(k).disagreement_of_runs() for k in self._checked())

    def by_row(self, index: pd.Index) -> Predictives:
        return _SolvedTogether(self, index)

    def quantiles(self, p: float) -> Array:
        """The p quantile of every row."""
        law, sign = self.laws.rows, 1 if p < 0.5 else -1
        parts = [
            sign
            * _lower_quantiles(
                sign * law.centre[part],
                law.spread[part],
                law.freedom,
                self.weights.values,
                min(p, 1 - p),
            )
            for part in blocks(len(law.centre), law.size, BLOCK)
        ]
        return np.exp(np.concatenate(parts)) if law.logged else np.concatenate(parts)


class _SolvedTogether(Predictives):
    def __init__(self, mixtures: Mixtures, index: pd.Index) -> None:
        super().__init__([mixtures._row(place) for place in range(len(index))], index)
        self._mixtures = mixtures

    @quiet
    def interval(self, level: float = 0.95, kind: str = "equal-tailed") -> Interval:
        tail = (1 - checks.level(level)) / 2
        if kind != "equal-tailed" or tail < max(_TABULATED, 2 * self._mixtures.weights.resolution):
            return super().interval(level, kind)
        return Interval(*np.array([self._mixtures.quantiles(p) for p in (tail, 1 - tail)]))

    @quiet
    def median(self) -> Array:
        return self._mixtures.quantiles(0.5)


@lru_cache(maxsize=8)
def _scores(freedom: float) -> tuple[Array, Array]:
    """Student's t against its normal score: a nearly straight line, and far faster than its cdf."""
    t = np.sinh(np.linspace(-1, 0, 3001) ** 3 * 25)
    scores = special.ndtri(np.maximum(special.stdtr(freedom, t), 1e-300))
    return np.r_[t, -t[-2::-1]], np.r_[scores, -scores[-2::-1]]


def _lower_quantiles(
    centre: Array, spread: Array, freedom: float, weights: Array, p: float
) -> Array:
    normal = freedom == np.inf
    own = centre + spread * (special.ndtri(p) if normal else special.stdtrit(freedom, p))

    def gap(y: Array) -> tuple[Array, Array]:
        t = (y[:, None] - centre) / spread
        mass = special.ndtr(t if normal else np.interp(t, *_scores(freedom))) @ weights
        return np.log(mass / p), (np.exp(_log_density(t, freedom)) / spread) @ weights / mass

    return solve_increasing(gap, own.min(axis=1), own.max(axis=1), own @ weights)
