"""The `DistributionFree` problem."""

from __future__ import annotations

import zlib
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import special

from bayespred import checks
from bayespred.checks import ColumnLike, TableLike
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, quiet
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.region import Scatter
from bayespred.priors import Prior
from bayespred.problems.base import Problem
from bayespred.problems.distribution_free.ranks import SIDES, Ranks
from bayespred.problems.distribution_free.truth import Population, TrueTarget, read_population
from bayespred.problems.fit_check import FitCheck
from bayespred.targets import Next, Target

if TYPE_CHECKING:
    from bayespred.methods.fit import Fit

#: New rows from which a region's probability is estimated, in each replicate of a study.
_TEST_ROWS = 500
_SIGNS = {"<": -1, "≤": -1, ">": 1, "≥": 1}
_FOR_VECTORS = ("order", "percentile", "shorth", "symmetric", "conformal")
_FOR_MATRICES = ("mahalanobis", "classical", "split")


class DistributionFree(Problem):
    """Independent values from one population, with no assumption about its form.

    For a vector the default method is `order`: the r-th and s-th smallest of n values hold the next
    with probability (s − r)/(n + 1) (Tian, Nordman and Meeker, *Methods to Compute Prediction
    Intervals*, §9.1). For a matrix or frame with a row per observation it is `mahalanobis`, whose
    fit has `region(level)` (Olive, *Prediction Intervals and Prediction Regions*, §4.2).

    A vector may hold non-detects, written as `"<5"`, and values beyond range, as `">100"`. Methods
    `order` and `percentile` then give every limit whose order statistic the data still determine.

    Attributes:
        values: The vector or the matrix; a non-detect stands at its limit.
        censored: For each row, −1 if it is only known to be below its value, 1 if above, else 0.
        columns: The columns' names, or their positions.

    Examples:
        >>> import bayespred as bp
        >>> bp.DistributionFree(range(1, 50)).fit().predict().interval(0.9)
        Interval(lower=2.0, upper=48.0, attained=0.92)
        >>> bp.DistributionFree.sample_size(0.95, bp.AtLeast(5, 5))
        193
    """

    def __init__(self, values: ColumnLike | TableLike) -> None:
        named = _columns(values)
        read: list[checks.Column] = []
        censored = None
        for name, column in named.items():
            label = f"Column {name!r}" if len(named) > 1 else "values"
            if len(named) == 1:
                column, censored = _without_signs(checks.raw_column(column, label))
            read.append(checks.number_column(column, label, read[0] if read else None))
        if not read or not len(read[0]):
            raise DataError("values is empty: give at least one observation.")
        self._hold(np.transpose([column.values for column in read]), tuple(named), censored)

    def _hold(
        self, rows: Array, columns: tuple[Hashable, ...], censored: Array | None = None
    ) -> Self:
        """`rows` must be a new array, which becomes this problem's own."""
        self._rows, self.columns = np.asarray(rows, float), columns
        self.censored = np.zeros(len(rows), np.int8) if censored is None else censored
        self._rows.flags.writeable = self.censored.flags.writeable = False
        return self

    @classmethod
    def design(cls, n: int, columns: int = 1) -> Self:
        """A plan for n observations, for `simulate` and `coverage` under a given truth."""
        n = checks.whole(n, "n", least=1, most=checks.MAX_ROWS)
        width = checks.whole(columns, "columns", least=1, most=10 * checks.MAX_ROWS // n)
        return cls.__new__(cls)._hold(np.full((n, width), np.nan), tuple(range(width)))

    @staticmethod
    @quiet
    def sample_size(level: float = 0.95, target: Target | None = None, side: str = "both") -> int:
        """The least n whose extreme values reach `level` for the target.

        Args:
            level: The level wanted.
            target: `Next()` by default; or `Next(m, k)`, `AtLeast(k, m)` or `Tolerance(content)`.
            side: `"both"` for an interval; `"lower"` or `"upper"` for one bound.
        """
        if not isinstance(target, Target | None):
            raise DataError(f"The target must be such as bp.AtLeast(3, 5); got {target!r}.")
        ranks = Ranks.of(target or Next(), 1)
        return ranks.size_needed(checks.level(level), checks.choice(side, "side", SIDES))

    @property
    def n(self) -> int:
        return len(self._rows)

    @property
    def predicts_region(self) -> bool:
        return len(self.columns) > 1

    @property
    def default_method(self) -> str:  # type: ignore[override]
        return "mahalanobis" if self.predicts_region else "order"

    @property
    def rows(self) -> Array:
        """The data as a matrix, even if it has one column."""
        if np.isnan(self._rows[0, 0]):
            raise DataError(
                "This DistributionFree is a design and has no data: call .simulate(truth) for some, "
                "or pass it to bp.coverage with truth=."
            )
        return self._rows

    @property
    def values(self) -> Array:
        return self.rows if self.predicts_region else self.rows[:, 0]

    @cached_property
    def ordered(self) -> Array:
        """A vector's values, smallest first; NaN at each rank that a censored value leaves unknown."""
        values = self.rows[:, 0]
        if not self.censored.any():
            return np.sort(values)
        least = np.sort(np.where(self.censored < 0, -np.inf, values))
        most = np.sort(np.where(self.censored > 0, np.inf, values))
        return np.where(least == most, most, np.nan)

    @cached_property
    @quiet
    def scatter(self) -> Scatter:
        return Scatter(self.rows, self.columns)

    def describe(self) -> str:
        if self.predicts_region:
            return f"distribution-free, {self.n:,} rows of {len(self.columns):,} columns"
        censored = f", {np.count_nonzero(self.censored):,} censored" if self.censored.any() else ""
        return f"distribution-free, {self.n:,} value{'s' * (self.n > 1)}{censored}"

    def why_not(self, method: str) -> str | None:
        if method in _FOR_VECTORS and self.predicts_region:
            return f"it needs one column, and these data have {len(self.columns)}"
        if method in _FOR_MATRICES and not self.predicts_region:
            return "it needs two or more columns"
        if self.censored.any() and method not in ("order", "percentile"):
            return "it needs every value, and some of these are only limits such as <5"
        return None

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        if method in ("order", "conformal", "split"):
            return "conservative"
        return "none" if method == "classical" else "asymptotic"

    def read_truth(self, truth: object) -> Population:
        """A SciPy distribution or `{"dist": name, ...}`; None stands for the data, smoothed."""
        if truth is None and self.censored.any():
            raise InferenceError(
                "Values such as <5 cannot stand for a population: pass truth=, such as scipy.stats.norm()."
            )
        return read_population(truth, self.rows if truth is None else self._rows)

    def replicate(self, truth: Population, rng: np.random.Generator) -> Self:
        rows = truth.draw(self.n, len(self.columns), rng)
        if not np.isfinite(rows).all():
            raise DataError("The truth gave a value that is not finite: check its arguments.")
        return type(self).__new__(type(self))._hold(rows.copy(), self.columns)

    def true_predictive(self, target: Target, truth: Population) -> Predictive:
        return TrueTarget(truth, Ranks.of(target, self.n))

    def score(
        self, fit: Fit, target: Target, truth: Population, level: float
    ) -> tuple[float, ...] | None:
        """A region's probability, from new rows, and its volume."""
        if not self.predicts_region:
            return None
        if target != Next():
            raise self.unsupported(target, "Next(), the next row")
        # Seeding from the data gives each replicate its own rows, on any worker.
        rng = np.random.default_rng(zlib.crc32(self.rows.tobytes()))
        region = fit.region(level)
        inside = region.contains(truth.draw(_TEST_ROWS, len(self.columns), rng))
        return inside.mean(), np.nan, np.nan, region.volume

    def fit_checks(self) -> list[FitCheck]:
        if not self.predicts_region:
            ends, place = np.array([1, self.n]), np.arange(1, self.n + 1)
            return [
                FitCheck(
                    "sequence", "The values in their given order",
                    "The level assumes one unchanging population: look for drift, or runs about the median.",
                    "row", "value", (place, self.values), (ends, np.full(2, np.median(self.values))),
                )
            ]  # fmt: skip
        if self.n <= len(self.columns):
            return []
        normal = special.chdtri(len(self.columns), 1 - (np.arange(self.n) + 0.5) / self.n)
        return [
            FitCheck(
                "distances", "Squared Mahalanobis distances",
                "Method 'classical' needs the points to follow the line; the other methods do not.",
                "chi-square quantile", "squared distance",
                (normal, np.sort(self.scatter.distances(self.rows))), (normal, normal),
            )
        ]  # fmt: skip


def _without_signs(raw: checks.Column) -> tuple[checks.Column, Array | None]:
    """The column with each leading < or > removed, and −1 or 1 where one stood."""
    if raw.values.dtype.kind not in "OU":
        return raw, None
    texts = [value.strip() if isinstance(value, str) else "" for value in raw.values]
    signs = np.array([_SIGNS.get(text[:1], 0) for text in texts], np.int8)
    bare = [
        text[1:].removeprefix("=") if sign else value
        for value, text, sign in zip(raw.values, texts, signs, strict=True)
    ]
    return checks.Column(raw.name, np.array(bare, object), raw.index), signs


def _columns(values: Any) -> dict[Hashable, ColumnLike]:
    """Each column by name, or by position."""
    if isinstance(values, Mapping):
        return dict(values)
    if hasattr(values, "columns"):
        if len(set(values.columns)) < len(values.columns):
            raise DataError(
                f"Two columns share a name in {list(values.columns)}: rename or drop one."
            )
        return {name: values[name] for name in values.columns}
    if isinstance(values, list | tuple) and len(values) and np.ndim(values[0]):
        lengths = [np.size(row) for row in values]
        if odd := [place for place, length in enumerate(lengths) if length != lengths[0]]:
            raise DataError(
                f"Row {odd[0] + 1} has {lengths[odd[0]]} values and row 1 has {lengths[0]}: complete every row."
            )
        return dict(pd.DataFrame([list(row) for row in values]).items())
    if getattr(values, "ndim", 1) == 2:
        return {place: values[:, place] for place in range(values.shape[1])}
    return {0: values}
