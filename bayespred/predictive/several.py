"""Predictions for each row of a frame of covariates."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.predictive.base import Interval, Predictive

_BY_ROW = [
    "cdf",
    "sf",
    "pdf",
    "ppf",
    "lower",
    "upper",
    "median",
    "mean",
    "var",
    "std",
    "mode",
    "point",
    "rvs",
]


class Predictives:
    """A sequence of predictives, whose usual methods return an array with one entry per row.

    Each row's limits hold for that row on its own, not for all rows together.
    """

    def __init__(self, rows: list[Predictive], index: pd.Index) -> None:
        self._rows, self.index = rows, index
        self.method, self.guarantee = rows[0].method, rows[0].guarantee
        self.floor = rows[0].floor

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, position: int) -> Predictive:
        return self._rows[position]

    def __iter__(self) -> Iterator[Predictive]:
        return iter(self._rows)

    def __getattr__(self, name: str) -> Callable[..., Array]:
        if name not in _BY_ROW:
            raise AttributeError(f"{name!r} is for one row at a time, as in predictions[0].{name}")
        return lambda *args, **options: np.array([getattr(r, name)(*args, **options) for r in self])

    def interval(self, level: float = 0.95, kind: str = "equal-tailed") -> Interval:
        """The arrays of lower and of upper limits."""
        return Interval(*np.array([row.interval(level, kind) for row in self]).T)

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """`lower`, `median` and `upper`, indexed like the covariates."""
        lower, upper = self.interval(level)
        return pd.DataFrame({"lower": lower, "median": self.median(), "upper": upper}, self.index)

    def chances(self, lower: Array, upper: Array) -> tuple[float, float, float]:
        raise DataError("Coverage is studied at one row of covariates at a time: pass one in at=.")

    def __repr__(self) -> str:
        return f"<{len(self)} predictions by {self.method}: see to_frame(), or index them>"
