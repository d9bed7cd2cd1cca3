"""Pictures that check a fit."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes

from bayespred import checks
from bayespred.errors import BayespredError, DataError
from bayespred.methods.calibration import CalibrationFit
from bayespred.methods.fit import Fit
from bayespred.numerics import Array, quiet
from bayespred.problems.base import Problem
from bayespred.problems.fit_check import FitCheck
from bayespred.reporting.plots import style
from bayespred.targets import Target

_BAND_DRAWS = 200


class Band(NamedTuple):
    level: float
    lower: Array
    upper: Array


@quiet
def band_of(check: FitCheck, fit: Fit, level: float) -> Band | None:
    """Pointwise limits on the fitted line, if the fit has draws that vary."""
    if check.curve is None or fit.method == "plugin":
        return None
    try:
        fit.quantiles(next(iter(fit.draws().params)), [0.5])
    except BayespredError:
        # Its draws do not describe the population.
        return None
    draws = fit.draws().resampled(_BAND_DRAWS, np.random.default_rng(0))
    curves = [check.curve({k: v[i] for k, v in draws.items()}) for i in range(_BAND_DRAWS)]
    return Band(level, *np.nanquantile(curves, [(1 - level) / 2, (1 + level) / 2], axis=0))


def draw_check(
    check: FitCheck, ax: Axes | None = None, units: str | None = None, band: Band | None = None
) -> Axes:
    ax = style.axes(ax)
    if band:
        label = f"{checks.percent(band.level)} band"
        ax.fill_between(check.line[0], *band[1:], color=style.ORANGE, alpha=0.18, lw=0, label=label)
    ax.plot(*check.line, color=style.ORANGE, label="fitted")
    if check.steps:
        ax.step(*check.points, where="post", color=style.BLUE, label="observed")
    else:
        ax.plot(*check.points, "o", markersize=4, color=style.BLUE, label="observed")
    if check.rug is not None and check.rug.size:
        ax.plot(
            check.rug, np.full(check.rug.size, 0.02), "|", color=style.GREY,
            transform=ax.get_xaxis_transform(), label="censored",
        )  # fmt: skip
    if check.y_ticks:
        low, high = ax.get_ylim()
        shown = {y: text for y, text in check.y_ticks.items() if low <= y <= high}
        ax.set_yticks(list(shown), list(shown.values()))
    ax.set_ylabel(style.literal(check.y_label))
    ax.set_title(style.literal(check.title), loc="left", fontsize="medium")
    ax.legend(frameon=False)
    on_data_scale = check.x_label in ("value", "time", "age")
    style.scale_x(ax, units if units and on_data_scale else check.x_label, log=check.log_x)
    return ax


def fit_check(
    problem: Problem | Fit,
    name: str | None = None,
    *,
    ax: Axes | None = None,
    units: str | None = None,
    level: float = 0.95,
) -> Axes:
    """One of the problem's pictures of its data against the ML fit; by default the first.

    Given a fit in place of its problem, a probability plot has a pointwise band at `level`.

    Examples:
        >>> import bayespred as bp
        >>> bp.plots.fit_check(bp.Sample([52, 71, 88, 97, 120], "weibull")).get_title("left")
        'Weibull probability plot'
    """
    fit = problem if isinstance(problem, Fit) else None
    problem = cast(Problem, fit.problem if fit else problem)
    found = {check.name: check for check in problem.fit_checks()}
    if not found:
        raise DataError(f"{problem.kind} has no plot of its fit.")
    chosen = (
        next(iter(found))
        if name is None
        else checks.choice(name, f"plot of a {problem.kind}", found)
    )
    band = band_of(found[chosen], fit, checks.level(level)) if fit else None
    return draw_check(found[chosen], ax, units, band)


def probability(
    problem: Problem | Fit, *, ax: Axes | None = None, units: str | None = None, level: float = 0.95
) -> Axes:
    """A probability plot that allows for censoring: Kaplan-Meier or Turnbull points, and the ML line."""
    return fit_check(problem, "probability", ax=ax, units=units, level=level)


def mcf(problem: Problem, *, ax: Axes | None = None, units: str | None = None) -> Axes:
    """The mean cumulative number of events per unit, observed and fitted."""
    return fit_check(problem, "mcf", ax=ax, units=units)


def calibration(fit: Fit, target: Target | None = None, *, ax: Axes | None = None) -> Axes:
    """The bootstrap coverage of plug-in upper bounds against their nominal level, for a `calibration` fit.

    The further the curve lies from the diagonal, the more plug-in limits mislead.
    """
    if not isinstance(fit, CalibrationFit):
        raise DataError("A calibration curve needs the result of problem.fit('calibration').")
    curve = fit.calibration_curve(target)
    ax = style.axes(ax)
    ax.plot([0, 1], [0, 1], "--", color=style.GREY, linewidth=1, label="as claimed")
    ax.plot(curve["nominal"], curve["actual"], color=style.BLUE, label="plug-in")
    ax.set(
        xlabel="nominal level of the upper bound",
        ylabel="bootstrap coverage",
        xlim=(0, 1),
        ylim=(0, 1),
    )
    ax.legend(frameon=False)
    return ax
