"""What the plots have in common."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#666666"


def axes(ax: Axes | None, height: float = 3.6) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.8, height), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object, width: int = 80) -> str:
    """A user's text as it stands: wrapped, and with $ not starting a formula."""
    return textwrap.fill(str(text), width).replace("$", r"\$")


def spans_decades(values: ArrayLike) -> bool:
    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    return bool(finite.size and finite.min() > 0 and finite.max() > 30 * finite.min())


def scale_x(ax: Axes, label: str, *, log: bool = False, whole: bool = False) -> None:
    """Label the x axis, with plain numbers on it."""
    ax.set_xlabel(literal(label, 56))
    if log:
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        decades = np.log10(high / low)
        if decades < 0.8:
            ax.xaxis.set_major_locator(ticker.MaxNLocator(6))
        elif decades < 2.5:
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=whole, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(plain_number)


def plain_number(value: float, position: float | None = None) -> str:
    return f"{value:,.10g}" if abs(value) < 1e10 else f"{value:.4g}"


def interval_rows(
    ax: Axes, labels: Sequence[object], limits: ArrayLike, colours: Sequence[str], label: str
) -> None:
    """One horizontal interval per row of (lower, median, upper); an infinite end is an arrow."""
    limits = np.asarray(limits, float)
    finite = limits[np.isfinite(limits)]
    for row, ((lower, median, upper), colour) in enumerate(zip(limits, colours, strict=True)):
        if np.isnan(lower) or not finite.size:
            ax.annotate(
                "no answer",
                (0.02, row),
                xycoords=("axes fraction", "data"),
                va="center",
                color=GREY,
            )
            continue
        ends = np.clip([lower, upper], finite.min(), finite.max())
        ax.plot(ends, [row, row], color=colour, linewidth=2.2)
        for end, shown, arrow in zip((lower, upper), ends, "<>", strict=True):
            ax.plot(
                shown,
                row,
                "|" if np.isfinite(end) else arrow,
                color=colour,
                markersize=10,
                markeredgewidth=2,
            )
        ax.plot(median, row, "o", color=colour)
    ax.set_yticks(range(len(labels)), [literal(text, 32) for text in labels])
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", alpha=0.25)
    ends = limits[:, [0, 2]]
    scale_x(ax, label, log=spans_decades(finite), whole=bool((ends == np.rint(ends)).any()))
