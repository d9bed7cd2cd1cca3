"""Lifetimes from a table of times, of intervals, or of counts at each age."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, warn
from bayespred.io import names, tallies, unused
from bayespred.io.columns import Columns
from bayespred.io.records import Lifetimes, Told, check_failures
from bayespred.io.status import MOST_CODES, Status, decode, find_status
from bayespred.numerics import Array
from bayespred.status_words import UNFAILED, State, meanings

#: With this many different ages among the unfailed, it is worth saying that all count as running.
_MANY_AGES = 3
_LAST_INSPECTED = names.Words("last inspected, last inspection, last good, last ok")


def read_lifetimes(columns: Columns, told: Told) -> Lifetimes:
    """Recognise the layout, read it, and account for the columns that are left."""
    if (lives := tallies.read(columns, told)) is not None:
        unused.review(columns, "entry", times=lives.lower.iloc[: len(columns.table)])
    else:
        count = columns.counts(told.count)
        entry = columns.numbers("entry", told.entry, names.ENTRY.name)
        limit = columns.numbers("truncated-at", told.truncated_at, names.TRUNCATION.name)
        ends = interval_columns(columns, told)
        lives = _intervals(columns, told, *ends) if ends else _times(columns, told, count)
        lives = lives.having(count=count, entry=entry, truncated_at=limit)
        lives = lives.having(retired=_retired(columns, told, lives))
        roles = ["count", "entry", *["retired"] * (told.fleet or bool(lives.failed.all()))]
        # Open ends say which units failed as well as a status does.
        roles += ["failed"] * (bool(lives.failed.all()) or not ends)
        ages = lives.lower.fillna(lives.upper)
        if not told.takes_the_rest:
            unused.review(columns, *roles, status=None if told.failed else lives.status, times=ages)
    if "count" in lives.extras:
        check_failures(lives.extras["count"] * lives.failed)
    if told.retired == "earlier":
        oldest = lives.lower[~lives.failed].max()
        lives = lives.having(retired=~lives.failed & (lives.lower < oldest))
    _describe(columns, told, lives)
    return lives


def _describe(columns: Columns, told: Told, lives: Lifetimes) -> None:
    used, failed = columns.used, lives.failed.to_numpy()
    what = (
        f"times in {used['time']!r}"
        if "time" in used
        else f"intervals from {used['lower']!r} to {used['upper']!r}"
    )
    columns.reading.insert(0, what)
    if failed.all() and lives.status is None:
        columns.reading.append("every row is a failure" if lives.plain else "no row is a survivor")
    for role, words in (("entry", "observed from age"), ("truncated-at", "seen only if failed by")):
        if role in used:
            columns.reading.append(f"{words} {used[role]!r}")
    if "retired" in lives.extras:
        units = lives.extras["retired"] * lives.extras.get("count", 1)
        columns.reading.append(f"retired units, not at risk: {units.sum():,.10g}")
    elif (
        told.fleet
        and told.retired is None
        and not (lives.status and lives.status.among(State.RUNNING).any())
    ):
        if len(set(lives.lower.to_numpy()[~failed][:10_000])) >= _MANY_AGES:
            columns.table.notes.append(
                "The unfailed units have many different ages, and all are taken to be still running. "
                "If some were withdrawn, mark them with --retired COLUMN, or use --retired earlier for all "
                "but the oldest, or give those at risk with --at-risk; --retired none confirms this reading."
            )


def _times(columns: Columns, told: Told, count: pd.Series | None) -> Lifetimes:
    table = columns.table
    status = find_status(columns, told.failed, told.censored, told.failed_value)
    name = columns.time(told.time)
    if told.time is None:
        for other in columns.called(names.LIFE.within, "number"):
            if not names.BEGIN.within(other):
                warn(
                    f"The times were taken from {name!r}, but {other!r} could hold them too: choose with --time."
                )
    values, signs = table.numbers(name, limits=True), table.signs(name)
    checks.number_column(values, name)
    below, above = signs == "<", signs == ">"
    if status is not None:
        unfailed = status.among(*UNFAILED)
        table.refuse(
            status.name, status.among(State.INTERVAL),
            "an interval needs both its ends; name their columns with --lower and --upper",
        )  # fmt: skip
        if told.censoring == "left":
            below |= unfailed
        else:
            if told.censoring is None and unfailed.any():
                _refuse_non_detects(columns, status, unfailed)
                if told.failed is None and told.censored is None and told.failed_value is None:
                    status.check_sense(
                        values.to_numpy(), None if count is None else count.to_numpy()
                    )
            if status.worded or unfailed.any():
                table.refuse(
                    name,
                    above & ~unfailed,
                    f"that is a survivor, but {status.name!r} says it failed; correct one of them",
                )
            below |= status.among(State.LEFT)
            above |= unfailed & ~below
    if (signs != "").any():
        columns.reading.append("values with <, > or + are limits")
    return Lifetimes(values.mask(below), values.mask(above), name, status)


def _refuse_non_detects(columns: Columns, status: Status, unfailed: Array) -> None:
    for other in columns.unused:
        if any(text[:1] in "<≤＜" for text in columns.table.fields[other].sample if text):
            if ((columns.table.signs(other) == "<") == unfailed).all():
                raise DataError(
                    f"The rows that {status.name!r} marks as censored are written with '<' in {other!r}. "
                    "Use --censoring left if they are non-detects, or --censoring time if they are survivors."
                )


def interval_columns(columns: Columns, told: Told) -> tuple[str, str] | None:
    """The columns of the two ends, if the file has intervals."""
    begins, ends = names.LOWER.name, names.UPPER.name
    if not (told.lower or told.upper):
        if told.time is not None:
            return None
        lows = columns.called(names.LOWER.name, "number")
        # Beside a column of times, "lower limit" is a specification and "start" an entry age.
        if columns.called(names.USUAL_TIME.name, "number"):
            if not any(low in ("lower", "left") or _LAST_INSPECTED.name(low) for low in lows):
                return None
        if not lows:
            begins, ends = names.BEGIN.within, names.END.within
            pair = [columns.called(suits, "number") for suits in (begins, ends)]
            timed = set(columns.called(names.TIME.within, "number")) - {*pair[0], *pair[1]}
            if timed or [len(found) for found in pair] != [1, 1] or pair[0] == pair[1]:
                return None
            low, high = (columns.table.numbers(found[0]) for found in pair)
            if not (~np.isfinite(low + high) | (low == high)).any():
                raise DataError(
                    f"Columns {low.name!r} and {high.name!r} could bound each failure, or be the ages at "
                    f"which observation began and ended. Use --lower {low.name!r} --upper {high.name!r} "
                    f"for the first, or --entry {low.name!r} --time {high.name!r} for the second. "
                    "If they are Excel's serial dates, name them with --started and --ended."
                )
    told.refuse("interval data", "time", "censoring")
    lower = columns.require("lower", told.lower, begins, names.BEGIN.within)
    return lower, columns.require("upper", told.upper, ends, names.END.within, names.TIME.within)


def _intervals(columns: Columns, told: Told, low: str, high: str) -> Lifetimes:
    table = columns.table
    lower, upper = table.numbers(low), table.numbers(high).replace(np.inf, np.nan)
    asked = told.failed or told.censored or told.failed_value
    if not asked and upper.isna().any():
        _set_aside_repeats(columns, lower, upper)
    status = find_status(columns, told.failed, told.censored, told.failed_value)
    if status is None:
        return Lifetimes(lower, upper)
    unfailed, left = status.among(*UNFAILED), status.among(State.LEFT)
    if status.presumed:
        status.check_sense(lower.fillna(upper).to_numpy(), None)
    spans = (lower > 0) & (lower < upper)

    def refuse(bad: Array | pd.Series, cause: str) -> None:
        table.refuse(
            status.name,
            bad,
            f"{cause}; correct the row, or use --failed none to go by the ends alone",
        )

    if not _LAST_INSPECTED.name(low):
        refuse(unfailed & spans, f"a survivor has one age, but {low!r} and {high!r} differ")
        if not status.worded:
            refuse(
                unfailed & (lower.fillna(0) == 0) & upper.notna(),
                f"that is a survivor, but {low!r} is open",
            )
    refuse(left & spans, f"a left-censored unit has one age, but {low!r} and {high!r} differ")
    refuse(~unfailed & ~left & upper.isna(), f"that is a failure, but {high!r} is open")
    refuse(status.among(State.INTERVAL) & (lower == upper), "an interval needs two different ends")
    latest = np.fmax(lower, upper)
    return Lifetimes(
        lower.mask(unfailed, latest).mask(left),
        upper.mask(left, latest).mask(unfailed),
        None,
        status,
    )


def _set_aside_repeats(columns: Columns, lower: pd.Series, upper: pd.Series) -> None:
    """Numeric codes for the kinds of censoring that the open ends already show need no decoding."""
    table = columns.table
    for name in columns.called(names.STATUS.within) + columns.called(names.ABOUT_FAILURE.within):
        if name not in columns.free or not table.fields[name].few(4):
            continue
        status, places = decode(table, name), table.distinct(name)[0]
        flags = names.state(name) is State.FAILED and name != "event"
        if (status.worded or flags) and None not in status.codes.values():
            continue
        for kind in (upper.isna().to_numpy(), (lower != upper).to_numpy()):
            if not np.isin(places[kind], places[~kind]).any():
                columns.used["kind of censoring"] = name


def _retired(columns: Columns, told: Told, lives: Lifetimes) -> pd.Series | None:
    """From the status, from a column of flags or dates, or from one that says which are in service."""
    table, failed = columns.table, lives.failed
    if told.retired == "earlier":
        columns.declined.add("retired")
        return None
    guesses = [n for n in columns.called(names.is_about_service) if told.fleet and not failed.all()]
    name = columns.named("retired", told.retired)
    if "retired" in columns.declined:
        return None
    retired = failed & False
    if lives.status is not None:
        retired |= lives.status.among(State.RETIRED)
    for candidate in [name] if name else guesses:
        gone = left_service(columns, candidate, insist=name is not None)
        if gone is not None:
            columns.used["retired"] = candidate
            if table.kind(candidate) != "date" and not gone[failed].all():
                table.refuse(
                    candidate,
                    gone & failed.to_numpy(),
                    "a unit cannot be both failed and retired; correct one of them",
                )
            retired |= gone & ~failed
            break
    return retired if retired.any() or "retired" in columns.used else None


def left_service(columns: Columns, name: str, insist: bool) -> Array | None:
    """Which rows a column marks as out of service; None if its values do not say."""
    table = columns.table
    places, texts = table.distinct(name)
    in_service = names.state(table.headers[name]) is State.RUNNING
    if table.kind(name) == "date":
        return None if in_service else table.dates(name).notna().to_numpy()
    said = meanings(texts[:MOST_CODES])
    gone = {State.NO if in_service else State.YES, State.RETIRED, State.FAILED}
    kept = {State.YES if in_service else State.NO, State.RUNNING, State.CENSORED}
    marks = [text.lower() == "x" and not in_service for text in texts]
    out = np.array([said.get(text) in gone for text in texts]) | marks
    known = out | [said.get(text) in kept or (text == "" and not in_service) for text in texts]
    if insist:
        table.refuse(
            name,
            ~known[places],
            "use 1 or a date for a unit that left service, and 0 or a blank otherwise",
        )
    return out[places] if known.all() else None
