"""Nevada charts and tables of dates, as the ends of intervals."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, warn
from bayespred.numerics import Array

DAYS_PER = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


def nevada(shipped: Any, returns: Any, timing: str) -> Array:
    """Rows of lower end, upper end, count, and the lot's present age."""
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
        rows += [(end - (not exact), end, count, age) for end, count in enumerate(counts, start=1)]
        rows.append((age, np.inf, size - counts.sum(), age))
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


def _lot_returns(cells: Any, where: str) -> Array:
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


def dated(start: Any, failure: Any, now: Any, unit: str) -> tuple[pd.Series, Array, Array]:
    """Each unit's lower end, upper end and present age."""
    per_day = 1 / DAYS_PER[checks.choice(unit, "unit", DAYS_PER)]
    began = checks.date_column(start, "start")
    failed = checks.date_column(failure, "failure", began)
    today = checks.date_column([now], "now").values[0]
    if np.isnat(today):
        raise DataError("now is missing: give the date up to which failures are known.")
    began.refuse(
        np.isnat(began.values), "leave out units not yet in service, or give them as shipments"
    )
    began.refuse(began.values > today, "it is after now; give future units as shipments")
    failed.refuse(failed.values > today, "it is after now; move now, or blank the failure")
    failed.refuse(
        failed.values < began.values, "it is before the unit's start; correct one of them"
    )
    day = np.timedelta64(1, "D")
    age, life = (today - began.values) / day, (failed.values - began.values) / day
    upper = np.where(np.isnan(life), np.inf, np.where(life == 0, 1.0, life))
    lower = np.where(np.isnan(life), age, life)
    due = np.where(life == 0, np.maximum(age, 1), age)
    return pd.Series(lower * per_day, index=began.index), upper * per_day, due * per_day
