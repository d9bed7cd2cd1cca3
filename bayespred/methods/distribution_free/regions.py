"""Three cutoffs for the Mahalanobis distance of the next row (Olive eqs. 4.9 to 4.13)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError, warn
from bayespred.methods.distribution_free.limits import rank_at
from bayespred.methods.distribution_free.protocols import Exchangeable
from bayespred.methods.fit import Fit, Quantities
from bayespred.methods.registry import Implementation
from bayespred.numerics import quiet
from bayespred.predictive import Predictive
from bayespred.predictive.region import Region, covering_share
from bayespred.problems.distribution_free.ranks import Ranks
from bayespred.targets import Next, Target

#: With fewer rows per column than this, the shape fits its own rows much better than new ones.
ROWS_PER_COLUMN = 10


def _mahalanobis(problem: Exchangeable, level: float) -> float:
    Ranks(problem.n).require(level, "upper", "the next row's distance")
    rank = rank_at(problem.n * covering_share(level, problem.n, len(problem.columns)))
    return np.sort(problem.scatter.distances(problem.rows))[rank - 1]


_CUTOFFS: dict[str, Callable[[Exchangeable, float], float]] = {
    "mahalanobis": _mahalanobis,
    "classical": lambda problem, level: special.chdtri(len(problem.columns), 1 - level),
    "chebyshev": lambda problem, level: len(problem.columns) / (1 - level),
}


class RegionFit(Fit):
    problem: Exchangeable

    def __init__(self, problem: Exchangeable, *, method: str) -> None:
        super().__init__(problem, method)
        self._scatter = problem.scatter

    def _predictive(self, target: Target) -> Predictive:
        raise DataError(
            "A row of several values has a region, not an interval: call fit.region(level), or pass one column."
        )

    @quiet
    def region(self, level: float = 0.95, quantities: Quantities = None) -> Region:
        """The ellipsoid that holds the next row with probability `level`."""
        if quantities is not None:
            raise DataError(
                "This region is for all the columns: pass only those wanted to DistributionFree."
            )
        problem, level = self.problem, checks.level(level)
        cutoff = float(_CUTOFFS[self.method](problem, level))
        if problem.n < (needed := ROWS_PER_COLUMN * len(problem.columns)):
            warn(
                f"A region for {len(problem.columns)} columns needs about {needed} rows, and there are "
                f"{problem.n}: it may cover much less than its level. Use method 'split'."
            )
        return Region(
            self._scatter, cutoff, level, self.method, self._guarantee(Next()), problem.rows
        )


def _fit(method: str, problem: Exchangeable) -> Fit:
    return RegionFit(problem, method=method)


METHODS: tuple[Implementation[Exchangeable], ...] = tuple(
    Implementation(name, Exchangeable, partial(_fit, name), when=lambda p: len(p.columns) > 1)
    for name in _CUTOFFS
)
