"""An `Autoregression` from a column of values, in the order of the rows or of a time column."""

from __future__ import annotations

from typing import Annotated

import pandas as pd

from bayespred import checks
from bayespred.cli import options as o
from bayespred.cli.job import Files, Job, Loader
from bayespred.io import unused
from bayespred.io.columns import Columns
from bayespred.io.names import Words
from bayespred.problems.autoregression import Autoregression
from bayespred.problems.autoregression.problem import check_spacing
from bayespred.targets.ahead import Ahead

_CLOCKS = Words("time, t, index, date, period, step, year, quarter, month, week, day, hour")
_OTHER_CLOCKS = Words("""zeit, periode, jahr, quartal, monat, woche, année, trimestre, mois, semaine, año,
    mes, semana, anno, mese, settimana, jaar, maand, år, månad, vecka, rok, miesiąc, měsíc, год, месяц,
    неделя, 年, 月, 年份, 月份""")

Steps = Annotated[int | None, o.target("A series' value this many steps ahead; 1 by default.")]


def load(
    files: Files,
    *,
    value: Annotated[
        str | None, o.column("A series' values; --time then says when each was seen.")
    ] = None,
    time: o.Time = None,
    order: Annotated[
        int | None, o.model("The number of lags of an autoregression; 1 by default.")
    ] = None,
    steps: Steps = None,
) -> Job:
    columns = files.open()
    name = columns.find("value", value, Words("value, values, y").name)
    clock = find_clock(columns, time)
    name = name or columns.require("value", value, kind="number")
    series = columns.table.numbers(name)
    columns.reading.append(
        f"a series in {name!r}, in the order of {repr(clock) if clock else 'the rows'}"
    )
    unused.review(columns, "failed", absent="a series takes every value as exact")
    problem = Autoregression(
        in_time_order(columns, series, clock) if clock else series, 1 if order is None else order
    )
    return Job(problem, Ahead(1 if steps is None else steps), name)


def find_clock(columns: Columns, time: str | None) -> str | None:
    dated = [other for other in columns.unused if columns.table.kind(other) == "date"]
    return columns.find(
        "time", time or (dated[0] if len(dated) == 1 else None), _CLOCKS.name, _OTHER_CLOCKS.name
    )


def in_time_order(columns: Columns, series: pd.Series, clock: str) -> pd.Series:
    table = columns.table
    if table.kind(clock) == "text":
        table.notes.append(f"Column {clock!r} is text, so the rows are taken in the file's order.")
        return series
    times = table.times(clock)
    remedy = "give each row a time of its own, or use --time none to keep the file's order"
    table.refuse(clock, (times.isna() | times.duplicated()).to_numpy(), remedy)
    if not times.is_monotonic_increasing:
        table.notes.append(f"The rows were sorted by {clock!r}.")
        times = times.sort_values()
    series = series[times.index]
    if len(series) > 2:
        check_spacing(pd.Index(times), checks.raw_column(series, "series"))
    return series


LOADERS = (Loader("autoregression", load, signs=("order", "steps")),)
