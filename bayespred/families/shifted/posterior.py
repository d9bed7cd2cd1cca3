"""Coordinates in which a shifted family's posterior is close to round, and when it is proper.

They are the shapes, and then a position: the standardized place of a typical failure, or the
distance from an edge that the data set, or else the quantity of a belief.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from bayespred.errors import InferenceError
from bayespred.families.batch import Batch
from bayespred.families.shifted.beliefs import Beliefs, Position
from bayespred.numerics import Array, Params
from bayespred.numerics.climb import climb
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.priors.chart import Axis, Chart

if TYPE_CHECKING:
    from bayespred.families.shifted.family import Shifted

#: How far, in logs, the density must fall before a tail that levels out may be cut off.
_LEAST_FALL, _AMPLE_FALL = 10.0, 30.0


@dataclass(frozen=True)
class _Layout:
    family: Shifted
    beliefs: Beliefs
    #: One for each shape, and one for the position.
    axes: tuple[Axis, ...]
    anchor: Position | None
    #: The side of the data's edge on which the location lies; 0 without an edge.
    side: int

    def evaluate(self, u: Any, constants: Mapping[str, Any], xp: Any) -> tuple[Params, Any]:
        values, slopes = zip(
            *(axis.forward(u[i], xp) for i, axis in enumerate(self.axes)), strict=True
        )
        *shapes, position = values
        if shapes and 0 not in self.beliefs.shapes:
            shapes[0] = shapes[0] - self.family.lean(shapes[1:], xp)
        if self.anchor:
            location, log_slope = position - self.anchor.offset(shapes, xp), 0.0
        else:
            log_slope = self.family.log_spread(shapes, xp) + constants["log_step"]
            location = constants["centre"] + (self.side or -1) * position * xp.exp(log_slope)
        log_prior = self.beliefs.logpdf(self.family, location, shapes, constants["tilt"], xp)
        return self.family.assemble(location, shapes, xp), log_prior + log_slope + sum(
            slopes
        ) + 0 * position

    def density(self, data: Batch, constants: Mapping[str, Any], u: Array) -> Array:
        params, log_prior = self.evaluate(u, constants, NUMPY)
        total = log_prior + self.family.loglik(data, params)
        return np.where(total < np.inf, total, -np.inf)


def chart(family: Shifted, data: Batch, prior: Prior, tilt: float) -> Chart:
    beliefs, shapes = Beliefs.of(family, prior), len(family.parameters) - 1
    cause = family.why_not_estimable(data)
    covered = (beliefs.proper_spread or not shapes) and (beliefs.positions or data.locates())
    if cause and not covered:
        raise family.unidentified(cause, family.prior_hint(data))
    edge = family.edge(data)
    anchor = beliefs.positions[0] if beliefs.positions and not edge else None
    if anchor and data.locates() and not anchor.coordinate.axis.bounded:
        anchor = None
    axes = [beliefs.shapes[i].axis if i in beliefs.shapes else Axis() for i in range(shapes)]
    axes.append(anchor.coordinate.axis if anchor else Axis(low=0) if edge else Axis())
    layout = _Layout(family, beliefs, tuple(axes), anchor, edge[1] if edge else 0)
    failures = data.failures()[0]
    constants = {
        "centre": edge[0] if edge else data.map(family.linked).typical(),
        "log_step": -np.log(failures + data.units("right")[0] * (layout.side < 0) + 1)
        if edge
        else 0.0,
        "tilt": float(tilt),
    }
    start = _start(layout, data, constants)
    notes = {}
    for index in _open_directions(layout, data, tilt):
        limit = _valley(layout, data, constants, start, index)
        axes[index] = Axis(axes[index].low, axes[index].forward(limit, NUMPY)[0])
        start[index] = axes[index].inverse(layout.axes[index].forward(start[index], NUMPY)[0])
        layout, notes = replace(layout, axes=tuple(axes)), {"prior_cut_off": "where it is least"}
    scale = np.full(shapes + 1, 1 / np.sqrt(failures + 2))
    if anchor or edge:
        scale[-1] = anchor.coordinate.middle_on_axis()[1] / 4 if anchor else 1.0
    key = (family.name, prior.key, layout.axes, anchor is None, layout.side)
    return Chart(layout.evaluate, start, scale, constants, key, notes)


def _start(layout: _Layout, data: Batch, constants: Mapping[str, Any]) -> Array:
    """The best of a coarse grid, which holds the ML estimate and the beliefs' own quantiles."""
    family, beliefs = layout.family, layout.beliefs
    estimate, found = family.fit(data)
    grids: list[list[float]] = [[] for _ in layout.axes]
    if found[0]:
        location, shapes = family.split({name: value[0] for name, value in estimate.items()})
        position = (constants["centre"] - location) * np.exp(-family.log_spread(shapes))
        leaning = (
            [shapes[0] + family.lean(shapes[1:]) * (0 not in beliefs.shapes)] if shapes else []
        )
        for grid, axis, value in zip(
            grids, layout.axes, [*leaning, *shapes[1:], position], strict=True
        ):
            grid.append(axis.inverse(value))
    if layout.side or layout.anchor:
        grids[-1] = [] if layout.anchor else [1.0]
    if beliefs.shapes or beliefs.positions or not (found[0] and np.isfinite(grids).all()):
        typical = abs(beliefs.positions[0].coordinate.middle()[0]) if beliefs.positions else 0.0
        unit = 0.0 if family.is_lifetime else np.log(np.abs(constants["centre"]) + typical or 1.0)
        wide = [unit + np.arange(-6.0, 3), np.arange(-1.0, 2)][: len(grids) - 1]
        wide.append(np.sinh(np.arange(-4, 9, 0.5)))
        own = beliefs.shapes | ({len(grids) - 1: layout.anchor.coordinate} if layout.anchor else {})
        for index, grid in enumerate(grids):
            middle, width = own[index].middle_on_axis() if index in own else (0.0, 0.0)
            grid.extend(middle + width * np.arange(-3, 4) if index in own else wide[index])
    points = np.array(list(product(*grids)), float).T
    heights = layout.density(data, constants, points)
    if not np.isfinite(heights.max()):
        raise InferenceError(
            f"The prior gives no weight to any {family.name} distribution that could have produced "
            "these data. Check its units, or widen it."
        )
    return points[:, heights.argmax()]


def _open_directions(layout: _Layout, data: Batch, tilt: float) -> list[int]:
    """The coordinates along which the likelihood may level out instead of vanishing.

    That happens to the spread when each unit is inspected once, and to the position as well when
    all units enter late.
    """
    beliefs, last = layout.beliefs, len(layout.axes) - 1
    all_late = data.all_enter_late()
    few = data.units("exact", "interval")[0] + tilt + len(beliefs.positions) <= 1
    spread = [0] if last and not beliefs.proper_spread and (all_late or few) else []
    return spread + ([last] if all_late and not beliefs.positions and layout.side <= 0 else [])


def _valley(
    layout: _Layout, data: Batch, constants: Mapping[str, Any], start: Array, index: int
) -> float:
    """Where to cut a coordinate off: the lowest point of the ridge that leads away from the peak."""
    last = index == start.size - 1
    reach = 30 * np.exp(-constants["log_step"]) if last else 5.0
    places, heights = start[index] + reach * np.linspace(0, 1, 30) ** 2, []
    others = np.delete(start, index)[:, None]
    for place in places:

        def ridge(rest: Array, which: Array, place: float = place) -> Array:
            return layout.density(data, constants, np.insert(rest, index, place, axis=0))

        others, height, _ = climb(ridge, others, 1e-3)
        if not np.isfinite(height[0]):
            break
        heights.append(height[0])
        if height[0] < max(heights) - _AMPLE_FALL:
            break
    falls = np.maximum.accumulate(heights) - heights
    if not falls.max(initial=0) >= _LEAST_FALL:
        family = layout.family
        needs = "B10, such as prior={'B10': bp.priors.between(low, high)}"
        raise InferenceError(
            f"The {family.name} posterior is improper under this prior: the data do not rule out an "
            f"arbitrarily {'early' if last else 'wide'} distribution. Give a proper prior on "
            f"{needs if last else family.prior_hint(data)}."
        )
    return float(places[falls.argmax()])
