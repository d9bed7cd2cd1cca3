"""A region on two of its columns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes

from bayespred.checks import percent
from bayespred.errors import DataError
from bayespred.predictive.region import Region
from bayespred.reporting.plots.style import BLUE, GREY, ORANGE, axes, literal

_MOST_POINTS = 3000


def region(
    region: Region, columns: Sequence[Hashable] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The ellipse, and the points marked by whether the whole region holds them."""
    columns = region.columns[:2] if columns is None else list(columns)
    if len(columns) != 2 or len(set(columns) & set(region.columns)) != 2:
        raise DataError(f"A plot takes two of the columns {region.columns}; got {columns}.")
    ax, pair = axes(ax, 4.6), [region.columns.index(name) for name in columns]
    points = region.shown[:: 1 + len(region.shown) // _MOST_POINTS]
    inside = region.contains(points)
    angle = np.linspace(0, 2 * np.pi, 361)
    root = np.linalg.cholesky(region.cutoff * region.covariance[np.ix_(pair, pair)])
    outline = region.centre[pair, None] + root @ [np.cos(angle), np.sin(angle)]
    shadow = ", projected" if len(region.columns) > 2 else ""
    ax.fill(*outline, color=BLUE, alpha=0.1)
    ax.plot(*outline, color=BLUE, label=f"{percent(region.level)} {region.kind} region{shadow}")
    ax.plot(*points[inside][:, pair].T, ".", color=GREY, markersize=4, label="inside")
    ax.plot(*points[~inside][:, pair].T, "x", color=ORANGE, markersize=5, label="outside")
    labels = [literal(name if isinstance(name, str) else f"column {name}") for name in columns]
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return ax
