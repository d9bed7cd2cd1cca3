"""A `Regression` from a file with a column for each variable."""

from __future__ import annotations

import re
from typing import Annotated

import pandas as pd

from bayespred.cli import options as o
from bayespred.cli import targets as t
from bayespred.cli.formula import confine, stand_in
from bayespred.cli.job import Files, Job, Loader
from bayespred.errors import DataError
from bayespred.io.columns import Columns
from bayespred.io.layout import tidy_name
from bayespred.io.lifetimes import read_lifetimes
from bayespred.io.records import Told
from bayespred.problems.regression import Regression

#: The dot that stands for every other column.
REST = re.compile(r"(?<![\w.])\.(?![\w.])")

Formula = Annotated[
    str | None, o.model("A regression, such as 'hours ~ arrhenius(celsius) + log(volts)'.")
]
At = Annotated[str | None, o.target("With --formula: the covariates, as celsius=40,volts=5.")]


def load(
    files: Files,
    *,
    formula: Formula = None,
    at: At = None,
    sigma: Annotated[
        str | None, o.model("With --formula: a formula for log σ, such as '~ log(stress)'.")
    ] = None,
    dist: o.Dist = None,
    failed: o.Failed = None,
    censored: o.Censored = None,
    failed_value: o.FailedValue = None,
    count: o.CountColumn = None,
    lower: o.Lower = None,
    upper: o.Upper = None,
    entry: o.Entry = None,
    retired: o.Retired = None,
    truncated_at: o.TruncatedAt = None,
    censoring: t.Censoring = None,
    within: o.Within = None,
    limit: o.Limit = None,
    at_risk: o.AtRisk = None,
    retirement: o.Retirement = None,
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
    if dist is not None and ".py" in dist:
        raise DataError(
            "A regression needs a built-in location-scale family, such as weibull: change --dist."
        )
    columns = files.open()
    confined, used = confine(formula if "~" in formula else f"~ {formula}", columns.table.names)
    left, _, right = (side.strip() for side in confined.partition("~"))
    response = next(iter(used.values()), None) if left else None
    if left and response is None:
        raise DataError(f"The left of the formula must name a column; got {left!r}.")
    if response is not None and (lower or upper):
        raise DataError(f"With --lower and --upper the formula has no left side: use '~ {right}'.")
    spread = {}
    if sigma is not None:
        spread["sigma"], used = confine(
            sigma if "~" in sigma else f"~ {sigma}", columns.table.names, used
        )
    others = [column for column in used.values() if column != response]
    columns.used |= {f"covariate {place}": column for place, column in enumerate(others, 1)}
    told = Told(
        response, failed, censored, failed_value, count, lower, upper, entry, retired, truncated_at,
        censoring=censoring, fleet=within is not None and at_risk is None,
        takes_the_rest=bool(REST.search(right)),
    )  # fmt: skip
    lives = read_lifetimes(columns, told)
    if response is None and lives.time is not None:
        raise DataError(f"The formula needs its response: use '{lives.time} ~ {right}'.")
    if told.takes_the_rest:
        others += columns.free
        columns.used |= {f"covariate {place}": column for place, column in enumerate(others, 1)}
        right = REST.sub(f"({' + '.join(stand_in(column, used) for column in others) or 1})", right)
    if response is not None:
        columns.used = {"response": columns.used.pop("time")} | columns.used
    data = pd.DataFrame(
        {name: read_variable(columns, column, column == response) for name, column in used.items()},
        index=columns.table.lines,
    )
    data = (
        data.loc[lives.lower.index]
        if len(data) != len(lives.lower) or "censored" in columns.used
        else data
    )
    censoring = "time" if censoring in (None, "left") else censoring
    if lives.plain:
        problem = Regression(
            f"{left} ~ {right}", data, dist or "weibull", failed=lives.failed, censoring=censoring,
            **lives.extras, **spread,
        )  # fmt: skip
    else:
        if left and left not in used:
            raise DataError(
                f"Limits cannot be transformed: put {response!r} alone on the left of the formula."
            )
        if censoring != "time":
            raise DataError("--censoring does not go with intervals or non-detects: drop it.")
        problem = Regression.from_intervals(
            f"~ {right}", data, dist or "weibull", lower=lives.lower, upper=lives.upper,
            **lives.extras, **spread,
        )  # fmt: skip
    covariates = {name: used[name] for name in problem.covariates}
    if at is None and within is None and covariates:
        example = ",".join(f"{column}=..." for column in covariates.values())
        raise DataError(
            f"Say where to predict with --at {example}, or count failures with --within."
        )
    setting = None if at is None else read_setting(at, covariates, data)
    target = t.lifetime_target(
        within,
        limit,
        None,
        m,
        k,
        age,
        remaining,
        at_least,
        mean,
        geometric,
        content,
        setting,
        at_risk=at_risk,
        retirement=retirement,
    )
    return Job(problem, target, columns.used.get("response"))


def read_variable(columns: Columns, name: str, limits: bool) -> pd.Series:
    """A stray word among numbers is an error, and does not turn them into categories."""
    kind = columns.table.kind(name)
    if kind == "date":
        raise DataError(
            f"Column {name!r} holds dates: give the formula an age or a number of days."
        )
    return (
        columns.table.numbers(name, limits=limits)
        if kind == "number"
        else columns.table.labels(name)
    )


def read_setting(at: str, covariates: dict[str, str], data: pd.DataFrame) -> dict[str, float | str]:
    names = {name: name for name in covariates} | {
        column: name for name, column in covariates.items()
    }
    setting: dict[str, float | str] = {}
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


LOADERS = (Loader("regression", load, signs=("formula", "at", "sigma")),)
