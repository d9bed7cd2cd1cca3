"""A `Sample` from a Nevada chart, or from each unit's dates."""

from __future__ import annotations

from typing import Annotated

import pandas as pd

from bayespred.cli import options as o
from bayespred.cli.job import Files, Job, Loader
from bayespred.cli.targets import lifetime_target
from bayespred.errors import DataError
from bayespred.io.columns import COUNT_NAMES
from bayespred.io.periods import period_columns
from bayespred.problems.sample import Sample

_SHIPPED = ("shipped", "shipments", "ship quantity", "sold", "sales", "produced", *COUNT_NAMES)
_STARTED = (
    "start",
    "started",
    "start date",
    "in service",
    "in service date",
    "installed",
    "registration date",
)
_FAILED_ON = (
    "failure",
    "failed",
    "failed on",
    "failure date",
    "repair date",
    "return date",
    "returned",
)


def load_nevada(
    files: Files,
    *,
    nevada: Annotated[
        bool,
        o.model(
            "The file is a Nevada chart: a row per lot, then its returns by period.", "--nevada"
        ),
    ] = False,
    dist: o.Dist = None,
    shipped: Annotated[
        str | None, o.column("Nevada chart: the lot sizes. The returns follow it.")
    ] = None,
    first_period: Annotated[str | None, o.column("Nevada chart: the oldest returns.")] = None,
    last_period: Annotated[str | None, o.column("Nevada chart: the newest returns.")] = None,
    timing: Annotated[
        str | None, o.model("Nevada chart: interval (the default), or end of period.")
    ] = None,
    within: o.Within = None,
    limit: o.Limit = None,
    shipments: o.Shipments = None,
) -> Job:
    columns = files.open()
    table, sizes = columns.table, columns.require("shipped", shipped, _SHIPPED)
    periods = period_columns(columns, sizes, first_period, last_period)
    columns.used |= {f"returns {number}": name for number, name in enumerate(periods, start=1)}
    returns = pd.concat([table.numbers(name) for name in periods], axis=1)
    sample = Sample.from_nevada(
        table.numbers(sizes), returns, dist or "weibull", timing=timing or "interval"
    )
    return Job(sample, lifetime_target(within, limit, shipments), "periods")


def load_dates(
    files: Files,
    *,
    dist: o.Dist = None,
    started: Annotated[str | None, o.column("Dates: when each unit entered service.")] = None,
    failed_on: Annotated[
        str | None, o.column("Dates: when it failed; blank while it runs.")
    ] = None,
    count: o.CountColumn = None,
    now: o.Now = None,
    within: o.Within = None,
    limit: o.Limit = None,
    shipments: o.Shipments = None,
) -> Job:
    if now is None:
        raise DataError("Give --now, the date up to which failures are known, such as 2024-12-31.")
    columns = files.open()
    start = columns.table.dates(columns.require("started", started, _STARTED))
    failure = columns.table.dates(columns.require("failed-on", failed_on, _FAILED_ON))
    sample = Sample.from_dates(
        start,
        failure,
        dist or "weibull",
        now=now,
        count=columns.counts(count),
    )
    return Job(sample, lifetime_target(within, limit, shipments), "days")


LOADERS = (
    Loader("nevada", load_nevada, signs=("nevada", "shipped", "timing")),
    Loader("dates", load_dates, signs=("started", "failed_on")),
)
