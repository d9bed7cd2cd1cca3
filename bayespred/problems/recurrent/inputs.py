"""Reads and validates event histories, counts between inspections, and counts with exposures."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.checks import ColumnLike, TableLike
from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.problems.recurrent.covariates import read_covariates
from bayespred.problems.recurrent.histories import Histories, Records


def read_units(unit: ColumnLike | None, like: checks.Column) -> tuple[Array, pd.Index]:
    """Each row's unit number, and the labels in sorted order, so that row order cannot matter."""
    column = checks.raw_column(1 if unit is None else unit, "unit", like)
    column.refuse(np.asarray(pd.isna(column.values)), "give every row its unit's label")
    codes, labels = pd.factorize(column.values)
    try:
        order = np.argsort(labels)
    except TypeError:
        order = np.argsort(labels.astype(str))
    return np.argsort(order)[codes], pd.Index(labels[order], name="unit", tupleize_cols=False)


def from_events(
    unit: ColumnLike | None,
    time: ColumnLike,
    event: ColumnLike,
    count: ColumnLike | None,
    covariates: TableLike | None,
) -> Histories:
    times = _ages(time, "time")
    codes, labels = read_units(unit, times)
    happened = checks.flag_column(event, "event", times).values
    counts = checks.count_column(1 if count is None else count, "count", times)
    counts.refuse(
        ~happened & (counts.values > 1),
        "count is the number of events, and this row ends an observation; give it 0 or 1",
    )
    ends = np.bincount(codes[~happened], minlength=len(labels))
    _refuse_unit(
        labels,
        ends == 0,
        "has no end of observation: add a row with event 0 at the age it was last seen, even if "
        "that is the age of its last event",
    )
    age = np.empty(len(labels))
    age[codes[~happened]] = times.values[~happened]
    _refuse_unit(
        labels,
        np.bincount(codes, ~happened & (times.values != age[codes])) > 0,
        "has rows with event 0 at different times: keep only the one that ends its observation",
    )
    if (late := times.values > age[codes]).any():
        first = codes[np.argmax(late)]
        times.refuse(
            late,
            f"that event is after the end of observation of unit {labels[first]}, at "
            f"{age[first]:.10g}; correct one of the two times",
        )
    records = Records(codes, times.values, times.values, counts.values)
    records = records.select(happened & (counts.values > 0))
    return _assemble(labels, np.zeros(age.size), age, records, True, covariates, codes)


def from_intervals(
    unit: ColumnLike | None,
    lower: ColumnLike,
    upper: ColumnLike,
    events: ColumnLike,
    covariates: TableLike | None,
) -> Histories:
    lows = _ages(lower, "lower")
    highs = checks.number_column(upper, "upper", lows)
    highs.refuse(highs.values <= lows.values, "an interval must end after it begins")
    codes, labels = read_units(unit, lows)
    counts = checks.count_column(events, "events", lows)
    records = Records(codes, lows.values, highs.values, counts.values)
    records = records.select(np.lexsort((records.lower, codes)))
    follows = np.diff(records.unit) == 0
    broken = follows & ~np.isclose(records.lower[1:], records.upper[:-1], rtol=1e-9, atol=0)
    _refuse_unit(
        labels,
        np.bincount(records.unit[1:], broken, len(labels)) > 0,
        "has intervals that overlap or leave a gap: each must begin where the one before ends, "
        "with 0 events where none was found",
    )
    start, age = records.lower[np.r_[True, ~follows]], records.upper[np.r_[~follows, True]]
    return _assemble(labels, start, age, records, False, covariates, codes)


def from_counts(
    events: ColumnLike, exposure: ColumnLike, unit: ColumnLike | None, covariates: TableLike | None
) -> Histories:
    counts = checks.count_column(events, "events")
    _refuse_empty(counts)
    exposures = checks.number_column(exposure, "exposure", counts)
    exposures.refuse(exposures.values < 0, "an exposure cannot be negative")
    exposures.refuse(
        (exposures.values == 0) & (counts.values > 0),
        "a unit with events needs a positive exposure",
    )
    codes = np.arange(len(counts))
    if unit is not None:
        column = checks.raw_column(unit, "unit", counts)
        column.refuse(np.asarray(pd.isna(column.values)), "give every row its unit's label")
        labels = pd.Index(column.values)
        column.refuse(labels.duplicated(), "give one row per unit, with its total")
    else:
        index = exposures.index
        labels = pd.Index(index.to_flat_index() if index is not None and index.is_unique else codes)
    start = np.zeros(codes.size)
    records = Records(codes, start, exposures.values, counts.values).select(exposures.values > 0)
    labels = labels.rename("unit")
    return _assemble(labels, start, exposures.values, records, False, covariates, codes)


def _ages(values: ColumnLike, name: str) -> checks.Column:
    column = checks.number_column(values, name)
    _refuse_empty(column)
    column.refuse(column.values < 0, "it is the unit's age, which cannot be negative")
    return column


def _refuse_empty(column: checks.Column) -> None:
    if not len(column):
        raise DataError(f"{column.name} is empty: give at least one unit.")


def _refuse_unit(labels: pd.Index, bad: Array, complaint: str) -> None:
    if bad.any():
        more = f" The same goes for {bad.sum() - 1:,} more." if bad.sum() > 1 else ""
        raise DataError(f"The unit {labels[np.argmax(bad)]} {complaint}.{more}")


def _assemble(
    labels: pd.Index,
    start: Array,
    age: Array,
    records: Records,
    timed: bool,
    covariates: TableLike | None,
    codes: Array,
) -> Histories:
    if not (age > start).any():
        raise DataError("No unit was observed for any time: give a positive age or exposure.")
    coding, x = read_covariates(covariates, labels, codes)
    presale = np.zeros(age.size)
    return Histories(labels, start, age, x, presale, records, timed, age.max(), covariates=coding)
