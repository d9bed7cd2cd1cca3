"""The population of a simulation, and the chance that limits hold a target drawn from it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayespred.errors import DataError, InferenceError
from bayespred.families.frozen import foreign_truth
from bayespred.numerics import Array
from bayespred.numerics.ops import NUMPY
from bayespred.predictive import Predictive
from bayespred.problems.distribution_free.ranks import Ranks


class Population:
    """A SciPy distribution: frozen or of the newer kind; continuous, discrete or multivariate."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self.discrete = hasattr(source, "pmf") and not hasattr(source, "icdf")

    def _values(self, size: int, rng: np.random.Generator) -> Array:
        if hasattr(self._source, "rvs"):
            return self._source.rvs(size=size, random_state=rng)
        return self._source.sample(size, rng=rng)

    def draw(self, rows: int, columns: int, rng: np.random.Generator) -> Array:
        """A distribution of one variable gives independent columns."""
        values = np.reshape(self._values(rows, rng), (rows, -1))
        if values.shape[1] == 1 < columns:
            return np.c_[values, np.reshape(self._values(rows * (columns - 1), rng), (rows, -1))]
        if values.shape[1] != columns:
            raise DataError(
                f"The truth has {values.shape[1]} variables and the data have {columns}: give one that matches."
            )
        return values

    def cdf(self, y: Array) -> Array:
        return self._source.cdf(y)

    def mass(self, y: Array) -> Array:
        return self._source.pmf(y) if hasattr(self._source, "pmf") else np.zeros(np.shape(y))

    def ppf(self, p: Array) -> Array:
        return (getattr(self._source, "ppf", None) or self._source.icdf)(p)


class _Named(Population):
    """One of the library's own families."""

    def _values(self, size: int, rng: np.random.Generator) -> Array:
        return self.ppf(rng.random(size))

    def cdf(self, y: Array) -> Array:
        return np.exp(self._source.log_cdf(y, {}, NUMPY))

    def ppf(self, p: Array) -> Array:
        return self._source.from_logcdf(np.log(p), {})


class _Smoothed(Population):
    """A kernel estimate from the data. Resampling them would add ties, which flatter the coverage."""

    def __init__(self, rows: Array) -> None:
        from scipy import stats

        try:
            super().__init__(stats.gaussian_kde(rows.T))
        except (ValueError, np.linalg.LinAlgError):
            raise InferenceError(
                "These data vary too little to stand for a population: pass truth=, such as scipy.stats.norm()."
            ) from None

    def _values(self, size: int, rng: np.random.Generator) -> Array:
        return self._source.resample(size, rng).T

    def cdf(self, y: Array) -> Array:
        return np.array([self._source.integrate_box_1d(-np.inf, value) for value in y])

    def ppf(self, p: Array) -> Array:
        raise InferenceError("Scores need a stated truth: pass truth=.")


def read_population(truth: Any, rows: Array) -> Population:
    if truth is None:
        return _Smoothed(rows)
    if hasattr(truth, "rvs") or (hasattr(truth, "sample") and hasattr(truth, "icdf")):
        if getattr(truth, "numargs", 0):
            raise DataError(f"Give the truth its shape, as in scipy.stats.{truth.name}(2).")
        return Population(truth)
    if family := foreign_truth(truth, -np.inf):
        return _Named(family)
    raise DataError(
        f"truth must be a SciPy distribution, or a family as in {{'dist': 'weibull', ...}}; got {truth!r}."
    )


class TrueTarget(Predictive):
    """A target under a known population."""

    def __init__(self, population: Population, ranks: Ranks) -> None:
        self._population, self._ranks, self.discrete = population, ranks, population.discrete

    def _at_least(self, share: ArrayLike) -> Array:
        """The chance that a set holding this share of the population holds k of the m, or the content."""
        k, m, content = self._ranks.k, self._ranks.m, self._ranks.content
        if content is not None:
            return (np.asarray(share) >= content).astype(float)
        return special.betainc(k, m + 1 - k, np.clip(share, 0, 1))

    def _cdf(self, y: Array) -> Array:
        if not self._ranks.single:
            raise self._limits_only("cdf")
        return self._at_least(self._population.cdf(y))

    def _density(self, y: Array) -> Array:
        return self._cdf(y) - self._cdf(y - 1) if self.discrete else super()._density(y)

    def _ppf(self, p: Array) -> Array:
        if not self._ranks.single:
            raise self._limits_only("quantiles")
        k, m = self._ranks.k, self._ranks.m
        return self._population.ppf(special.betaincinv(k, m + 1 - k, p))

    def chances(self, lower: float, upper: float) -> tuple[float, float, float]:
        ends = np.array([lower, upper], float)
        below, within = self._population.cdf(ends) - [self._population.mass(ends)[0], 0]
        if self._ranks.single:
            below, within = self._at_least([below, within])
            return within - below, 1 - below, within
        # The ends of limits for a group have no nominal level of their own.
        return float(self._at_least(within - below)), np.nan, np.nan
