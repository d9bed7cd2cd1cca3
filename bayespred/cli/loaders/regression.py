"""A `Regression` from a file with a column for each variable."""

from __future__ import annotations

from typing import Annotated, Any

import pandas as pd

from bayespred.cli import options as o
from bayespred.cli import targets as t
from bayespred.cli.formula import confine
from bayespred.cli.job import Files, Job, Loader
from bayespred.errors import DataError
from bayespred.io.columns import Columns
from bayespred.io.layout import tidy_name
from bayespred.problems.regression import Regression


def load(
    files: Files,
    *,
    formula: Annotated[
        str | None, o.model("A regression, such as 'hours ~ arrhenius(celsius) + log(volts)'.")
    ] = None,
    at: Annotated[
        str | None, o.target("With --formula: the covariates, as celsius=40,volts=5.")
    ] = None,
    dist: o.Dist = None,
    failed: o.Failed = None,
    censored: o.Censored = None,
    failed_value: o.FailedValue = None,
    count: o.CountColumn = None,
    censoring: t.Censoring = None,
    within: o.Within = None,
    limit: o.Limit = None,
    m: o.OfM = None,
    k: o.Kth = None,
    age: o.Age = None,
    remaining: o.Remaining = False,
    at_least: t.AtLeastK = None,
    mean: t.MeanOfM = False,
    geometric: t.Geometric = False,
    content: t.Content = None,
) -> Job:
    if formula is None:
        raise DataError("A regression needs its formula, such as --formula 'hours ~ celsius'.")
    columns = files.open()
    confined, used = confine(formula, columns.table.names)
    data = pd.DataFrame({name: _variable(columns, column) for name, column in used.items()})
    for place, column in enumerate(used.values()):
        columns.used[f"covariate {place}" if place else "response"] = column
    units = columns.counts(count)
    status = columns.status(failed, censored, failed_value)
    if status is None and failed is None:
        columns.refuse_unread_status()
    if units is None and count is None:
        columns.refuse_unread_counts()
    problem = Regression(
        confined, data, dist or "weibull", failed=status, count=units, censoring=censoring or "time"
    )
    covariates = {name: used[name] for name in problem.covariates}
    if at is None and within is None and covariates:
        example = ",".join(f"{column}=..." for column in covariates.values())
        raise DataError(
            f"Say where to predict with --at {example}, or count failures with --within."
        )
    setting = None if at is None else _setting(at, covariates, data)
    target = t.lifetime_target(
        within, limit, None, m, k, age, remaining, at_least, mean, geometric, content, setting
    )
    return Job(problem, target, columns.used.get("response"))


def _variable(columns: Columns, name: str) -> pd.Series:
    """A stray word among numbers is an error, and does not turn them into categories."""
    kind = columns.table.kind(name)
    if kind == "date":
        raise DataError(
            f"Column {name!r} holds dates: give the formula an age or a number of days."
        )
    return columns.table.numbers(name) if kind == "number" else columns.table.labels(name)


def _setting(at: str, covariates: dict[str, str], data: pd.DataFrame) -> dict[str, Any]:
    names = {name: name for name in covariates} | {
        column: name for name, column in covariates.items()
    }
    setting: dict[str, Any] = {}
    for given, value in o.assignments(at, "--at").items():
        name = names.get(tidy_name(given.strip("`")))
        if name is None:
            known = ", ".join(covariates.values()) or "none"
            raise DataError(f"--at names {given!r}, but the formula's covariates are: {known}.")
        numeric = pd.api.types.is_numeric_dtype(data[name])
        setting[name] = o.number(value, f"--at {given}") if numeric else value
    if missing := [column for name, column in covariates.items() if name not in setting]:
        raise DataError(f"--at also needs a value of {', '.join(missing)}.")
    return setting


LOADERS = (Loader("regression", load, signs=("formula", "at")),)
