"""Lifetimes from each unit's dates: in service, failed, removed or last seen."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, warn
from bayespred.io import dates, names, unused
from bayespred.io.columns import Columns, Suits
from bayespred.io.lifetimes import left_service
from bayespred.io.records import Told, check_failures
from bayespred.io.status import Status, find_status
from bayespred.status_words import State

_STARTED = names.Words(
    "start, started, start date, in service, in service date, installed, registration date"
)
_SOLD = names.Words(
    "sold, sale, shipped, ship date, delivered, delivery, purchase, verkauf, lieferung"
)
_MADE = names.Words("production, manufacture, manufactured, built, build")
_FAILED_ON = names.Words(
    "failure, failed, failed on, failure date, repair date, return date, returned"
)
_LAST_SEEN = names.Words(
    "end, ended, end date, last date, last seen, last observed, exit date, enddatum"
)
_WARRANTY = names.Words("warranty, garantie, garantía, garanzia, contract, lease")
_DAYS_IN = ((names.Words("months"), 365.25 / 12), (names.Words("years"), 365.25))


@dataclass(frozen=True)
class Dated:
    start: pd.Series
    failure: pd.Series
    now: pd.Timestamp
    #: Of "count", "retired" and "start_age", those that the file has.
    extras: dict[str, pd.Series]


def is_dated(columns: Columns) -> bool:
    """Whether the file gives dates and no ages."""
    ages = columns.called(lambda h: names.TIME.within(h) or names.LOWER.name(h), "number")
    started = columns.called((names.IN_SERVICE | _SOLD).within, "date")
    several = len(columns.called(bool, "date")) > 1
    return several and bool(started) and all(map(_is_start_age, ages))


def read_dated(
    columns: Columns,
    told: Told,
    started: str | None,
    failed_on: str | None,
    ended: str | None,
    now: str | None,
) -> Dated:
    """An unfailed unit whose last date is before `now` was withdrawn on that date."""
    table = columns.table
    count, start_age = columns.counts(told.count), _start_age(columns, told.entry)
    start, failure, removal, last = _date_columns(columns, told, started, failed_on, ended)
    status = _status(columns, told, settled=failure is not None and bool(failure.isna().any()))
    if failure is None and last is None and removal is None and status is not None:
        last = _dates(columns, "ended", None, lambda header: not (_MADE | _SOLD).within(header))
    given = [found for found in (failure, removal, last) if found is not None]
    if not given or (failure is None and status is None):
        raise DataError(
            "Cannot tell which units failed, and when: name the failure dates with --failed-on, or the "
            f"last dates with --ended and the status with --failed. The columns are: {', '.join(table.names)}."
        )
    if status is None:
        failure, left = given[0], _earliest_given(given[1:], start)
    else:
        failure, left = _by_status(status, given, start)
    for other in (found for found in (removal, last) if found is not None):
        table.refuse(
            other.name, other < start, "it is before the unit's start; correct one of them"
        )
        table.refuse(
            other.name, other < failure, "it is before the unit's failure; correct one of them"
        )
    present = _present(
        now, [start, *given], watched=last is not None or bool(failure.notna().all())
    )
    retired = _retired(columns, told, status, left.where(failure.isna()), failure.notna(), present)
    if count is not None:
        check_failures(count * failure.notna())
    roles = ["count", "retired", *["failed"] * bool(failure.notna().all())]
    unused.review(columns, *roles, status=status)
    _review_other_dates(columns)
    columns.reading.insert(0, f"ages in days from {start.name!r} to {given[0].name!r}")
    if withdrawn := (retired.notna() * (1 if count is None else count)).sum():
        columns.reading.append(f"unfailed units withdrawn on their last date: {withdrawn:,.10g}")
    source = ", the last date in the file (--now sets another)" if now is None else ""
    columns.reading.append(f"now is {present.isoformat().removesuffix('T00:00:00')}{source}")
    extras = {"count": count, "start_age": start_age, "retired": retired if withdrawn else None}
    return Dated(start, failure, present, {k: v for k, v in extras.items() if v is not None})


def _dates(columns: Columns, role: str, given: str | None, *usual: Suits) -> pd.Series | None:
    """Under the most usual names, Excel's serial numbers count as dates."""
    table = columns.table
    if given is None and not columns.called(usual[0], "date"):
        numeric = columns.called(usual[0], "number")
        serials = [name for name in numeric if dates.are_serials(table.numbers(name).to_numpy())]
        given = serials[0] if len(serials) == 1 else None
    name = columns.find(role, given, *usual, kind="date")
    return None if name is None else table.dates(name)


def _date_columns(
    columns: Columns, told: Told, started: str | None, failed_on: str | None, ended: str | None
) -> tuple[pd.Series, pd.Series | None, pd.Series | None, pd.Series | None]:
    """The dates of start, failure, removal and last sight."""

    def of_failure(header: str) -> bool:
        return names.FAILURE.within(header) and not names.SUSPENSION.within(header)

    def of_last_sight(header: str) -> bool:
        # Beside failure dates, "last serviced" and the like say nothing of a unit's end.
        loosely = failure is None and names.END.within(header) and not _WARRANTY.within(header)
        return loosely or names.SUSPENSION.within(header)

    failure = _dates(columns, "failed-on", failed_on, _FAILED_ON.name, of_failure)
    retired = None if told.retired == "earlier" else told.retired
    flags = (name := columns.named("retired", retired)) and columns.table.kind(name) != "date"
    removal = None if flags else _dates(columns, "retired", retired, names.REMOVAL.within)
    last = _dates(columns, "ended", ended, _LAST_SEEN.name, of_last_sight)
    start = _dates(
        columns, "started", started, _STARTED.name, names.IN_SERVICE.within, _SOLD.within
    )
    if start is None:
        start = columns.table.dates(columns.require("started", started, _STARTED.name))
    return start, failure, removal, last


def _is_start_age(header: str) -> bool:
    return names.ENTRY.within(header) or (names.BEGIN.within(header) and names.TIME.within(header))


def _start_age(columns: Columns, given: str | None) -> pd.Series | None:
    """In days, from the unit of time that its header names."""
    ages = columns.numbers("start-age", given, names.ENTRY.name)
    if ages is None:
        for name in columns.called(_is_start_age, "number") if given is None else []:
            warn(
                f"Column {name!r} may hold the ages on the first date, and was not used. Use "
                f"--start-age {name!r} if so, and otherwise --start-age none."
            )
        return None
    header = columns.table.headers[str(ages.name)].replace("(", " ").replace("[", " ")
    per_hour = names.units_per_hour(header) or 1 / 24
    days = next((size for unit, size in _DAYS_IN if unit.within(header)), 1 / (24 * per_hour))
    columns.reading.append(f"observed from age {ages.name!r}" + f" × {days:.4g} days" * (days != 1))
    return ages * days


def _status(columns: Columns, told: Told, settled: bool) -> Status | None:
    """Where blank failure dates have `settled` which units failed, an obscure status only warns."""
    asked = told.failed or told.censored or told.failed_value
    try:
        status = find_status(columns, told.failed, told.censored, told.failed_value)
        if status is not None and status.presumed:
            raise DataError(
                f"Column {status.name!r} looks like a status. Use --failed {status.name!r} if 1 marks "
                "failures, or --censored if it marks survivors."
            )
    except DataError as error:
        if asked or not settled:
            raise
        warn(f"Units without a failure date are taken as running, whatever their status. {error}")
        return None
    return status


def _earliest_given(found: list[pd.Series], like: pd.Series) -> pd.Series:
    """Each row's date in the first column that has one."""
    if not found:
        return pd.Series(pd.NaT, index=like.index, dtype=like.dtype)
    return found[0].fillna(_earliest_given(found[1:], like))


def _by_status(
    status: Status, given: list[pd.Series], like: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """The dates of failure, and those on which the other units were last seen."""
    when, failed, first = _earliest_given(given, like), status.failed, str(given[0].name)
    status.refuse(
        status.among(State.LEFT, State.INTERVAL),
        "for inspections give ages with --lower and --upper",
    )
    status.refuse(failed & when.isna(), f"that is a failure, but {first!r} gives it no date")
    if (_FAILED_ON.name(first) or names.FAILURE.within(first)) and (
        ~failed & given[0].isna()
    ).any():
        status.refuse(
            ~failed & given[0].notna(),
            f"that is a survivor, but {first!r} has a date; correct one of them",
        )
    return when.where(failed), when.mask(failed)


def _present(now: str | None, seen: list[pd.Series], watched: bool) -> pd.Timestamp:
    """`watched`: whether the file says up to when its survivors were seen."""
    if now is not None:
        return pd.Timestamp(checks.date_column([now], "now").values[0])
    present = pd.concat(seen).max()
    if pd.isna(present) or present.year >= 2099:
        raise DataError(f"The last date in the file, {present}, cannot be the present: give --now.")
    if not watched:
        warn(
            f"No date says how long the running units were watched, so now is taken to be {present:%Y-%m-%d}, "
            "the last date in the file. If failures are known up to a later date, give it with --now."
        )
    return present


def _retired(
    columns: Columns,
    told: Told,
    status: Status | None,
    left: pd.Series,
    failed: pd.Series,
    now: pd.Timestamp,
) -> pd.Series:
    """The date on which each unfailed unit left service; NaT for those at risk."""
    table, gone = columns.table, left < now.normalize()
    if "retired" in columns.declined:
        return left.where(gone & False)
    marks = [(status.name, status.among(State.RETIRED))] if status else []
    if (source := columns.used.get("retired")) and status is None:
        marks.append((source, table.dates(source).notna().to_numpy()))
    named = None if source or told.retired == "earlier" else columns.named("retired", told.retired)
    for name in [named] if named else columns.called(names.REMOVAL.within)[: source is None]:
        if (marked := left_service(columns, name, insist=bool(named))) is not None:
            columns.used["retired"] = name
            marks.append((name, marked))
    for name, marked in marks:
        table.refuse(
            name, marked & ~failed & left.isna(), "a retired unit needs the date on which it left"
        )
        gone |= marked & (left <= now)
    if status is not None and (stale := status.among(State.RUNNING) & gone).any():
        warn(
            f"{stale.sum():,} rows that {status.name!r} marks as running were last seen before now, and are "
            "taken as withdrawn then. Use --retired none if they still run."
        )
    return left.where(gone)


def _review_other_dates(columns: Columns) -> None:
    def could_be_removal(header: str) -> bool:
        return not ((names.REMOVAL | _MADE | _SOLD).within(header) or "retired" in columns.declined)

    for name in columns.called(could_be_removal, "date"):
        if "" in columns.table.fields[name].sample:
            warn(
                f"Column {name!r} has dates for only some units, and was not used. If they left service "
                f"then, use --retired {name!r}; otherwise --retired none."
            )
