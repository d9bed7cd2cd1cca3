"""Pictures of tables of methods, priors, families and sample sizes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayespred import checks
from bayespred.errors import DataError, InferenceError, collecting_warnings
from bayespred.numerics import Seed
from bayespred.problems.base import Problem
from bayespred.reporting.plots import style
from bayespred.studies import credible
from bayespred.targets import Target


def forest(table: pd.DataFrame, *, ax: Axes | None = None, units: str | None = None) -> Axes:
    """One interval per row of a table from `compare`, `sensitivity` or `compare_families`.

    Examples:
        >>> import bayespred as bp
        >>> table = bp.compare(bp.Sample([52, 71, 88, 97, 120], "weibull"), None, ["bayes", "plugin"])
        >>> [label.get_text() for label in bp.plots.forest(table).get_yticklabels()]
        ['bayes', 'plugin']
    """
    ax = style.axes(ax, 1 + 0.34 * len(table))
    level = f"{checks.percent(table.attrs['level'])} " if "level" in table.attrs else ""
    label = f"{level}prediction interval and median" + (f" ({units})" if units else "")
    style.interval_rows(
        ax, list(table.index), table[["lower", "median", "upper"]], [style.BLUE] * len(table), label
    )
    return ax


def coverage(table: pd.DataFrame, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Each method's coverage from `bp.coverage`, with two standard errors, against the nominal level.

    Examples:
        >>> import bayespred as bp
        >>> study = bp.coverage(bp.Sample([52, 71, 88, 97], "normal"), None, ["bayes", "plugin"], reps=40)
        >>> bp.plots.coverage(study).get_xlabel()
        'coverage, ± 2 standard errors'
    """
    level = level or table.attrs.get("level")
    if level is None:
        raise DataError("The table does not say its nominal level: pass level=.")
    ax = style.axes(ax, 1.2 + 0.34 * len(table))
    ax.axvline(level, color=style.GREY, linestyle="--", linewidth=1)
    ax.annotate(
        "nominal",
        (level, 1),
        xycoords=("data", "axes fraction"),
        ha="center",
        va="bottom",
        color=style.GREY,
    )
    for row, (_, found) in enumerate(table.iterrows()):
        short = found.get("verdict") == "under"
        colour, marker = (style.ORANGE, "X") if short else (style.BLUE, "o")
        ax.errorbar(
            found["coverage"],
            row,
            xerr=2 * np.nan_to_num(found["se"]),
            fmt=marker,
            color=colour,
            capsize=3,
        )
    ax.set_yticks(range(len(table)), [style.literal(label, 32) for label in table.index])
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.set_xlim(min(ax.get_xlim()[0], level - 0.1), 1.0)
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel("coverage, ± 2 standard errors")
    return ax


def widths(
    designs: Mapping[float, Problem],
    truth: object,
    target: Target | None = None,
    level: float = 0.95,
    *,
    reps: int = 25,
    seed: Seed = 0,
    ax: Axes | None = None,
    units: str | None = None,
) -> Axes:
    """Median widths of the credible and prediction intervals as the sample grows, on simulated data.

    The credible interval shrinks to nothing. The prediction interval levels out at the target's
    own spread.

    Args:
        designs: From each sample size to its design.
        truth: The parameters to simulate from.
        target: What to predict.
        level: The two-sided level.
        reps: Simulated data sets per size.
        seed: For the simulation.
        ax: Where to draw.
        units: The target's units.

    Examples:
        >>> import bayespred as bp
        >>> designs = {n: bp.Sample.design("normal", n) for n in (5, 500)}
        >>> ax = bp.plots.widths(designs, {"mu": 0, "sigma": 1}, reps=5)
        >>> [round(float(line.get_ydata()[-1])) for line in ax.lines]
        [4, 0]
    """
    rng, medians = checks.generator(seed), []
    for size, design in designs.items():
        goal, found = design.resolve_target(target), []
        for _ in range(checks.whole(reps, "reps", least=1)):
            with collecting_warnings():
                try:
                    fit = design.simulate(truth, rng).fit()
                    centre = credible.of_target(fit, goal, level)
                    found.append(
                        (np.ptp(fit.predict(goal).interval(level)), centre.upper - centre.lower)
                    )
                except InferenceError:
                    found.append((np.inf, np.inf))
        if not np.isfinite(median := np.median(found, axis=0)).all():
            raise InferenceError(
                f"Most data sets of size {size} give no interval: start from a larger size."
            )
        medians.append(median)
    ax = style.axes(ax)
    prediction, parameter = np.transpose(medians)
    ax.plot(list(designs), prediction, "o-", color=style.BLUE, label="prediction interval")
    ax.plot(
        list(designs),
        parameter,
        "s--",
        color=style.ORANGE,
        label=f"credible interval for the {centre.name}",
    )
    ax.set_ylabel(
        style.literal(f"width at {checks.percent(level)}" + (f" ({units})" if units else ""))
    )
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    style.scale_x(ax, "sample size", log=True)
    return ax
