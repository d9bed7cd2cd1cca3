"""Pictures of one fit's predictions."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayespred import checks
from bayespred.errors import DataError, collecting_warnings, or_nan
from bayespred.methods.fit import Fit, Quantity
from bayespred.predictive import Predictive
from bayespred.predictive.rounding import figure, rounded
from bayespred.reporting.plots import style
from bayespred.studies import credible
from bayespred.targets import Target

_MOST_BARS = 150


def predictive(
    prediction: Predictive,
    level: float = 0.95,
    *,
    kind: str = "density",
    ax: Axes | None = None,
    units: str | None = None,
) -> Axes:
    """The `"density"` or `"cdf"` of a prediction, with its interval shaded.

    A value that spans decades is drawn on a log axis, as a density of its log, so that areas are
    still probabilities.

    Examples:
        >>> import bayespred as bp
        >>> life = bp.Sample([52, 71, 88, 97, 120, 143], "weibull").fit().predict()
        >>> bp.plots.predictive(life, 0.9, units="hours").get_xlabel()
        'hours'
    """
    cumulative = checks.choice(kind, "kind", ("density", "cdf")) == "cdf"
    lower, upper = prediction.interval(level)
    tail = min(0.004, (1 - level) / 4)
    with collecting_warnings():
        low, high = np.clip(prediction.ppf([tail, 1 - tail]), -1e100, 1e100)
    log = not prediction.discrete and style.spans_decades([lower, min(upper, 1e100)])
    if prediction.discrete:
        y = np.unique(np.rint(np.linspace(max(low - 1, 0), high + 1, 400)))
    else:
        y = np.geomspace(max(low, 1e-100), high, 300) if log else np.linspace(low, high, 300)
    y = np.union1d(y, np.clip([lower, upper], y[0], y[-1]))
    if cumulative:
        height, name = prediction.cdf(y), "cumulative probability"
    elif prediction.discrete:
        height, name = prediction.pmf(y), "probability"
    else:
        height, name = (
            prediction.pdf(y) * (y if log else 1),
            "density of the log" if log else "density",
        )
    ax, inside = style.axes(ax), (y >= lower) & (y <= upper)
    low, _, high = map(figure, rounded(lower, or_nan(prediction.median), upper))
    label = f"{checks.percent(level)} interval: {low} to {high}"
    if prediction.discrete and not cumulative and y.size <= _MOST_BARS:
        ax.bar(y[inside], height[inside], color=style.BLUE, label=label)
        ax.bar(y[~inside], height[~inside], color="#BBBBBB")
    else:
        step: Literal["post"] | None = "post" if prediction.discrete and cumulative else None
        ax.plot(y, height, color=style.BLUE, drawstyle="steps-post" if step else "default")
        ax.fill_between(
            y, height, where=inside, step=step, color=style.BLUE, alpha=0.25, label=label
        )
    ax.set_ylabel(name)
    ax.set_ylim(0, 1.2 * np.max(height[np.isfinite(height)]))
    ax.legend(frameon=False, loc="upper left" if cumulative else "upper right")
    style.scale_x(ax, units or prediction.description, log=log, whole=prediction.discrete)
    return ax


def credible_vs_prediction(
    fit: Fit,
    target: Target | None = None,
    level: float = 0.95,
    *,
    quantity: Quantity | None = None,
    ax: Axes | None = None,
    units: str | None = None,
) -> Axes:
    """The credible interval for the target's centre, or for `quantity`, above the prediction interval.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([52, 71, 88, 97, 120, 143], "weibull").fit()
        >>> [label.get_text() for label in bp.plots.credible_vs_prediction(fit).get_yticklabels()]
        ['credible: median value', 'prediction: outcome']
    """
    goal = fit.problem.resolve_target(target)
    prediction = fit.predict(goal)
    lower, upper = prediction.interval(level)
    centre = (
        credible.of_target(fit, goal, level)
        if quantity is None
        else credible.of_quantity(fit, quantity, level)
    )
    if quantity is None and not centre.is_centre:
        raise DataError(f"No quantity is in the units of {prediction.description}: pass quantity=.")
    ax = style.axes(ax, 1.9)
    style.interval_rows(
        ax,
        [f"credible: {centre.name}", "prediction: outcome"],
        [centre[1:], (lower, prediction.median(), upper)],
        [style.ORANGE, style.BLUE],
        units or prediction.description,
    )
    return ax


def forecast(
    table: pd.DataFrame, *more: pd.DataFrame, ax: Axes | None = None, units: str | None = None
) -> Axes:
    """A fan: the median and the band of each table from `Fit.forecast`, one table per level.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([2, 5, 9, 10], "weibull", failed=[1, 1, 1, 0], count=[2, 2, 2, 250]).fit()
        >>> bands = [fit.forecast(bp.Failures(1), [0, 2, 4], level) for level in (0.5, 0.9)]
        >>> len(bp.plots.forecast(*bands).collections)
        2
    """
    ax = style.axes(ax)
    ax.plot(table.index, table["median"], color=style.BLUE, label="median")
    bands = sorted((table, *more), key=lambda band: -band.attrs.get("level", 0))
    for rank, band in enumerate(bands):
        label = (
            f"{checks.percent(band.attrs['level'])} interval"
            if "level" in band.attrs
            else "interval"
        )
        shade = 0.15 + 0.3 * rank / len(bands)
        ax.fill_between(
            band.index,
            band["lower"],
            band["upper"],
            color=style.BLUE,
            alpha=shade,
            linewidth=0,
            label=label,
        )
    ax.set_ylabel("total from now")
    ax.yaxis.set_major_formatter(style.plain_number)
    ax.legend(frameon=False, loc="upper left")
    style.scale_x(ax, f"horizon ({units})" if units else "horizon")
    return ax
