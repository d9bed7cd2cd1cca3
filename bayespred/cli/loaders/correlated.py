"""A `Correlated` problem from a file with a column for each variable."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import pandas as pd

import bayespred as bp
from bayespred.cli import options as o
from bayespred.cli import targets as t
from bayespred.cli.formula import confine, stand_in
from bayespred.cli.job import Files, Job, Loader, refuse_with
from bayespred.cli.loaders import regression, series
from bayespred.errors import DataError
from bayespred.io import unused
from bayespred.io.columns import Columns
from bayespred.io.layout import tidy_name
from bayespred.targets import Target

if TYPE_CHECKING:
    from bayespred.problems.correlated.covariances.base import Covariance

_PATTERNS = ("groups", "sites", "edges", "arma")


def load(
    files: Files,
    *,
    formula: regression.Formula = None,
    at: regression.At = None,
    dist: o.Dist = None,
    groups: Annotated[
        str | None, o.column("With --formula: rows of one group share an effect.")
    ] = None,
    slope: Annotated[str | None, o.column("With --groups: each has its own slope in this.")] = None,
    sites: Annotated[str | None, o.column("With --formula: coordinates, such as x,y.")] = None,
    kernel: Annotated[
        str | None,
        o.model("With --sites: exponential (the default), matern32, matern52 or gaussian."),
    ] = None,
    no_nugget: Annotated[
        bool, o.model("With --sites: the values have no noise of their own.", "--no-nugget")
    ] = False,
    edges: Annotated[
        str | None, o.model("With --formula: a file of pairs of neighbouring ids.")
    ] = None,
    id: Annotated[str | None, o.column("With --edges: each row's id.")] = None,
    arma: Annotated[
        str | None, o.model("With --formula: a series with ARMA errors, as p,q.")
    ] = None,
    time: o.Time = None,
    steps: series.Steps = None,
    at_file: Annotated[
        str | None,
        o.target("Dependent data: a file of rows to predict, or with --mean to average."),
    ] = None,
    m: o.OfM = None,
    mean: t.MeanOfM = False,
    geometric: t.Geometric = False,
) -> Job:
    if formula is None or sum(given is not None for given in (groups, sites, edges, arma)) != 1:
        raise DataError(
            "Dependent data need --formula, such as 'y ~ 1', and just one of --groups, --sites, "
            "--edges and --arma."
        )
    columns = files.open()
    confined, used = confine(formula, columns.table.names)
    if (
        "~" not in confined
        or confined.startswith("~")
        or not used
        or regression.REST.search(confined)
    ):
        raise DataError(
            f"The formula must name its response and its terms, as in 'y ~ x'; got {formula!r}."
        )
    response, *covariates = used.values()
    columns.used |= {"response": response} | {
        f"covariate {k}": c for k, c in enumerate(covariates, 1)
    }
    labels: list[str] = []

    def role(name: str, given: str | None, label: bool = False) -> str:
        column = columns.require(name, given)
        labels.extend([column] * label)
        return stand_in(column, used)

    for pattern, given, own in (
        ("--groups", groups, {"slope": slope}),
        ("--sites", sites, {"kernel": kernel, "no_nugget": no_nugget or None}),
        ("--edges", edges, {"id": id}),
        ("--arma", arma, {"time": time, "steps": steps}),
    ):
        if given is None:
            refuse_with(f"dependent data without {pattern}", **own)
    covariance: Covariance
    if groups is not None:
        covariance = bp.covariance.Groups(
            role("groups", groups, True), slope and role("slope", slope)
        )
    elif sites is not None:
        axes = [role(f"sites {k}", axis) for k, axis in enumerate(o.split(sites), 1)]
        covariance = bp.covariance.Spatial(axes, kernel or "exponential", not no_nugget)
    elif edges is not None:
        covariance = bp.covariance.Neighbours(role("id", id or "id", True), _pairs(files, edges))
    elif len(orders := o.numbers(str(arma), "--arma")) == 2:
        covariance = bp.covariance.ARMA(*orders)  # type: ignore[arg-type]
    else:
        raise DataError(f"--arma takes the two orders p,q, such as 1,0; got {arma!r}.")
    data = _rows(columns, used, labels)
    if arma is not None and (clock := _clock(columns, time)):
        data = data.loc[series.in_time_order(columns, data.iloc[:, 0], clock).index]
    unused.review(columns, "failed", absent="dependent data are taken as exact")
    problem = bp.Correlated(confined, data, covariance, dist or "normal")
    asked = {name: column for name, column in used.items() if column != response}
    if at is not None and at_file is not None:
        raise DataError("Give --at or --at-file, not both.")
    where: pd.DataFrame | dict[str, float | str] | None = None
    if at_file is not None:
        where = _new_rows(files, at_file, asked, data)
    elif at is not None:
        given_names = {tidy_name(name.strip("`")) for name in o.assignments(at, "--at")}
        # Without its group, a row is from a new one.
        needed = {
            k: c for k, c in asked.items() if not (groups and c in labels) or {k, c} & given_names
        }
        where = regression.read_setting(at, needed, data)
    elif needs := [c for c in asked.values() if not (groups and c in labels)]:
        raise DataError(
            f"Say where to predict with --at {'=...,'.join(needs)}=..., or with --at-file."
        )
    return Job(problem, _target(where, arma is not None, steps, m, mean, geometric), response)


def _clock(columns: Columns, time: str | None) -> str | None:
    """The column of times, which may also be a term of the formula."""
    held = dict(columns.used)
    columns.used = {"response": held["response"]}
    clock = series.find_clock(columns, time)
    columns.used = held | columns.used
    return clock


def _rows(columns: Columns, used: dict[str, str], labels: list[str]) -> pd.DataFrame:
    table = columns.table
    return pd.DataFrame(
        {
            name: table.labels(c) if c in labels else regression.read_variable(columns, c, False)
            for name, c in used.items()
        },
        index=table.lines,
    )


def _new_rows(files: Files, path: str, asked: dict[str, str], data: pd.DataFrame) -> pd.DataFrame:
    columns = files.open(path, alone=False, sheet=None, header=None)
    found = {name: columns.require(f"new {column}", column) for name, column in asked.items()}
    texts = [
        column for name, column in found.items() if not pd.api.types.is_numeric_dtype(data[name])
    ]
    return _rows(columns, found, texts)


def _pairs(files: Files, path: str) -> pd.DataFrame:
    columns = files.open(path, alone=False, sheet=None, header=None)
    if len(names := columns.table.names) != 2:
        raise DataError(f"{path} must have just two columns, of ids; it has {', '.join(names)}.")
    columns.used |= dict(zip(("neighbour 1", "neighbour 2"), names, strict=True))
    return pd.DataFrame({name: columns.table.labels(name) for name in names})


def _target(
    where: pd.DataFrame | dict[str, float | str] | None,
    is_series: bool,
    steps: int | None,
    m: int | None,
    mean: bool,
    geometric: bool,
) -> Target:
    if mean or geometric:
        refuse_with("--mean", steps=steps)
        if m is None and not isinstance(where, pd.DataFrame):
            raise DataError(
                "--mean needs the number of new values --m, or their rows in --at-file."
            )
        return bp.Mean(1 if m is None else m, geometric, at=where)
    refuse_with("dependent data without --mean", m=m)
    if is_series and (steps is not None or not isinstance(where, pd.DataFrame)):
        return bp.Ahead(1 if steps is None else steps, at=where)
    return bp.Next(at=where)


LOADERS = (Loader("correlated", load, signs=_PATTERNS),)
