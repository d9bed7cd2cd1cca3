"""A `Sample` from a Nevada chart, or from each unit's dates."""

from __future__ import annotations

from typing import Annotated

import pandas as pd

from bayespred.cli import options as o
from bayespred.cli.job import Files, Job, Loader
from bayespred.cli.labels import Labels, narrowed
from bayespred.cli.targets import lifetime_target
from bayespred.io import names, unused
from bayespred.io.columns import Columns
from bayespred.io.dated import is_dated, read_dated
from bayespred.io.periods import period_columns
from bayespred.io.records import Told, check_failures
from bayespred.problems.sample import Sample

_SHIPPED = names.Words("""shipped, shipments, ship quantity, sold, sales, produced, delivered, geliefert,
    ausgeliefert, verkauft, expédiés, livrés, vendus, enviados, vendidos, spediti, venduti, verzonden,
    verkocht, levererade, wysłane, dodáno, отгружено, 出货, 发货, 出荷""")


def _is_nevada(columns: Columns) -> bool:
    """Lot sizes, and after them a triangle of blanks."""
    table, sizes = columns.table, columns.called(_SHIPPED.within, "number")
    if len(sizes) != 1 or len(table) > 1000:
        return False
    after = table.names[table.names.index(sizes[0]) + 1 :]
    blanks = [table.fields[name].texts().count("") for name in after]
    return (
        len(blanks) > 2
        and len(set(blanks)) == len(blanks)
        and blanks in (sorted(blanks), sorted(blanks)[::-1])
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
    lots: Annotated[
        bool, o.model("Nevada chart: let its rows differ, as lots numbered from 1.", "--lots")
    ] = False,
    for_lot: o.ForLot = None,
    within: o.Within = None,
    limit: o.Limit = None,
    shipments: o.Shipments = None,
    at_risk: o.AtRisk = None,
    retirement: o.Retirement = None,
) -> Job:
    columns = files.open()
    table, sizes = (
        columns.table,
        columns.require(
            "shipped", shipped, (_SHIPPED | names.COUNT).name, _SHIPPED.within, names.is_count
        ),
    )
    periods = period_columns(columns, sizes, first_period, last_period)
    columns.used |= {f"returns {number}": name for number, name in enumerate(periods, start=1)}
    columns.reading.append(
        f"a Nevada chart of lots of size {sizes!r}, with returns from {periods[0]!r} to {periods[-1]!r}"
    )
    unused.review(
        columns,
        "retired",
        absent="a chart counts every unit not returned as running; --at-risk gives others",
    )
    returns = pd.concat([table.numbers(name) for name in periods], axis=1)
    check_failures(returns.sum(axis=1))
    sample = Sample.from_nevada(
        table.numbers(sizes), returns, o.family(dist), timing=timing or "interval", lot=lots
    )
    target = lifetime_target(within, limit, shipments, at_risk=at_risk, retirement=retirement)
    return Job(sample, narrowed(target, None, for_lot), "periods")


def load_dates(
    files: Files,
    *,
    dist: o.Dist = None,
    started: Annotated[str | None, o.column("Dates: when each unit entered service.")] = None,
    failed_on: Annotated[
        str | None, o.column("Dates: when it failed; blank while it runs.")
    ] = None,
    ended: Annotated[
        str | None, o.column("Dates: when it was last seen; --failed says whether it failed then.")
    ] = None,
    failed: o.Failed = None,
    censored: o.Censored = None,
    failed_value: o.FailedValue = None,
    retired: o.Retired = None,
    start_age: o.StartAge = None,
    count: o.CountColumn = None,
    now: o.Now = None,
    mode: o.Mode = None,
    lot: o.Lot = None,
    for_mode: o.ForMode = None,
    for_lot: o.ForLot = None,
    within: o.Within = None,
    limit: o.Limit = None,
    shipments: o.Shipments = None,
    at_risk: o.AtRisk = None,
    retirement: o.Retirement = None,
) -> Job:
    target = lifetime_target(within, limit, shipments, at_risk=at_risk, retirement=retirement)
    told = Told(None, failed, censored, failed_value, count, entry=start_age, retired=retired)
    columns = files.open()
    labels = Labels(columns, mode, lot)
    units = read_dated(columns, told, started, failed_on, ended, now)
    sample = Sample.from_dates(
        units.start,
        units.failure,
        o.family(dist),
        now=units.now,
        **units.extras,
        **labels.of(units.failure.notna()),
    )
    return Job(sample, narrowed(target, for_mode, for_lot), "days")


LOADERS = (
    Loader(
        "nevada", load_nevada, signs=("nevada", "shipped", "timing", "lots"), recognises=_is_nevada
    ),
    Loader("dates", load_dates, signs=("started", "failed_on", "ended"), recognises=is_dated),
)
