"""A `Sample` from a file of times, of intervals, or of one inspection per age."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.cli import options as o
from bayespred.cli import targets as t
from bayespred.cli.job import Files, Job, Loader, refuse_with
from bayespred.errors import DataError, warn
from bayespred.io.columns import COUNT_NAMES, TIME_NAMES, UNIT_NAMES, Columns
from bayespred.problems.sample import Sample


def load(
    files: Files,
    *,
    dist: o.Dist = None,
    time: o.Time = None,
    failed: o.Failed = None,
    censored: o.Censored = None,
    failed_value: o.FailedValue = None,
    count: o.CountColumn = None,
    lower: Annotated[str | None, o.column("Interval data: the last age seen running.")] = None,
    upper: Annotated[str | None, o.column("Interval data: the first age seen failed.")] = None,
    entry: Annotated[str | None, o.column("The age at which observation began.")] = None,
    surviving: Annotated[
        str | None, o.column("One inspection: survivors; --failed then holds counts.")
    ] = None,
    inspected: Annotated[
        str | None, o.column("One inspection: all units; --failed then holds counts.")
    ] = None,
    censoring: t.Censoring = None,
    within: o.Within = None,
    limit: o.Limit = None,
    shipments: o.Shipments = None,
    m: o.OfM = None,
    k: o.Kth = None,
    age: o.Age = None,
    remaining: o.Remaining = False,
    at_least: t.AtLeastK = None,
    mean: t.MeanOfM = False,
    geometric: t.Geometric = False,
    content: t.Content = None,
) -> Job:
    target = t.lifetime_target(
        within, limit, shipments, m, k, age, remaining, at_least, mean, geometric, content
    )
    columns, dist = files.open(), dist or "weibull"
    if columns.find("surviving", surviving, ("surviving", "survivors")) or columns.find(
        "inspected", inspected, ("inspected",)
    ):
        refuse_with(
            "--surviving or --inspected",
            count=count,
            entry=entry,
            lower=lower,
            upper=upper,
            censored=censored,
            censoring=censoring,
        )
        return Job(_inspected_once(columns, dist, time, failed), target, columns.used["time"])
    if tallies := _tally_columns(columns, failed, censored):
        refuse_with(
            "counts of failures and of suspensions",
            count=count, entry=entry, lower=lower, upper=upper, failed_value=failed_value,
        )  # fmt: skip
        return Job(_tallied(columns, dist, time, censoring, *tallies), target, columns.used["time"])
    extras = {
        "count": columns.counts(count),
        "entry": columns.numbers("entry", entry, ("entry", "entry age", "truncation")),
    }
    if lower or upper or (time is None and columns.find("lower", None, ("lower", "left"))):
        refuse_with(
            "interval data", time=time, failed=failed, censored=censored, censoring=censoring
        )
        low = columns.used.get("lower") or columns.require("lower", lower, ("lower", "left"))
        high = columns.require("upper", upper, ("upper", "right"))
        lows, highs = columns.table.numbers(low), columns.table.numbers(high)
        if count is None and extras["count"] is None:
            columns.refuse_unread_counts()
        return Job(Sample.from_intervals(lows, highs, dist, **extras), target)
    status = columns.status(failed, censored, failed_value)
    name = columns.require("time", time, TIME_NAMES, kind="number")
    if status is None and failed is None:
        columns.refuse_unread_status()
    if count is None and extras["count"] is None:
        columns.refuse_unread_counts()
    if status is not None and not files.problem_named:
        _refuse_event_histories(columns, status)
        if censoring is None and extras["count"] is None:
            _warn_if_one_history(columns, name, status)
    return Job(_from_times(columns, name, dist, status, censoring, extras), target, name)


def _from_times(
    columns: Columns,
    name: str,
    dist: str,
    status: pd.Series | None,
    censoring: str | None,
    extras: dict[str, Any],
) -> Sample:
    table = columns.table
    values, signs = table.numbers(name, limits=True), table.signs(name)
    if status is not None and censoring == "left":
        signs, status, censoring = np.where(status, signs, "<"), None, None
    elif status is not None and censoring is None and not status.all():
        for other in columns.unused:
            if ((table.signs(other) == "<") == ~status).all():
                raise DataError(
                    f"The rows that {status.name!r} marks as censored are written with '<' in {other!r}. "
                    "Use --censoring left if they are non-detects, or --censoring time if they are survivors."
                )
    if (signs != "").any():
        limits = [
            f"{sign}{value!r}" if sign else value
            for sign, value in zip(signs, values.tolist(), strict=True)
        ]
        values = pd.Series(limits, index=values.index)
    return Sample(values, dist, failed=status, censoring=censoring or "time", **extras)


def _refuse_event_histories(columns: Columns, status: pd.Series) -> None:
    """Several rows per unit, and one of them its end: those are repairs, not lifetimes."""
    for name in columns.called(UNIT_NAMES):
        units = columns.table.text[name]
        if 1 < units.nunique() < len(units) and ((~status).groupby(units).sum() == 1).all():
            raise DataError(
                f"Each {name!r} has its events and then one row that ends its observation, which "
                "suggests recurrent events. Use --problem recurrent, or --problem sample if each row "
                "is a lifetime of its own."
            )


def _warn_if_one_history(columns: Columns, time: str, status: pd.Series) -> None:
    """One system's repairs look like a sorted life test with one survivor, so this only warns."""
    table = columns.table
    # Few tests of ten or more units stop with exactly one of them running.
    if len(status) < 10 or status.iloc[-1] or not status.iloc[:-1].all():
        return
    one_unit = all(table.text[name].nunique() == 1 for name in columns.called(UNIT_NAMES))
    if one_unit and table.numbers(time, limits=True).is_monotonic_increasing:
        warn(
            "Each row is read as the life of a separate unit, but the times rise and only the last "
            "is not a failure, as in one system's history of repairs. If that is what they are, use "
            "--problem recurrent; otherwise --problem sample confirms this reading."
        )


def _tally_columns(columns: Columns, failed: str | None, censored: str | None) -> list[str]:
    """The columns of failures and of suspensions at each age, if the file has both."""
    if failed is None and censored is None:
        found = columns.called(("failures", "failed")), columns.called(("suspensions", "suspended"))
        return [names[0] for names in found] if all(found) else []
    return [] if failed is None or censored is None else [failed, censored]


def _tallied(
    columns: Columns, dist: str, time: str | None, censoring: str | None, failed: str, censored: str
) -> Sample:
    counts = [
        checks.count_column(columns.numbers(role, name), role).values
        for role, name in (("failed", failed), ("censored", censored))
    ]
    ages = columns.table.numbers(columns.require("time", time, TIME_NAMES, kind="number"))
    if unread := columns.called(COUNT_NAMES):
        raise DataError(
            f"Columns {failed!r} and {censored!r} are read as counts, which leaves no use for "
            f"{unread[0]!r}. If they only mark the rows, give --failed {failed!r} alone."
        )
    count, ended = np.concatenate(counts), np.repeat([True, False], len(ages))
    present = count > 0
    return Sample(
        pd.concat([ages, ages])[present], dist, failed=ended[present], count=count[present],
        censoring=censoring or "time",
    )  # fmt: skip


def _inspected_once(columns: Columns, dist: str, time: str | None, failed: str | None) -> Sample:
    table = columns.table
    failures = table.numbers(
        columns.require("failed", failed, ("failed", "failures", "cracked", "defective"))
    )
    ages = table.numbers(columns.require("time", time, TIME_NAMES, kind="number"))
    if "surviving" in columns.used:
        running = table.numbers(columns.used["surviving"])
    else:
        running = table.numbers(columns.used["inspected"]) - failures
    lower, upper = pd.concat([ages * np.nan, ages]), pd.concat([ages, ages * np.nan])
    return Sample.from_intervals(lower, upper, dist, count=pd.concat([failures, running]))


LOADERS = (Loader("sample", load),)
