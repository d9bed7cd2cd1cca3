"""Tables that count the failures and the survivors at each age: life tables and single inspections."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, warn
from bayespred.io import names
from bayespred.io.columns import Columns
from bayespred.io.records import Lifetimes, Told
from bayespred.status_words import State

_SURVIVING = names.Words("surviving, survivors")
_INSPECTED = names.Words(
    "inspected, number inspected, n inspected, geprüft, inspectés, inspeccionados"
)
_FAILURES = names.Words(
    "events, n event, n events, deaths, number of events, ereignisse, eventos, eventi"
)
_STILL_THERE = names.Words(
    "survived, survivor, pass, passed, ok, good, intact, unfailed, not failed"
)


def _counts_failures(header: str) -> bool:
    named = names.state(header) is State.FAILED and not names.MODE.name(header)
    return named or _FAILURES.name(header)


def _counts_suspensions(header: str) -> bool:
    return names.state(header) in (State.CENSORED, State.RETIRED) and not _STILL_THERE.within(
        header
    )


def read(columns: Columns, told: Told) -> Lifetimes | None:
    """None if the file is not of this kind."""
    failures = columns.called(_counts_failures, "number")
    if (failures or told.failed or told.surviving or told.inspected) and (
        columns.find("surviving", told.surviving, _SURVIVING.name)
        or columns.find("inspected", told.inspected, _INSPECTED.name, kind="number")
    ):
        return _inspected_once(columns, told)
    if told.failed is not None and told.censored is not None:
        failures, suspensions = [told.failed], [told.censored]
    elif told.failed or told.censored or told.failed_value or len(failures) != 1:
        return None
    else:
        suspensions = columns.called(_counts_suspensions, "number")
        named = [n for n in failures + suspensions if n.endswith(("failures", "suspensions"))]
        several = any(
            set(columns.table.fields[n].sample) - {"0", "1", ""} for n in failures + suspensions
        )
        at_risk = columns.called(names.AT_RISK.name)
        if not at_risk and not (suspensions and (several or named or "suspended" in suspensions)):
            return None
    return _life_table(columns, told, failures[0], suspensions)


def _tally(columns: Columns, role: str, given: str) -> pd.Series:
    """A blank among counts is none."""
    values = columns.table.numbers(columns.require(role, given)).fillna(0)
    checks.count_column(values, role)
    return values


def _life_table(columns: Columns, told: Told, failed: str, censored: list[str]) -> Lifetimes:
    told.refuse(
        "counts of failures and of suspensions", "count", "entry", "failed_value", "truncated_at"
    )
    table, failures = columns.table, _tally(columns, "failed", failed)
    parts = [
        _tally(columns, "censored" if at == 0 else f"censored {at + 1}", name)
        for at, name in enumerate(censored)
    ]
    at_risk = columns.numbers("at risk", None, names.AT_RISK.name)
    if unread := columns.called(names.COUNT.name):
        raise DataError(
            f"Column {failed!r} and those of suspensions are read as counts, which leaves no use for "
            f"{unread[0]!r}. If they only mark the rows, give --failed {failed!r} alone."
        )
    begins, ends = (names.LOWER | names.BEGIN).within, (names.UPPER | names.END).within
    if (
        told.lower
        or told.upper
        or (not told.time and columns.called(begins, "number") and columns.called(ends, "number"))
    ):
        lower = table.numbers(columns.require("lower", told.lower, begins))
        upper = table.numbers(columns.require("upper", told.upper, ends)).replace(np.inf, np.nan)
        table.refuse(
            str(failures.name),
            upper.isna() & (failures > 0),
            "failures need the interval's upper end",
        )
        ages, time = upper.fillna(lower), None
        columns.reading.append("suspended units lasted to the end of their interval")
    else:
        time = columns.time(told.time)
        lower = upper = ages = table.numbers(time)
        checks.number_column(ages, time)
    columns.reading.append(
        f"{failures.name!r} counts failures"
        + "".join(f", {p.name!r} unfailed units" for p in parts)
    )
    gone = [names.state(str(part.name)) is State.RETIRED for part in parts]
    if at_risk is not None:
        parts, gone = (
            [*parts, _unaccounted(columns, at_risk, failures + sum(parts), ages)],
            [*gone, False],
        )
    count = pd.concat([failures, *parts])
    present = (count > 0).to_numpy()
    retired = pd.Series(np.repeat([False, *gone], len(table)), index=count.index)
    return Lifetimes(
        pd.concat([lower, *[ages] * len(parts)])[present],
        pd.concat([upper, *[ages * np.nan] * len(parts)])[present],
        time,
    ).having(
        count=count[present],
        retired=retired[present] if any(gone) and told.retired != "none" else None,
    )


def _unaccounted(
    columns: Columns, at_risk: pd.Series, leaving: pd.Series, ages: pd.Series
) -> pd.Series:
    """The units that drop out of the number at risk after each row without being counted in it."""
    order, name = ages.sort_values(kind="stable").index, str(at_risk.name)
    checks.count_column(at_risk, name)
    rest = (at_risk - leaving - at_risk[order].shift(-1, fill_value=0))[ages.index]
    columns.table.refuse(
        name, rest < 0,
        "its failures and suspensions leave fewer units than are at risk next; correct the table, or give "
        "units that enter late a row each with --entry",
    )  # fmt: skip
    if (early := rest[order].iloc[:-1]).any():
        warn(
            f"{name!r} falls by {early.sum():,.0f} more than the failures and suspensions explain. Those "
            "units were taken as suspended at the last time at which they were at risk; a column for "
            "--censored would give their own times."
        )
    if last := rest[order].iloc[-1]:
        columns.reading.append(f"the {last:,.0f} left in {name!r} are unfailed at the last time")
    return rest


def _inspected_once(columns: Columns, told: Told) -> Lifetimes:
    told.refuse(
        "--surviving or --inspected",
        "count",
        "entry",
        "lower",
        "upper",
        "censored",
        "censoring",
        "truncated_at",
    )
    table = columns.table
    failures = table.numbers(columns.require("failed", told.failed, _counts_failures))
    ages = table.numbers(columns.time(told.time))
    if "surviving" in columns.used:
        running = table.numbers(columns.used["surviving"])
    else:
        running = table.numbers(columns.used["inspected"]) - failures
    followed = (running.diff() == -failures).iloc[1:].all() and (failures.iloc[1:] > 0).sum() > 1
    if followed and told.surviving is None and told.inspected is None:
        role = "surviving" if "surviving" in columns.used else "inspected"
        raise DataError(
            f"{columns.used[role]!r} falls by each row's failures, as when one group is followed over time. "
            f"If so, give it as intervals with --lower and --upper; if each row is a separate group seen once, "
            f"confirm that with --{role} {columns.used[role]!r}."
        )
    columns.reading.append(
        f"each row is a group seen once, of which {failures.name!r} had failed by then"
    )
    lower, upper = pd.concat([ages * np.nan, ages]), pd.concat([ages, ages * np.nan])
    return Lifetimes(lower, upper).having(count=pd.concat([failures, running]))
