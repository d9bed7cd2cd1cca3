"""What predictives that average a law over draws or nodes have in common."""

from __future__ import annotations

from abc import abstractmethod
from typing import Self

import numpy as np

from bayespred.errors import warn, warnings_discarded
from bayespred.numerics import Array
from bayespred.predictive.base import Predictive
from bayespred.predictive.weights import Weights


class Averaged(Predictive):
    """Its numerical error comes from the draws' spread, or from a coarser quadrature rule."""

    weights: Weights
    #: The same predictive by the next coarser rule.
    coarser: Predictive | None = None

    @abstractmethod
    def _cdf_by_draw(self, y: Array) -> Array:
        """Shape (values, draws)."""

    @abstractmethod
    def _landmarks(self) -> Array:
        """Values spread over the distribution, far tails included."""

    def disagreement(self, other: Self) -> float:
        """The largest gap between the two cdfs, scaled up in the tails by 1/(2 sqrt(F(1 − F)))."""
        y = self._landmarks()
        # A family states its survival function, so that tail costs less than the cdf.
        ours = self._sf(y)
        return _largest_gap(ours - other._sf(y), ours, 2e-5)

    def disagreement_of_runs(self) -> float:
        """The same between the two runs that were pooled in `weights`."""
        y, share = self._landmarks(), self.weights.of_first_run.sum()
        both, first = self._cdf_and_first_run(y)
        gaps = first / share - (both - first) / (1 - share)
        return _largest_gap(gaps, both, self.weights.resolution)

    def _cdf_and_first_run(self, y: Array) -> tuple[Array, Array]:
        """The cdf, and the part of it that comes from the first run's draws."""
        by_draw = self._cdf_by_draw(y)
        return by_draw @ self.weights.values, by_draw @ self.weights.of_first_run

    def _cdf_error(self, y: Array) -> Array:
        if self.coarser is not None:
            return np.abs(self._cdf(y) - self.coarser._cdf(y))
        if not self.weights.random:
            return np.zeros(y.shape)
        return self.weights.error(self._cdf_by_draw(y))

    def _check_resolved(self, tail: float) -> None:
        # Each draw has tails of its own, so few draws can still resolve a small tail; whether they
        # do shows in the error of the tail probability.
        if tail >= 2 * self.weights.resolution or warnings_discarded():
            return
        error = self._cdf_error(self._ppf(np.array([tail, 1 - tail]))).max()
        if error > 0.2 * tail:
            warn(
                f"The {self.weights.values.size:,} draws cannot resolve a tail probability of "
                f"{tail:.2g}: its Monte Carlo error is {error / tail:.0%}, so the limit is "
                "unreliable. Ask for more draws, or use method 'bayes' by quadrature."
            )


def _largest_gap(gaps: Array, cdf: Array, least_tail: float) -> float:
    return float((np.abs(gaps) / (2 * np.sqrt(np.maximum(cdf * (1 - cdf), least_tail)))).max())
