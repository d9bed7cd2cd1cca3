"""The arithmetic mean of correlated lognormal values.

Its log is the logs' mean plus a function of their differences. The differences are simulated, and
given them the logs' mean is exactly normal, so the predictive is a smooth mixture of lognormals.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from bayespred.numerics import BLOCK, Array, blocks, stratified_levels
from bayespred.predictive.base import Predictive
from bayespred.predictive.mixture import Mixture
from bayespred.predictive.student import Student
from bayespred.predictive.weights import Weights

_SIMULATED = 8000


@dataclass(frozen=True)
class LognormalMean(Student):
    """Its own centre and spread are a lognormal approximation, which only standardizes resamples.

    Attributes:
        together: For some draws, the logs' centres (draws, values) and scale matrices.
    """

    together: Callable[[Array], tuple[Array, Array]]
    values: int

    def _simulated(self, draws: Array, rng: np.random.Generator) -> Student:
        """One component for each of the sorted `draws`."""
        stretch = np.ones(draws.size)
        if self.freedom < np.inf:
            levels = stratified_levels(draws.size, rng)
            stretch = np.sqrt(self.freedom / special.chdtri(self.freedom, levels))
        centre, spread = np.empty((2, draws.size))
        distinct, first, counts = np.unique(draws, return_index=True, return_counts=True)
        for part in blocks(distinct.size, self.values**2, 32 * BLOCK):
            centres, scales = self.together(distinct[part])
            nudge = 1e-9 * np.trace(scales, axis1=1, axis2=2)[:, None, None] / self.values
            roots = np.linalg.cholesky(scales + nudge * np.eye(self.values))
            # Along this direction of the scores, every log moves by the same amount.
            common = np.linalg.solve(roots, np.ones((*centres.shape, 1)))[:, :, 0]
            for k, (start, count) in enumerate(zip(first[part], counts[part], strict=True)):
                own, length = slice(start, start + count), np.linalg.norm(common[k])
                scores = rng.standard_normal((count, self.values))
                scores -= np.outer(scores @ common[k], common[k]) / length**2
                logs = centres[k] + stretch[own, None] * (scores @ roots[k].T)
                centre[own], spread[own] = np.logaddexp.reduce(logs, axis=1), stretch[own] / length
        return Student(centre - np.log(self.values), spread, np.inf, logged=True)

    def mix(self, weights: Weights) -> Mixture:
        levels = (np.arange(_SIMULATED) + 0.5) / _SIMULATED
        draws = np.searchsorted(np.cumsum(weights.values)[:-1], levels)
        runs = None if weights.first_run is None else weights.first_run[draws]
        components = self._simulated(draws, np.random.default_rng(0))
        return components.mix(replace(Weights.equal(_SIMULATED), first_run=runs))

    def calibrate(self, refitted: Self, true: Self, rng: np.random.Generator) -> Predictive:
        future = true._simulated(np.arange(true.size), rng)
        return Student.calibrated(self, refitted, future).mix(Weights.equal(true.size))
