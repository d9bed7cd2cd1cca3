"""Predictions from dependent data: on a map, ahead of a series, and by group."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from bayespred import checks
from bayespred.covariance import ARMA, Groups, Spatial
from bayespred.errors import DataError
from bayespred.methods.fit import Fit
from bayespred.problems.correlated import Correlated
from bayespred.problems.correlated.covariances.base import Covariance, label_text
from bayespred.problems.regression.formula import Table, as_frame
from bayespred.reporting.plots import distributions, style
from bayespred.targets import Next
from bayespred.targets.ahead import Ahead

_Kind = TypeVar("_Kind", bound=Covariance)
_MAP_CELLS, _MOST_GROUPS = 40, 60


def _parts(fit: Fit, kind: type[_Kind]) -> tuple[Correlated, _Kind, str]:
    """The problem, its covariance, and the response's name."""
    problem = fit.problem
    if not (isinstance(problem, Correlated) and isinstance(problem.covariance, kind)):
        raise DataError(f"This plot is for a fit of Correlated with bp.covariance.{kind.__name__}.")
    return problem, problem.covariance, problem.formula.split("~")[0].strip()


def _limits(fit: Fit, at: pd.DataFrame, level: float) -> np.ndarray:
    """Rows of lower, median and upper."""
    predicted = fit.predict(Next(at=at))
    lower, upper = predicted.interval(level)
    return np.column_stack([lower, predicted.median(), upper])


def grid_over(data: pd.DataFrame, spatial: Spatial) -> pd.DataFrame:
    lines = [np.linspace(data[c].min(), data[c].max(), _MAP_CELLS) for c in spatial.columns]
    return pd.DataFrame(dict(zip(spatial.columns, map(np.ravel, np.meshgrid(*lines)), strict=True)))


def prediction_map(
    fit: Fit,
    at: Table | None = None,
    level: float = 0.95,
    *,
    show: str = "median",
    ax: Axes | None = None,
) -> Axes:
    """The `"median"`, or the interval's `"width"`, `"lower"` or `"upper"` end, with the data's sites.

    `at` has the new sites and their covariates. By default it is a grid over the data.
    """
    problem, spatial, response = _parts(fit, Spatial)
    show = checks.choice(show, "show", ("median", "width", "lower", "upper"))
    if len(spatial.columns) != 2:
        raise DataError(f"A map needs two coordinates, and these data have {len(spatial.columns)}.")
    (east, north), data = spatial.columns, problem.to_frame()
    sites = grid_over(data, spatial) if at is None else as_frame(at, "at")
    lower, median, upper = _limits(fit, sites, level).T
    values = {"median": median, "width": upper - lower, "lower": lower, "upper": upper}[show]
    ax, colours = style.axes(ax, 5.0), "magma" if show == "width" else "viridis"
    cells = sites.assign(_shown=values).pivot_table("_shown", north, east)
    if min(cells.shape) > 4 and cells.size <= 4 * len(sites):
        drawn = ax.pcolormesh(
            cells.columns, cells.index, cells, cmap=colours, shading="nearest", rasterized=True
        )
        ax.figure.colorbar(drawn, ax=ax)
    else:
        ax.figure.colorbar(ax.scatter(sites[east], sites[north], 14, values, cmap=colours), ax=ax)
    ax.plot(
        data[east],
        data[north],
        "o",
        markersize=3,
        color="white",
        markeredgecolor="black",
        markeredgewidth=0.5,
    )
    what = {"median": "Median", "width": "Width"}.get(show, f"{show.capitalize()} end")
    of = "" if show == "median" else f" of the {checks.percent(level)} interval"
    ax.set_title(style.literal(f"{what}{of} of {response}", 44), loc="left", fontsize="medium")
    ax.set(aspect="equal", xlabel=style.literal(east), ylabel=style.literal(north))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(4))
    return ax


def fan(
    fit: Fit,
    steps: int = 10,
    levels: Sequence[float] = (0.5, 0.8, 0.95),
    *,
    at: Table | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The end of the series, and the intervals for its next steps. `at` has those steps' covariates."""
    problem, _, response = _parts(fit, ARMA)
    future = pd.DataFrame({"": range(Ahead(steps).steps)}) if at is None else as_frame(at, "at")
    bands = []
    for level in np.atleast_1d(levels):
        ends, horizons = _limits(fit, future, level), 1 + np.arange(len(future))
        bands.append(pd.DataFrame(ends, horizons, ["lower", "median", "upper"]))
        bands[-1].attrs["level"] = level
    ax = distributions.forecast(*bands, ax=ax)
    past = problem._with_gaps()[-max(60, 4 * len(future)) :]
    ax.plot(np.arange(1 - past.size, 1), past, ".-", color=style.GREY, linewidth=1, markersize=4)
    ax.set_ylabel(style.literal(response))
    ax.legend(frameon=False, ncols=4, loc="lower left", bbox_to_anchor=(0, 1), fontsize="small")
    style.scale_x(ax, "steps after the last row", whole=True)
    return ax


def by_group(
    fit: Fit,
    level: float = 0.95,
    *,
    at: Mapping[str, object] | None = None,
    groups: Sequence[Hashable] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The interval for a new value from each group, and from a new group, at the covariates `at`."""
    problem, covariance, response = _parts(fit, Groups)
    known = label_text(problem.to_frame()[covariance.group].to_numpy())
    shown = list(pd.unique(known) if groups is None else groups)
    if len(shown) > _MOST_GROUPS:
        raise DataError(
            f"The plot has room for {_MOST_GROUPS} groups, not {len(shown):,}: name some in groups=."
        )
    rows = pd.DataFrame({**(at or {}), covariance.group: pd.Series([*shown, np.nan], dtype=object)})
    ax = style.axes(ax, 1 + 0.26 * len(rows))
    style.interval_rows(
        ax,
        [*shown, "a new one"],
        _limits(fit, rows, level),
        [*[style.BLUE] * len(shown), style.ORANGE],
        f"{checks.percent(level)} interval for a new value of {response}",
    )
    ax.set_ylabel(style.literal(covariance.group))
    return ax
