"""A prediction region for few rows per column, by data splitting (Olive §4.3)."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.methods.distribution_free.limits import rank_at
from bayespred.methods.distribution_free.protocols import Exchangeable
from bayespred.methods.distribution_free.regions import ROWS_PER_COLUMN, RegionFit
from bayespred.methods.fit import Fit, Quantities
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array, quiet
from bayespred.predictive.region import Region, Scatter, SingularCovariance
from bayespred.problems.distribution_free.ranks import Ranks

SHAPES = ("auto", "covariance", "diagonal", "sphere")
#: With fewer rows, a column's own spread is so uncertain that a sphere is usually smaller.
_ROWS_FOR_SPREADS = 5


class AxisScatter(Scatter):
    """Centred on the columns' medians, with its axes along the columns. It is never singular."""

    def __init__(self, points: Array, columns: Sequence[Hashable], *, scaled: bool) -> None:
        self.points, self.columns = points, list(columns)
        self.centre, self._spreads = np.median(points, axis=0), np.ones(len(self.columns))
        if scaled and (varied := np.ptp(points, axis=0) > 0).any():
            spreads = points.std(axis=0, ddof=1)
            self._spreads = np.where(varied, spreads, np.median(spreads[varied]))
        self.log_determinant = 2 * float(np.log(self._spreads).sum())

    @property
    def covariance(self) -> Array:
        return np.diag(self._spreads**2)

    def distances(self, points: Array) -> Array:
        return (((points - self.centre) / self._spreads) ** 2).sum(axis=-1)


class SplitFit(RegionFit):
    """Some rows choose the ellipsoid's centre and shape, and the m others its size.

    Their distances are exchangeable with the next row's, so the k-th smallest holds it with
    probability at least k/(m + 1), for any population and any number of columns.
    """

    def __init__(self, problem: Exchangeable, shape: str, seed: int) -> None:
        Fit.__init__(self, problem, "split", {"shape": shape})
        self._rows, self._shape = np.random.default_rng(seed).permutation(problem.rows), shape

    def _scatter_of(self, rows: Array) -> Scatter:
        columns, shape = self.problem.columns, self._shape
        if shape == "covariance":
            return Scatter(rows, columns)
        if shape == "auto" and len(rows) >= ROWS_PER_COLUMN * len(columns):
            with suppress(SingularCovariance):
                return Scatter(rows, columns)
        scaled = shape == "diagonal" or (shape == "auto" and len(rows) >= _ROWS_FOR_SPREADS)
        return AxisScatter(rows, columns, scaled=scaled)

    @quiet
    def region(self, level: float = 0.95, quantities: Quantities = None) -> Region:
        """The ellipsoid that holds the next row with probability `level` or more."""
        if quantities is not None:
            raise DataError(
                "This region is for all the columns: pass only those wanted to DistributionFree."
            )
        level, n = checks.level(level), self.problem.n
        held_out = max(n // 2, Ranks(1).size_needed(level, "upper"))
        if held_out >= n:
            raise InferenceError(
                f"A split region at level {level:g} needs at least {held_out + 1:,} rows, and there "
                f"are {n:,}. Lower the level, or add rows."
            )
        scatter = self._scatter_of(self._rows[held_out:])
        distances = np.sort(scatter.distances(self._rows[:held_out]))
        cutoff = float(distances[rank_at((held_out + 1) * level) - 1])
        return Region(scatter, cutoff, level, "split", "conservative", self.problem.rows)


def split(problem: Exchangeable, *, seed: int, shape: str = "auto") -> Fit:
    """`shape` is the full `"covariance"`, its `"diagonal"` or a `"sphere"`; `"auto"` goes by the rows."""
    return SplitFit(problem, checks.choice(shape, "shape", SHAPES), seed)


METHODS = (Implementation("split", Exchangeable, split, when=lambda p: len(p.columns) > 1),)
