"""Telling a Nevada chart's periods from the columns that stand beside them."""

from __future__ import annotations

import re
from collections import Counter

from bayespred.errors import DataError
from bayespred.io.columns import Columns
from bayespred.io.dates import MONTH_NAME

_LABELS = ("lot", "batch", "cohort", "comment", "comments", "note", "notes", "remark", "remarks")
_POSITION = re.compile(rf"\d+(st|nd|rd|th)?|\b{MONTH_NAME}")


def _pattern(name: str) -> str:
    """What the headers of a run of periods share: "1 month" and "2 months" are both "# month"."""
    return _POSITION.sub("#", name).removesuffix("s")


def period_columns(columns: Columns, sizes: str, first: str | None, last: str | None) -> list[str]:
    """The columns of returns, which by default are those after the lot `sizes`.

    Any column of counts would pass for returns, so one that is headed unlike the rest is asked about.
    """
    names, labels = columns.table.names, columns.called(_LABELS)
    first, last = columns.named("first-period", first), columns.named("last-period", last)
    start = names.index(first) if first else names.index(sizes) + 1
    stop = names.index(last) + 1 if last else len(names)
    periods = [name for name in names[start:stop] if name not in (sizes, *labels)]
    if not periods:
        raise DataError(
            f"Found no returns: a Nevada chart has one column per period after {sizes!r}, oldest "
            "first. If they stand elsewhere, name them with --first-period and --last-period."
        )
    remedy = "mark the returns with --first-period and --last-period"
    if totals := [name for name in periods if name.startswith(("total", "sum"))]:
        raise DataError(
            f"Column {totals[0]!r} holds totals, not one period's returns: delete it, or {remedy}."
        )
    usual, repeats = Counter(map(_pattern, periods)).most_common(1)[0]
    for end in (periods[0], periods[-1]):
        if repeats > 1 and _pattern(end) != usual and end not in (first, last):
            raise DataError(
                f"Column {end!r} is headed unlike the periods beside it, so it may not hold "
                f"returns: {remedy}."
            )
    return periods
