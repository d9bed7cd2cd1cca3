"""The history so far, and the forecast that continues it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from bayespred import checks
from bayespred.problems.past import Past
from bayespred.reporting.plots import style


def past_and_future(
    past: Past, fans: Mapping[str, pd.DataFrame], ax: Axes, unit: str | None = None
) -> None:
    """Two panels in the place of `ax`, which meet at the present. `fans` run from narrow to wide."""
    # Both have one scale of time, unless that would squeeze either.
    share = float(np.clip(past.length / (past.length + past.horizon), 0.35, 0.65))
    place = ax.get_subplotspec()
    assert place is not None
    grid = place.subgridspec(1, 2, width_ratios=[share, 1 - share], wspace=0)
    ax.figure.get_layout_engine().set(w_pad=0.01, wspace=0)  # type: ignore[union-attr,call-arg]
    ax.remove()
    left, right = map(style.axes, grid.subplots(sharey=True))  # type: ignore[arg-type]
    series = past.clock == "step"
    drawn = "default" if series else "steps-post"
    left.plot(past.moments, past.values, color="black", drawstyle=drawn, label="so far")
    left.margins(x=0)
    left.set_ylabel(style.literal(past.noun))
    left.yaxis.set_major_locator(ticker.MaxNLocator(6, integer=not series))
    left.yaxis.set_major_formatter(style.plain_number)
    if past.clock == "date":
        locator = dates.AutoDateLocator(minticks=2, maxticks=5)
        left.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        left.set_xlabel("date")
    else:
        named = unit and past.clock in ("age", "time")
        _time_axis(
            left,
            f"{past.clock} ({unit})" if named else past.clock,
            prune=True,
            whole=past.clock in ("period", "step"),
        )
    for rank, (name, fan) in enumerate(fans.items()):
        x = np.r_[0, fan.index]
        lower, median, upper = (
            np.r_[past.values[-1], past.carried + fan[end]] for end in ("lower", "median", "upper")
        )
        label = f"{checks.percent(fan.attrs['level'])} {name if len(fans) > 1 else 'interval'}"
        colour, depth = (style.BLUE, style.ORANGE)[rank], (0.4, 0.18)[rank]
        right.fill_between(
            x, lower, upper, color=colour, alpha=depth, lw=0, label=label, zorder=1 - rank / 2
        )
        if not rank:
            right.plot(x, median, color=style.BLUE, label="median")
    right.set_xlim(0, past.horizon)
    right.spines["left"].set(color=style.GREY, linestyle=":")
    right.tick_params(axis="y", length=0)
    _time_axis(
        right, f"{'steps' if series else unit or 'time'} from now", prune=False, whole=series
    )
    if not series:
        left.set_ylim(bottom=0)
    left.figure.legend(
        frameon=False, loc="outside upper center", ncols=4, columnspacing=1, handlelength=1.2
    )


def _time_axis(ax: Axes, label: str, prune: bool, whole: bool = False) -> None:
    """`prune` keeps the last tick from meeting the next panel's first."""
    style.scale_x(ax, label)
    low, high = ax.get_xlim()
    ticks = ticker.MaxNLocator(4, integer=whole, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    last = high - 0.15 * (high - low) if prune else high * (1 + 1e-9)
    ax.set_xticks([tick for tick in ticks if low <= tick <= last])
