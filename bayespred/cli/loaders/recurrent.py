"""A `Recurrent` from event histories, inspections or counts; a `Warranty` from sales and claims."""

from __future__ import annotations

from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.cli import options as o
from bayespred.cli.job import Files, Job, Loader, refuse_with
from bayespred.errors import DataError
from bayespred.io import names as vocabulary
from bayespred.io import unused
from bayespred.io.columns import Columns
from bayespred.io.names import EVENTS, TIME, USUAL_TIME, Words
from bayespred.io.status import find_status
from bayespred.io.table import Table
from bayespred.problems.recurrent import Recurrent
from bayespred.problems.warranty import Warranty
from bayespred.status_words import State
from bayespred.targets.events import Events

_UNITS = (vocabulary.UNIT.name, vocabulary.OTHER_UNIT.name)
_BEGINS, _ENDS = Words("lower, from, start, von, desde"), Words("upper, to, stop, end, bis, hasta")
_SALES = Words("sold, sale, sale date, sale time, date sold, sold on, in service, date, time")
_CLAIMS = Words("time, date, day, claim date, claim time, claimed, repair date")

Rate = Annotated[
    str | None,
    o.model(
        "How the rate changes with age: constant, exp, gam, log, power, loglinear, polynomial or spline."
    ),
]
RateOrder = Annotated[
    int | None, o.model("With --rate polynomial: its order. With --rate spline: its pieces.")
]
Pooling = Annotated[
    str | None, o.model("The units' rates: gamma (the default), pooled or separate.")
]
Covariates = Annotated[str | None, o.column("Columns that scale a unit's rate, with commas.")]
Until = Annotated[float | None, o.target("Count the events up to this age.")]
Only = Annotated[
    str | None, o.target("Only these units' events, with commas; none for only new ones.")
]
New = Annotated[int | None, o.target("Add the events of this many new units.")]
NewAt = Annotated[str | None, o.target("With --new: their covariates, such as site=north,load=2.")]
Total = Annotated[bool, o.target("Add the events so far, for the eventual total.", "--total")]


def _target(
    within: float | None,
    until: float | None,
    only: str | None,
    new: int | None,
    at: str | None,
    total: bool,
) -> Events:
    units = None if only is None else [] if only.lower() == "none" else o.split(only)
    values = (
        None if at is None else {k: _typed(v) for k, v in o.assignments(at, "--new-at").items()}
    )
    return Events(within, until=until, units=units, new=new or 0, at=values, total=total)


def _typed(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def _covariates(columns: Columns, names: str | None) -> pd.DataFrame | None:
    if names is None:
        return None
    found = [columns.require("covariates", name) for name in o.split(names)]
    del columns.used["covariates"]
    columns.used |= {f"covariate {place}": name for place, name in enumerate(found, 1)}
    return pd.DataFrame({name: columns.table.typed(name) for name in found})


def load_recurrent(
    files: Files,
    *,
    unit: o.Unit = None,
    time: o.Time = None,
    event: Annotated[str | None, o.column("1 for an event, 0 for the end of observation.")] = None,
    failed: o.Failed = None,
    censored: o.Censored = None,
    failed_value: o.FailedValue = None,
    count: o.CountColumn = None,
    events: Annotated[str | None, o.model("The number of events seen, or their column.")] = None,
    exposure: Annotated[str | None, o.model("The exposure so far, or its column.")] = None,
    lower: Annotated[str | None, o.column("The age at the inspection before.")] = None,
    upper: Annotated[str | None, o.column("The age at the inspection.")] = None,
    covariates: Covariates = None,
    rate: Rate = None,
    rate_order: RateOrder = None,
    pooling: Pooling = None,
    shapes: Annotated[
        str | None, o.model("The units' β: common (the default), separate or partial.")
    ] = None,
    within: o.Within = None,
    until: Until = None,
    only: Only = None,
    new: New = None,
    new_at: NewAt = None,
    total: Total = False,
) -> Job:
    if event is not None and failed is not None:
        raise DataError("--event and --failed name the same column: give one of them.")
    target, columns = _target(within, until, only, new, new_at, total), files.open()
    lacking = None
    if within is None and until is None:
        lacking = "Say how far ahead to count the events, with --within or --until."
    job = partial(Job, target=target, lacking=lacking)
    table, status = (
        columns.table,
        {"event": event or failed, "censored": censored, "failed_value": failed_value},
    )
    model: dict[str, Any] = {
        "covariates": _covariates(columns, covariates),
        "pooling": pooling or "gamma",
    }
    shape: dict[str, Any] = {
        "rate": rate or "constant",
        "order": rate_order,
        "shapes": shapes or "common",
    }
    name = columns.unit(unit)
    labels = None if name is None else table.labels(name)
    if (
        lower
        or upper
        or (time is None and columns.find("lower", None, _BEGINS.name, kind="number"))
    ):
        refuse_with("inspections", time=time, count=count, exposure=exposure, **status)
        begins = columns.used.get("lower") or columns.require("lower", lower, _BEGINS.name)
        ends = columns.require("upper", upper, _ENDS.name)
        found = columns.require("events", events, EVENTS.name, kind="number")
        lows, highs, seen = (table.numbers(column) for column in (begins, ends, found))
        unused.review(columns, "count", absent="give each unit rows of its own")
        return job(
            Recurrent.from_intervals(labels, lows, highs, seen, **shape, **model), units=ends
        )
    marks = (
        None
        if events or exposure
        else find_status(columns, event or failed, censored, failed_value, histories=True)
    )
    if marks is None:
        refuse_with(
            "one count per unit", count=count, rate_order=rate_order, shapes=shapes, **status
        )
        refuse_with("one count per unit", rate=None if rate == "constant" else rate)
        found = columns.require("events", events, EVENTS.name)
        used = columns.require(
            "exposure",
            exposure or time,
            (Words("exposure") | USUAL_TIME).name,
            TIME.within,
            kind="number",
        )
        unused.review(
            columns,
            "count",
            "failed",
            absent="each row is read as one unit, with its total of events",
        )
        labels = np.arange(1, len(table) + 1).astype(str) if labels is None else labels
        problem = Recurrent.from_counts(
            table.numbers(found), table.numbers(used), unit=labels, **model
        )
        return job(problem, units=used)
    counts = columns.counts(count, Words("count, counts").name)
    ages = columns.time(time)
    times, flags, starts = table.numbers(ages), marks.failed, marks.among(State.START)
    table.refuse(
        ages, starts & (times != 0),
        "histories of events start at age 0; for later starts give counts between --lower and --upper",
    )  # fmt: skip
    if marks.presumed and flags[times.idxmax()] and not (~flags & (times == times.max())).any():
        raise DataError(
            f"Column {marks.name!r} marks the last time as an event: say what it marks with --event or --censored."
        )
    columns.reading.insert(
        0,
        f"histories of events at ages {ages!r}"
        + (f", for each {name!r}" if name else ", of one unit"),
    )
    unused.review(
        columns,
        "count",
        absent="use --count with its name if it counts each row's events, or --count none",
    )
    unused.review(
        columns, "entry", absent="for late starts, give counts between --lower and --upper"
    )
    if labels is None and unit is None and (~flags & ~starts).sum() > 1:
        raise DataError(
            "Several rows end an observation, but no column says which unit each is: name it with "
            f"--unit. The columns are: {', '.join(table.names)}."
        )
    if starts.any():
        # A start is kept as a row of no events, so that the covariates stay aligned.
        counts = (flags * 1.0 if counts is None else counts).mask(starts, 0)
    problem = Recurrent(labels, times, flags | starts, count=counts, **shape, **model)
    return job(problem, units=ages)


def load_warranty(
    files: Files,
    *,
    claims: Annotated[
        str | None, o.model("Warranty: the file of claims. The main file lists each unit's sale.")
    ] = None,
    now: o.Now = None,
    length: Annotated[
        float | None, o.model("Warranty: its length; in days if times are dates.")
    ] = None,
    covered: Annotated[
        str | None, o.model("Warranty: the share still covered by age, such as 180:0.9,365:0.6.")
    ] = None,
    unit: o.Unit = None,
    sold: Annotated[str | None, o.column("Warranty: the time of sale; blank if unsold.")] = None,
    time: o.Time = None,
    count: o.CountColumn = None,
    covariates: Covariates = None,
    rate: Rate = None,
    rate_order: RateOrder = None,
    pooling: Pooling = None,
    within: o.Within = None,
    until: Until = None,
    only: Only = None,
    new: New = None,
    new_at: NewAt = None,
    total: Total = False,
) -> Job:
    if claims is None or now is None or length is None:
        raise DataError("A warranty needs the sales file, and --claims FILE, --now and --length.")
    target = _target(within, until, only, new, new_at, total)
    sales, repairs = files.open(alone=False), files.open(claims, alone=False)
    labels = checks.raw_column(sales.table.labels(sales.require("unit", unit, *_UNITS)), "The unit")
    labels.refuse(pd.isna(labels.values), "give every sale its unit's label")
    labels.refuse(pd.Index(labels.values).duplicated(), "that unit is listed twice; keep one sale")
    traits = _covariates(sales, covariates)
    present = _typed(now)
    kind = "date" if isinstance(present, str) else "number"
    times = Table.dates if kind == "date" else Table.times
    owners = repairs.table.labels(repairs.require("unit", unit, *_UNITS))
    counts = repairs.counts(count, Words("count, counts").name)
    when = repairs.require("time", time, _CLAIMS.name, kind=kind)
    frame = pd.DataFrame({"unit": owners, "time": times(repairs.table, when)})
    bought = sales.require("sold", sold, _SALES.name, kind=kind)
    unused.review(
        sales,
        "count",
        "retired",
        absent="each row is one unit, covered for --length; --covered allows for units that leave",
    )
    unused.review(
        repairs,
        "count",
        "failed",
        absent="each row is one claim; delete those that do not count, or use --count",
    )
    problem = Warranty(
        times(sales.table, bought).set_axis(labels.values),
        frame if counts is None else frame.assign(count=counts),
        now=present,
        length=length,
        rate=rate or "polynomial",
        order=rate_order,
        pooling=pooling or "gamma",
        covered=None if covered is None else _shares(covered),
        covariates=None if traits is None else traits.set_axis(labels.values),
    )
    return Job(problem, target, "days" if kind == "date" else when)


def _shares(text: str) -> dict[float, float]:
    pairs = [part.partition(":") for part in o.split(text)]
    return {o.number(age, "--covered"): o.number(share, "--covered") for age, _, share in pairs}


LOADERS = (
    Loader(
        "recurrent",
        load_recurrent,
        signs=("unit", "event", "events", "exposure", "rate", "pooling", "until", "only", "new"),
    ),
    Loader("warranty", load_warranty, signs=("claims", "length", "sold")),
)
