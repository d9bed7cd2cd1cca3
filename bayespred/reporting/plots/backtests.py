"""A backtest's intervals beside what happened."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from bayespred import checks
from bayespred.errors import DataError
from bayespred.reporting.cells import cell
from bayespred.reporting.plots import style

_MOST_LABELS = 5


def backtest(table: pd.DataFrame, *more: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each cut-off's interval from `bp.backtest`, with the actual count. A miss is a cross.

    The intervals of `more` tables, such as the same backtest with drift, are drawn behind.

    Examples:
        >>> import bayespred as bp
        >>> pump = bp.Recurrent(None, [1, 3, 4, 7, 8, 9, 11, 12], [1, 1, 1, 1, 1, 1, 1, 0])
        >>> bp.plots.backtest(bp.backtest(pump, [6, 10])).get_title()
        '2 of 2 covered'
    """
    if not {"lower", "upper", "actual", "covered"} <= set(getattr(table, "columns", ())):
        raise DataError("plots.backtest draws the table that bp.backtest returns: pass that.")
    ax, place = style.axes(ax), np.arange(len(table))
    lower, median, upper, actual = table[["lower", "median", "upper", "actual"]].to_numpy(float).T
    others = [other.reindex(table.index) for other in more]
    uppers = np.concatenate([each["upper"].to_numpy(float) for each in (table, *others)])
    top = np.nanmax([*uppers[np.isfinite(uppers)], *actual, 1])
    for each in (*others, table):
        level = f"{checks.percent(each.attrs['level'])} " if "level" in each.attrs else ""
        colour, width, depth = (style.BLUE, 7, 0.45) if each is table else (style.ORANGE, 15, 0.18)
        ax.vlines(
            place, each["lower"], np.minimum(each["upper"], top), colour, linewidth=width, alpha=depth,
            label=f"{level}interval{' with drift' if each.attrs.get('drift') else ''}",
        )  # fmt: skip
    ax.plot(place, median, "_", color=style.BLUE, markersize=14, markeredgewidth=2, label="median")
    ax.plot(place[np.isinf(upper)], np.full(np.isinf(upper).sum(), top), "^", color=style.BLUE)
    missed = ~table["covered"].fillna(True).to_numpy(bool)
    if not missed.all():
        ax.plot(place[~missed], actual[~missed], "o", color="black", label="actual", clip_on=False)
    if missed.any():
        ax.plot(
            place[missed], actual[missed], "X", color=style.ORANGE, markersize=9,
            label="actual, missed", clip_on=False,
        )  # fmt: skip
    if top > 30 * max(np.nanmin([*lower, *actual]), 1):
        ax.set_yscale("symlog", linthresh=1, linscale=0.3)
    else:
        ax.yaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(style.plain_number)
    shown = place[:: -(-len(table) // _MOST_LABELS)]
    ax.set_xticks(shown, [style.literal(cell(table.index[row])) for row in shown])
    ax.set(xlim=(-0.5, len(table) - 0.5), xlabel="cut-off", ylabel="count after the cut-off")
    ax.set_ylim(bottom=0)
    ax.set_title(f"{table['covered'].sum()} of {table['covered'].count()} covered")
    ax.legend(
        frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=3, columnspacing=1
    )
    return ax
