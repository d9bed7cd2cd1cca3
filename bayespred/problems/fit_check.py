"""What a problem hands to the plots, so that they need not know the problem."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bayespred.numerics import Array, Params


@dataclass(frozen=True)
class FitCheck:
    """Observed points and a fitted line, each as (x, y).

    Attributes:
        name: Selects it in `bp.plots.fit_check`, such as "probability".
        caption: How to read the picture.
        y_ticks: Positions to labels, where y is on a transformed scale.
        steps: Whether the points are the corners of a step function.
        rug: Places on the x axis to mark, such as censoring ages.
        curve: From one set of parameters to the line's heights, so that draws make a band.
    """

    name: str
    title: str
    caption: str
    x_label: str
    y_label: str
    points: tuple[Array, Array]
    line: tuple[Array, Array]
    log_x: bool = False
    y_ticks: dict[float, str] | None = None
    steps: bool = False
    rug: Array | None = None
    curve: Callable[[Params], Array] | None = None
