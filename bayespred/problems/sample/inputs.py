"""From a user's columns to validated `Rows`."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayespred import checks
from bayespred.checks import Column
from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.numerics import Array
from bayespred.problems.sample.rows import Rows


def _positive(family: Family) -> str:
    return (
        f"{family.name} lifetimes must be positive. Correct the row, give it as left-censored "
        "with Sample.from_intervals, or use a family on the whole line such as normal"
    )


def from_values(
    values: Any, family: Family, failed: Any, count: Any, entry: Any
) -> tuple[Rows, Column]:
    """The rows, and the column by which to name them in later messages."""
    column, below, above = _with_signs(values)
    x = column.values
    ended = (
        np.ones(x.size, bool)
        if failed is None
        else checks.flag_column(failed, "failed", column).values
    )
    column.refuse((x < family.floor) | ((x == family.floor) & ended), _positive(family))
    lower, upper = np.where(below, family.floor, x), np.where((ended | below) & ~above, x, np.inf)
    return _complete(column, lower, upper, family, count, entry), column


def _with_signs(values: Any) -> tuple[Column, Array, Array]:
    """The numbers, and which were written as limits, such as "<5" and ">100"."""
    raw = checks.raw_column(values, "values")
    signs = np.full(len(raw), "")
    if raw.values.dtype.kind in "OU":
        signs = np.array([v.strip()[:1] if isinstance(v, str) else "" for v in raw.values], str)
        bare = [v.strip().lstrip("<>=") if isinstance(v, str) else v for v in raw.values]
        raw = Column(raw.name, np.array(bare, object), raw.index)
    return checks.number_column(raw, "values"), signs == "<", signs == ">"


def from_ends(
    lower: Any, upper: Any, family: Family, count: Any, entry: Any
) -> tuple[Rows, Column]:
    low = checks.number_column(lower, "lower", open_ended=True)
    high = checks.number_column(upper, "upper", low, open_ended=True)
    open_low = np.isnan(low.values) | (low.values == -np.inf)
    open_high = np.isnan(high.values) | (high.values == np.inf)
    low.refuse(open_low & open_high, "upper is open too, so the row says nothing; give one end")
    low.refuse(low.values == np.inf, "give a finite lower end")
    low.refuse(~open_low & (low.values < family.floor), _positive(family))
    high.refuse(high.values <= family.floor, _positive(family))
    high.refuse(high.values < low.values, "it is below lower; swap the ends or correct the row")
    bottom, top = (
        np.where(open_low, family.floor, low.values),
        np.where(open_high, np.inf, high.values),
    )
    return _complete(low, bottom, top, family, count, entry), low


def _complete(
    like: Column, lower: Array, upper: Array, family: Family, count: Any, entry: Any
) -> Rows:
    units = (
        np.ones(lower.size) if count is None else checks.count_column(count, "count", like).values
    )
    if not units.sum():
        raise DataError("There are no data: give at least one row with a count above zero.")
    start = np.full(lower.size, family.floor)
    if entry is not None:
        column = checks.number_column(entry, "entry", like, open_ended=True)
        column.refuse(
            np.isnan(column.values), f"use {family.floor:g} for a unit seen from the start"
        )
        start = column.values
        column.refuse(start < family.floor, "an entry age cannot be negative")
        inspected = np.isfinite(upper) & (lower == family.floor)
        column.refuse(
            np.where(inspected, start >= upper, start > lower),
            "it is after the unit's own time, but a unit is only seen once it has entered",
        )
        lower = np.maximum(lower, start)
    if not ((lower > family.floor) | np.isfinite(upper))[units > 0].any():
        raise DataError("Every unit has age zero, so there are no data yet.")
    return Rows(lower, upper, units, start, family.floor)


def check_failure_censored(rows: Rows, column: Column) -> None:
    """Type II data: units leave only at the moment another one fails."""
    if rows.truncated:
        raise DataError("censoring='failure' cannot be combined with entry: use censoring='time'.")
    present = rows.count > 0
    column.refuse(
        present & ~rows.failed & ~np.isin(rows.lower, rows.lower[rows.failed & present]),
        "under censoring='failure' a survivor's time is that of the failure which stopped its "
        "test. Correct the row, or use censoring='time'",
    )


def censoring_ages(censor_at: Any, rows: Rows, like: Column) -> Array:
    """Each row's planned end of observation; NaN for a failed unit whose plan is unknown."""
    column = checks.number_column(censor_at, "censor_at", like, open_ended=True)
    ages = column.values
    column.refuse(
        rows.failed & (ages < rows.upper), "the unit failed after it; correct one of them"
    )
    column.refuse(
        ~rows.failed & (ages < rows.lower),
        "the unit was seen running after it; correct one of them",
    )
    return np.where(rows.failed, ages, rows.lower)
