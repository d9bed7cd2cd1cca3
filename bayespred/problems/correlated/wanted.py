"""A user's target, checked against the data and turned into design rows and places."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.predictive import Predictive
from bayespred.predictive.student import Mixtures
from bayespred.problems.correlated.covariances.arma import SeriesErrors
from bayespred.problems.correlated.covariances.base import Errors
from bayespred.problems.correlated.covariances.neighbours import NeighbourErrors
from bayespred.problems.regression.formula import Design
from bayespred.targets import Next, Target
from bayespred.targets.ahead import MAX_STEPS, Ahead
from bayespred.targets.groups import Mean
from bayespred.targets.values import At

#: New values in one call, and in one mean.
MAX_NEW, MAX_AVERAGED = 20_000, 4_000


@dataclass(frozen=True)
class Wanted:
    """The new values' design rows, their places for `Errors`, and how many numbers each draw takes."""

    rows: Array
    places: object
    reach: int


@dataclass(frozen=True)
class EachRow(Next):
    """`Next` at the rows of a frame, all of which one law answers."""

    def predict_with(self, predict: Callable[[Target], Predictive]) -> Any:
        together = predict(self)
        assert isinstance(together, Mixtures) and isinstance(self.at, pd.DataFrame)
        return together.by_row(self.at.index)


@dataclass(frozen=True)
class MeanOfRows(Mean):
    """The mean of one new value at each row of `at`."""

    def describe(self) -> str:
        return f"the {'geometric ' * self.geometric}mean over {len(_frame(self.at)):,} new values"

    def predict_with(self, predict: Callable[[Target], Predictive]) -> Predictive:
        return predict(self)


def _frame(at: At) -> pd.DataFrame:
    return at if isinstance(at, pd.DataFrame) else pd.DataFrame([dict(at or {})], index=[0])


def read_target(target: Next | Mean | Ahead, terms: Design, errors: Errors) -> Wanted:
    at, series = _frame(target.at), isinstance(errors, SeriesErrors)
    if isinstance(target, Ahead):
        if not series:
            raise DataError("Ahead is for a series, with bp.covariance.ARMA. Use Next(at=...).")
        if 1 < len(at) < target.steps:
            raise DataError(
                f"at has {len(at):,} rows, which are the next steps, and so none for step "
                f"{target.steps:,}. Add rows, or give that step's covariates as a dict."
            )
        row = at.iloc[[min(target.steps, len(at)) - 1]]
        return Wanted(terms.rows(row), np.array([target.steps - 1]), target.steps)
    copies = target.m if isinstance(target, Mean) else 1
    most = MAX_AVERAGED if isinstance(target, Mean) else MAX_STEPS if series else MAX_NEW
    if len(at) * copies > most:
        raise DataError(
            f"{type(target).__name__} takes up to {most:,} new values at once; got "
            f"{len(at) * copies:,}. Use a coarser grid, or predict in parts."
        )
    if copies > 1 and (len(at) > 1 or isinstance(errors, NeighbourErrors)):
        raise DataError(
            "The mean is over the rows of at, one value each: drop m, as in Mean(at=frame)."
        )
    at = at.iloc[np.repeat(np.arange(len(at)), copies)]
    return Wanted(terms.rows(at), errors.places(at), len(at))
