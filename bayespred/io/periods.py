"""Telling a Nevada chart's periods from the columns beside them, and their order from their headers."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from bayespred.errors import DataError
from bayespred.io import dates
from bayespred.io import names as vocabulary
from bayespred.io.columns import Columns
from bayespred.numerics import Array

_LABELS = vocabulary.Words("lot, batch, cohort") | vocabulary.REMARK
_POSITION = re.compile(rf"\d+(st|nd|rd|th)?|\b{dates.MONTH_NAME}")
_MONTHS = re.findall("[a-z]{3}", dates.MONTH_NAME)
#: Months differ in length by up to this ratio, and count as equal periods.
_EVEN = 31 / 28


def _pattern(name: str) -> str:
    """What the headers of a run of periods share: "1 month" and "2 months" are both "# month"."""
    return _POSITION.sub("#", name).removesuffix("s")


def _days_between(periods: list[str]) -> Array | None:
    orders = dates.evidence(periods)[0] or ("day-first", "month-first")
    readings = [[dates.parse(name, order) for name in periods] for order in orders]
    steps = [np.diff([s.toordinal() for s in stamps if s]) for stamps in readings if all(stamps)]
    # 01/11, 01/12, 01/01 are evenly spaced in only one of the two orders.
    return min(steps, key=lambda step: np.ptp(step) / max(np.abs(step).max(), 1), default=None)


def _steps(periods: list[str]) -> Array | None:
    """The signed distance from each period to the next, where the headers show it."""
    if all(map(dates.looks_like_date, periods)):
        return _days_between(periods)
    if len(set(map(_pattern, periods))) > 1:
        return None
    marks = [match[0] for name in periods for match in _POSITION.finditer(name)]
    months = [_MONTHS.index(mark[:3]) for mark in marks if mark[0].isalpha()]
    if len(months) == len(periods) and np.diff(months).all():
        # The shorter way round the year.
        return (np.diff(months) + 5) % 12 - 5
    if months or len(marks) != len(periods):
        return None
    numbers = np.array([float(mark.rstrip("stndrh")) for mark in marks])
    steps = np.diff(numbers)
    # Numbers that start again, as weeks do, or codes such as 202412, say nothing of distance.
    wraps = steps.min() < 0 < steps.max() or (len(steps) == 1 and steps[0] < -1)
    return None if wraps or (numbers.max() > 2100 and steps.min() > 0) else steps


def _check_sequence(periods: list[str]) -> None:
    steps = _steps(periods) if len(periods) > 1 else None
    if steps is None:
        return
    if (steps < 0).all():
        raise DataError(
            f"The periods seem to run backwards, from {periods[0]!r} to {periods[-1]!r}: name the "
            "oldest with --first-period and the newest with --last-period."
        )
    usual = np.median(steps)
    if odd := [at for at, step in enumerate(steps) if not usual / _EVEN <= step <= usual * _EVEN]:
        raise DataError(
            f"The periods are not evenly spaced: {periods[odd[0] + 1]!r} follows "
            f"{periods[odd[0]]!r}. Add a column of zeros for a period without returns, or give "
            "unequal periods as intervals with --lower and --upper. If they are equal and in order, "
            "confirm it with --first-period and --last-period."
        )


def period_columns(columns: Columns, sizes: str, first: str | None, last: str | None) -> list[str]:
    """The columns of returns, oldest first, which by default are those after the lot `sizes`.

    Any column of counts would pass for returns, so one that is headed unlike the rest is asked about.
    """
    names, labels = columns.table.names, columns.called(_LABELS.name)
    first, last = columns.named("first-period", first), columns.named("last-period", last)
    start = names.index(first) if first else names.index(sizes) + 1
    stop = names.index(last) + 1 if last else len(names)
    span = (
        names[stop - 1 : start + 1][::-1] if first and last and stop <= start else names[start:stop]
    )
    periods = [name for name in span if name not in (sizes, *labels)]
    if not periods:
        raise DataError(
            f"Found no returns: a Nevada chart has one column per period after {sizes!r}, oldest "
            "first. If they stand elsewhere, name them with --first-period and --last-period."
        )
    remedy = "mark the returns with --first-period and --last-period"
    if totals := [
        name
        for name in periods
        if name.startswith(("total", "sum")) or vocabulary.SUMMARY.within(name)
    ]:
        raise DataError(
            f"Column {totals[0]!r} holds totals, not one period's returns: delete it, or {remedy}."
        )
    if gone := [
        name for name in periods if vocabulary.REMOVAL.within(name) and name not in (first, last)
    ]:
        raise DataError(
            f"Column {gone[0]!r} seems to count units that left service, not returns: {remedy}."
        )
    usual, repeats = Counter(map(_pattern, periods)).most_common(1)[0]
    for end in (periods[0], periods[-1]):
        if repeats > 1 and _pattern(end) != usual and end not in (first, last):
            raise DataError(
                f"Column {end!r} is headed unlike the periods beside it, so it may not hold "
                f"returns: {remedy}."
            )
    if not (first and last):
        _check_sequence(periods)
    return periods
