"""Coordinates of order one, in which a lifetime likelihood or posterior is close to round.

Under heavy censoring a location and a spread lie along a curved ridge. The data pin down the share
that has failed near the failures, whatever the spread is. So the locations are a weighted
least-squares centre plus the spread times whitened coordinates. A quantity with hard limits is a
coordinate of its own instead, and a fixed one is no coordinate at all.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from bayespred.families.batch import FAILED, TRUNCATED, Batch
from bayespred.families.bounded import BoundedFamily
from bayespred.families.likelihood import row_terms
from bayespred.families.search import SearchAxis
from bayespred.numerics import Array, Params, Real, one_draw
from bayespred.numerics.least_squares import least_squares, whitener
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.parameterization import Transform
from bayespred.problems.lifetimes.beliefs import Beliefs, Stated
from bayespred.problems.lifetimes.structure import Located, Step, Structure

_MOST_CANDIDATES = 3000


@dataclass(frozen=True)
class Coordinates:
    """The map from a point `u` to the working coordinates, and back.

    Attributes:
        axes: From each working coordinate that varies, shapes first, to the map onto its range.
        held: The statements whose quantities take the place of working coordinates.
        free: The locations that are whitened.
        units: How much of each shape that is not held makes a change of order one.
        constants: The numbers that depend on the data, which a compiled model can swap.
        side: That of a bound which the data put on the location; 0 without one.
        steps: The structure's own changes of coordinates.
    """

    beliefs: Beliefs
    axes: dict[int, SearchAxis]
    held: dict[int, Stated]
    free: list[int]
    units: Array
    constants: Params
    side: int = 0
    steps: tuple[Step, ...] = ()

    @property
    def structure(self) -> Structure:
        return self.beliefs.structure

    def working(
        self, u: Array | Sequence[Array], constants: Params, xp: Ops
    ) -> tuple[list[Array], Real]:
        """The working coordinates at `u`, and the log of that map's Jacobian."""
        first, zero = self.structure.locations, 0 * u[0] if self.axes else np.zeros(1)
        values, log_slope = [zero] * self.structure.dimension, zero
        for (index, axis), coordinate in zip(self.axes.items(), u, strict=True):
            values[index], slope = axis.forward(coordinate, xp)
            log_slope = log_slope + slope
        for index in reversed(range(len(values))):
            if stated := self.held.get(index):
                value = values[index] if stated.belief else zero + stated.value
                values[index] = value - stated.offset(values[first:], xp)
            elif index >= first and self.units[index - first] != 1:
                values[index] = values[index] * self.units[index - first]
        for step in self.steps:
            log_slope = log_slope + step.forward(values, xp)
        if self.free:
            log_spread = self.structure.log_spread(values[first:], xp)
            spread = xp.exp(log_spread)
            inputs = [values[j] * spread if j in self.free else values[j] for j in range(first)]
            mixing, centre = constants["mixing"], constants["centre"]
            mixed = mixing[0] * inputs[0][None] if first == 1 else mixing @ xp.stack(inputs)
            for place, index in enumerate(self.free):
                values[index] = centre[place] + mixed[place]
            log_slope = log_slope + len(self.free) * log_spread
        return values, log_slope

    def evaluate(
        self, u: Array | Sequence[Array], constants: Params, xp: Ops
    ) -> tuple[Params, Real]:
        """The parameters, and the log prior density of `u`."""
        working, log_slope = self.working(u, constants, xp)
        log_prior = self.beliefs.log_prior(working, constants["weight"], xp)
        return self.structure.assemble(working, xp), log_prior + log_slope

    def params(self, u: Array) -> Params:
        return self.structure.assemble(self.working(u, self.constants, NUMPY)[0])

    def point(self, params: Params) -> Array:
        """The inverse of `params`."""
        working, first = self.structure.split(params), self.structure.locations
        shapes = working[first:]
        values = [
            *working[:first],
            *(shape / unit for shape, unit in zip(shapes, self.units, strict=True)),
        ]
        for index, stated in self.held.items():
            values[index] = working[index] + stated.offset(shapes)
        for step in self.steps:
            for index, value in step.inverse(working).items():
                values[index] = value
        if self.free:
            mixing, locations = np.asarray(self.constants["mixing"]), np.array(working[:first])
            rest = locations[self.free] - np.asarray(self.constants["centre"])[:, None]
            locations[self.free] = 0
            white = np.linalg.solve(mixing[:, self.free], rest - mixing @ locations)
            for index, row in zip(self.free, white, strict=True):
                values[index] = row * np.exp(-self.structure.log_spread(shapes))
        return np.array([axis.inverse(values[index]) for index, axis in self.axes.items()])


def coordinates(beliefs: Beliefs, data: Batch, near: Params | None, searching: bool) -> Coordinates:
    """For one data set, and parameters `near` the peak if any are known.

    With `searching` they are for maximization, which may end at the limit of a shape's range.
    """
    structure = beliefs.structure
    first, family = structure.locations, structure.family
    bound, side = family.location_bound(data) if isinstance(family, BoundedFamily) else (np.nan, 0)
    side *= bool(np.isfinite(bound))
    held = dict(beliefs.own)
    if first and structure.pooled and (position := held.get(0)) and position.belief:
        if side or (not position.rigid and np.isfinite(data.overlap).all()):
            del held[0]
    rigid = {index for index, stated in held.items() if stated.rigid}
    steps = tuple(step for step in structure.steps(searching) if rigid.isdisjoint(step.indices))
    held = {i: s for i, s in held.items() if not any(i in step.indices for step in steps)}
    free = [j for j in range(first) if j not in held]
    axes: dict[int, SearchAxis] = {}
    for index in [*range(first, structure.dimension), *(j for j in held if j < first), *free]:
        if index not in held:
            own = structure.search_axes().get(index - first) if searching else None
            axes[index] = own or (Transform(low=0) if side and index in free else Transform())
        elif belief := held[index].belief:
            axes[index] = belief.transform
    constants: Params = {}
    if free and side:
        units = data.failures()[0] + data.units("right")[0] * (side < 0) + 1
        constants = {"centre": np.array([bound]), "mixing": np.array([[side / units]])}
    elif free:
        assert isinstance(structure, Located)
        group, value, weights = _information(structure, data, near)
        design = structure.design[group]
        mixing = -least_squares(design[:, free], weights, design)
        mixing[:, free] = whitener(design[:, free], weights)
        constants = {"centre": least_squares(design[:, free], weights, value), "mixing": mixing}
    return Coordinates(
        beliefs, axes, held, free, structure.shape_units(), constants, side * bool(free), steps
    )


def _information(structure: Located, data: Batch, near: Params | None) -> Sequence[Array]:
    """Each row's group, its linked value, and its share of what the data say about the location."""
    family, parts = structure.family, []
    for kind, block in data:
        if kind in TRUNCATED:
            continue
        bend = np.full(len(block.value), 1.0 * (kind in FAILED))
        if near is not None and family.regular:
            location, shapes = family.split(structure.by_row(one_draw(near), block.group))
            moved = location + np.array([-0.01, 0, 0.01]) * np.exp(family.log_spread(shapes))
            terms = row_terms(
                family, kind, block.value, block.upper, family.assemble(moved, shapes)
            )
            bend = np.minimum(np.fmax(terms @ [-1e4, 2e4, -1e4], 1e-3 * bend), 1e3)
        parts.append(
            (block.groups, block.map(family.linked).middle[:, 0], block.count[:, 0] * bend)
        )
    group, value, weights = map(np.concatenate, zip(*parts, strict=True))
    return group, value, weights / weights.sum()


def candidates(space: Coordinates, data: Batch) -> Array:
    """Points (coordinates, k) that cover what is plausible, to start a search from the best."""
    structure, beliefs = space.structure, space.beliefs
    if (starts := structure.starts()) is not None:
        return _with_beliefs(space, space.point(starts))
    first, low, high = structure.locations, *data.span()
    size = np.log(max(abs(low), abs(high)) or 1.0)
    lines = []
    for index, axis in space.axes.items():
        if (stated := space.held.get(index)) and stated.belief:
            middle, width = stated.belief.unconstrained_middle()
            lines.append(middle + width * np.arange(-3, 4))
            continue
        if not first:
            values = _plausible(list(structure.parameters.values())[index], size)
        elif index < first:
            values = np.array(
                [1.0] if space.side else [0.0, -1, 1, 4] if index == space.free[0] else [0.0]
            )
        elif index > first:
            values = np.array([-2.0, 0, 2] if structure.pooled else [0.0])
        else:
            unit = 0.0 if structure.family.is_lifetime else np.log(high - low or np.exp(size))
            values = unit + np.arange(-9, 3, 1.5)
            if beliefs.second:
                spreads = unit + np.linspace(-20, 20, 801)
                miss = beliefs.gaps(spreads) - (beliefs.own[0].middle - beliefs.second.middle)
                values = np.append(
                    values, spreads[np.nan_to_num(np.abs(miss), nan=np.inf).argmin()]
                )
        lines.append(axis.inverse(values / (space.units[index - first] if index >= first else 1)))
    if prod(map(len, lines)) <= _MOST_CANDIDATES:
        return np.array(list(product(*lines)), float).T
    rng = np.random.default_rng(0)
    return np.array([rng.choice(line, _MOST_CANDIDATES) for line in lines])


def _with_beliefs(space: Coordinates, points: Array) -> Array:
    """Each point as it is, and with the held quantities at their priors' medians."""
    believed = points.copy()
    for place, index in enumerate(space.axes):
        if (stated := space.held.get(index)) and stated.belief:
            believed[place] = stated.belief.unconstrained_middle()[0]
    return np.hstack([points, believed]) if any(s.belief for s in space.held.values()) else points


def _plausible(domain: str, size: float) -> Array:
    """For a parameter of unknown meaning, in data of the magnitude exp(size)."""
    if domain == "probability":
        return np.array([-5.0, -2, 0, 2])
    if domain == "positive":
        return np.add.outer(size * np.arange(-2, 2), [-5, -2.5, -1, 0, 1, 2.5]).ravel()
    scales = np.array([1, size, np.exp(size), np.exp(size) / 2, np.exp(-size)])
    return np.concatenate([[0], scales, -scales])


def best_of(points: Array, height: Callable[[Array], Array]) -> tuple[Array, float]:
    heights = np.nan_to_num(height(points), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
    return points[:, heights.argmax()], heights.max()
