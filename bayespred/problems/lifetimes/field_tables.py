"""Lifetimes from the forms in which field data are kept: Nevada charts and dates."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

import numpy as np

from bayespred import checks
from bayespred.checks import Column, ColumnLike
from bayespred.errors import DataError, warn
from bayespred.families.base import Family
from bayespred.numerics import Array
from bayespred.problems.lifetimes.inputs import Ends
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.timeline import Dates, Moment

DAYS_PER = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


def nevada(shipped: ColumnLike, returns: Iterable[ColumnLike], timing: str) -> Array:
    """Rows of lower end, upper end, count, the lot's present age and its place."""
    exact = checks.choice(timing, "timing", ("interval", "end")) == "end"
    lots = checks.count_column(shipped, "shipped")
    table = list(returns.to_numpy() if hasattr(returns, "to_numpy") else returns)
    if len(table) != len(lots) or not table:
        raise DataError(
            f"returns has {len(table)} rows but shipped has {len(lots)} lots: give one row per lot, "
            "empty for a lot that has only just been shipped."
        )
    rows: list[tuple[float, ...]] = []
    by_lot = []
    for lot, (size, cells) in enumerate(zip(lots.values, table, strict=True)):
        counts = _lot_returns(cells, lots.where(lot))
        if counts.sum() > size:
            raise DataError(
                f"The lot in {lots.where(lot)} has {counts.sum():,.0f} returns but only {size:,.0f} "
                "were shipped. Count first failures only, per period and not cumulatively."
            )
        by_lot.append(counts)
        age = counts.size
        rows += [
            (end - (not exact), end, count, age, lot) for end, count in enumerate(counts, start=1)
        ]
        rows.append((age, np.inf, size - counts.sum(), age, lot))
    _warn_if_padded_with_zeros(by_lot)
    return np.array(rows, float).T


def _warn_if_padded_with_zeros(by_lot: list[Array]) -> None:
    """Zeros where a chart has blanks would make young lots look old and free of returns."""
    if len({counts.size for counts in by_lot}) > 1 or min(len(by_lot), by_lot[0].size) < 3:
        return
    chart = np.array(by_lot)
    if chart.any() and not (np.tril(chart, -1).any() and np.tril(chart[:, ::-1], -1).any()):
        warn(
            f"Every lot is taken to be {chart.shape[1]} periods old, but the chart has a triangle of zeros. "
            "If those periods lie outside a lot's service, leave them blank (NaN) instead."
        )


def _lot_returns(cells: ColumnLike, where: str) -> Array:
    values = checks.number_column(cells, f"returns of {where}", open_ended=True).values
    filled = np.flatnonzero(~np.isnan(values))
    counts = values[filled[0] : filled[-1] + 1] if filled.size else values[:0]
    bad = ~np.isfinite(counts) | (counts < 0) | (counts != np.rint(counts))
    if bad.any():
        raise DataError(
            f"The lot in {where} has {counts[bad][0]:g} returns in its period {bad.argmax() + 1}: "
            "give a whole number, and 0 rather than a blank where there were none."
        )
    return counts


def dated(
    family: Family,
    start: ColumnLike,
    failure: ColumnLike,
    retired: ColumnLike | None,
    start_age: ColumnLike | None,
    count: ColumnLike | None,
    now: Moment,
    unit: str,
) -> tuple[Observations, Dates]:
    per_day = 1 / DAYS_PER[checks.choice(unit, "unit", DAYS_PER)]
    began, today = checks.date_column(start, "start"), checks.date_column([now], "now").values[0]
    if np.isnat(today):
        raise DataError("now is missing: give the date up to which failures are known.")
    began.refuse(
        np.isnat(began.values), "leave out units not yet in service, or give them as shipments"
    )
    began.refuse(began.values > today, "it is after now; give future units as shipments")
    failed, left = (
        _event_dates(dates, name, began, today)
        for dates, name in ((failure, "failure"), (retired, "retired"))
    )
    is_retired = ~np.isnat(left.values)
    left.refuse(
        is_retired & ~np.isnat(failed.values),
        "the unit has a failure date too, and a retired unit is one that left service unfailed; "
        "blank one of them",
    )
    offset = np.zeros(1)
    if start_age is not None:
        ages = checks.number_column(start_age, "start_age", began)
        ages.refuse(ages.values < 0, "an age cannot be negative")
        # Durations have been read as days, and plain numbers are in the unit of age.
        first = checks.raw_column(start_age, "start_age", began).values[0]
        offset = ages.values * (per_day if isinstance(first, timedelta | np.timedelta64) else 1.0)
    watched, life, service = (
        (dates - began.values) / np.timedelta64(1, "D")
        for dates in (today, failed.values, left.values)
    )
    lower = offset + per_day * np.where(np.isnan(life), np.fmin(watched, service), life)
    upper = offset + per_day * np.where(np.isnan(life), np.inf, np.where(life == 0, 1.0, life))
    ends = Ends(family, Column("start", began.values, began.index), lower, upper)
    entry = None if start_age is None else np.where(offset > 0, offset, family.floor)
    rows = ends.observations(count, entry, retired=is_retired)
    return replace(rows, due=offset + per_day * watched), Dates(today, per_day)


def _event_dates(
    dates: ColumnLike | None, name: str, began: Column, today: np.datetime64
) -> Column:
    if dates is None:
        return Column(name, np.full(len(began), np.datetime64("NaT", "us")), began.index)
    column = checks.date_column(dates, name, began)
    column.refuse(column.values > today, "it is after now; move now, or blank the date")
    column.refuse(
        column.values < began.values, "it is before the unit's start; correct one of them"
    )
    return column
