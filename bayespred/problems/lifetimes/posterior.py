"""A lifetime posterior's coordinates and start, and what is done where it does not fall off."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayespred.errors import InferenceError, warn
from bayespred.families.batch import Batch
from bayespred.numerics import Array, Params, Real, one_draw
from bayespred.numerics.climb import climb
from bayespred.numerics.ops import NUMPY
from bayespred.priors.parameterization import Parameterization, Transform
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.coordinates import Coordinates, best_of, candidates, coordinates
from bayespred.problems.lifetimes.estimation import in_own_units
from bayespred.problems.lifetimes.identification import prior_hint

#: How far, in logs, the density must fall before a tail that levels off may be cut; how far for
#: the cut to pass without a warning; and how far for the rest not to matter at all.
_LEAST_FALL, _SAFE_FALL, _AMPLE_FALL = 6.0, 11.0, 30.0
#: At this spread a hazard differs from c/t by 1% over a factor of e in age.
_PLATEAU_SPREAD = 100.0
_WIDE, _EARLY, _LATE = (f"{word} distribution" for word in ("wide", "early", "late"))
#: The steps along a location, as shares of its reach, and along a log spread.
_FAR, _WIDER = np.linspace(0, 1, 24) ** 2, np.linspace(0, np.log(300), 24)


class Direction(NamedTuple):
    """A way in which the likelihood may level off instead of vanishing."""

    coordinate: int
    #: The distances to look at, along that working coordinate's axis.
    steps: Array
    #: What lies that way, and the quantities whose prior would rule it out.
    towards: str
    needs: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class LifetimeParameterization(Parameterization):
    """It keeps its coordinates, which `to_pymc` repeats one variable at a time."""

    space: Coordinates
    #: The first direction that is open, if it says nothing of the ages before the first entry.
    open_before_entry: Direction | None


def decay(beliefs: Beliefs, data: Batch, weight: Real) -> float:
    """For a large spread, the posterior density of its log falls as the spread to minus this power."""
    if not beliefs.open_spread:
        return np.inf
    return data.units("exact", "interval")[0] + float(weight) - len(beliefs.open_locations)


def parameterize(
    beliefs: Beliefs, data: Batch, weight: Real, estimate: Params | None, key: object
) -> tuple[LifetimeParameterization, tuple[Array, ...]]:
    """With other starts, from which other peaks may be found. `weight` is from `Structure.weight`."""
    structure, late = beliefs.structure, data.all_truncated("entry")
    widest = np.log(
        _PLATEAU_SPREAD * (1 if structure.family.is_lifetime else np.ptp(data.span()) or 1)
    )
    if late and estimate and beliefs.open_spread:
        estimate = estimate if structure.split(estimate)[structure.locations] < widest - 1 else None
    space, start = _start(beliefs, data, weight, estimate)
    notes: dict[str, float | str] = {}
    unbounded = None
    for direction in _directions(space, data, weight):
        place, spread = list(space.axes).index(direction.coordinate), direction.towards == _WIDE
        places = start[place] + direction.steps
        if late and spread:
            places = np.linspace(start[place], max(widest, start[place] + 1), places.size)
        falls = _falls(space, data, start, place, places)
        fall, limit = falls.max(initial=0), places[falls.argmax() if falls.size else 0]
        remedy = f"a proper prior on {prior_hint(structure, data, *direction.needs)}"
        if fall < _LEAST_FALL and late and direction.towards != _LATE:
            limit, notes["determined"] = places[max(falls.size - 1, 1)], "only after entry"
            unbounded = unbounded or direction
        elif fall < _LEAST_FALL:
            cause = "" if estimate else "the likelihood has no maximum, and "
            raise InferenceError(
                f"The {structure.family.name} posterior is improper under this prior: {cause}the data do not "
                f"rule out an arbitrarily {direction.towards}. Give {remedy}."
            )
        elif fall < _SAFE_FALL:
            warn(
                f"The data barely rule out an arbitrarily {direction.towards}, so the prior "
                f"is cut off where the posterior is {np.exp(-fall):.1g} of its peak. Extreme limits "
                f"depend on that cut: prefer {remedy}."
            )
        elif fall >= _AMPLE_FALL:
            limit += np.sign(direction.steps[-1])
        space, start = _cut(space, start, place, limit)
        if spread and "sigma" in structure.parameters:
            notes["sigma_limit"] = float(np.exp(limit))
        else:
            notes["prior_cut_off"] = "where the likelihood levels off"
    scale = np.full(start.size, 1 / np.sqrt(data.failures()[0] + 2))
    for place, index in enumerate(space.axes):
        if index < structure.locations and (stated := space.held.get(index)) and stated.belief:
            scale[place] = stated.belief.unconstrained_middle()[1] / 4
        elif index in space.free and space.side:
            scale[place] = 1.0
    key = (key, tuple(space.axes.items()), tuple(space.held))
    common = space.evaluate, start, scale, space.constants, key, notes, space.params
    found = LifetimeParameterization(*common, space=space, open_before_entry=unbounded)
    return found, _other_starts(space)


def _density(space: Coordinates, data: Batch, u: Array) -> Array:
    params, log_prior = space.evaluate(u, space.constants, NUMPY)
    total = log_prior + space.structure.loglik(data, params)
    return np.where(total < np.inf, total, -np.inf)


def _start(
    beliefs: Beliefs, data: Batch, weight: Real, estimate: Params | None
) -> tuple[Coordinates, Array]:
    """The estimate; or the best of it and a coarse grid, which holds the beliefs' own quantiles."""

    def around(near: Params | None) -> Coordinates:
        space = coordinates(beliefs, data, near, searching=False)
        space = in_own_units(space, data, near) if near else space
        return replace(space, constants=space.constants | {"weight": np.array(weight)})

    structure, space = beliefs.structure, around(estimate)
    if not space.axes:
        return space, np.zeros(0)
    points = space.point(one_draw(estimate)) if estimate else np.zeros((len(space.axes), 0))
    if estimate and space.side:
        points[-1] = 1.0
    # An estimate at the limit of a shape's range is no place to start from.
    if estimate and not beliefs.own and not (structure.guided or structure.search_axes()):
        return space, points[:, 0]
    start, height = best_of(
        np.hstack([points, candidates(space, data)]), partial(_density, space, data)
    )
    if height == -np.inf:
        raise InferenceError(
            f"The prior gives no weight to any {space.structure.family.name} distribution that could "
            "have produced these data. Check its units, or widen it."
        )
    if estimate and not beliefs.own:
        return space, start
    # The centre that suits the estimate need not suit what is believed.
    near = space.params(start[:, None])
    space = around(near)
    return space, space.point(near)[:, 0]


def _directions(space: Coordinates, data: Batch, weight: Real) -> list[Direction]:
    """The spread when each unit is inspected once, and the location too when all are truncated."""
    structure, beliefs = space.structure, space.beliefs
    late, cut = data.all_truncated("entry"), data.all_truncated("truncation")
    if not structure.locations and structure.guided:
        open_ended = late or cut or not data.units("exact", "interval")[0] > 1
        return _parts_directions(space, late, cut) if open_ended else []
    if not structure.locations:
        return [
            Direction(index, 20 * sign * _FAR, f"{size} {name}", (name,))
            for index, (name, domain) in enumerate(structure.parameters.items())
            for sign, size in ((-1, "small"), (1, "large"))
            if index not in beliefs.own and domain != "real"
        ]
    found = []
    if beliefs.open_spread and (late or cut or decay(beliefs, data, weight) <= 0):
        found.append(Direction(structure.locations, _WIDER, _WIDE))
    if 0 in beliefs.open_locations:
        needs = ("B10" if structure.pooled else next(iter(structure.parameters)),)
        reach = 30 * _FAR / (float(np.sum(space.constants["mixing"])) if space.side else 1)
        found += [Direction(0, -reach, _EARLY, needs)] * (late and space.side <= 0)
        found += [Direction(0, reach, _LATE, needs)] * (cut and space.side >= 0)
    return found


def _parts_directions(space: Coordinates, late: bool, cut: bool) -> list[Direction]:
    """The same for the parts of a composite, whose locations have given way to their failed shares."""
    found, names = [], list(space.structure.parameters)
    for index, has_spread in space.structure.improper_parts():
        if has_spread and index + 1 not in space.beliefs.own:
            found.append(Direction(index + 1, _WIDER, _WIDE, (names[index + 1],)))
        if index not in space.beliefs.own:
            found += [Direction(index, 30 * _FAR, _EARLY, (names[index],))] * late
            found += [Direction(index, -30 * _FAR, _LATE, (names[index],))] * cut
    return found


def _other_starts(space: Coordinates) -> tuple[Array, ...]:
    starts = space.structure.starts()
    points = () if starts is None or not space.axes else space.point(starts).T
    return tuple(point for point in points if np.isfinite(point).all())


def _falls(space: Coordinates, data: Batch, start: Array, place: int, places: Array) -> Array:
    """How far the ridge that leads along one coordinate has fallen, at as many `places` as matter."""
    others, slope, heights = np.delete(start, place)[:, None], np.zeros(1), np.zeros(0)
    for part in np.array_split(places, places.size // 4):

        def ridge(rest: Array, which: Array, part: Array = part) -> Array:
            return _density(space, data, np.insert(rest, place, part[which], axis=0))

        guess = others + slope * (part - places[max(heights.size - 1, 0)])
        top = (
            climb(ridge, guess, 1e-3)[:2]
            if others.size
            else (guess, ridge(guess, np.arange(part.size)))
        )
        others, slope = top[0][:, -1:], np.diff(top[0][:, -2:]) / (part[-1] - part[-2])
        # Where a parameter is about to overflow, a fall is the arithmetic's and not the likelihood's.
        reached = space.params(np.insert(top[0], place, part, axis=0))
        sound = np.isfinite(top[1]) & (np.abs(list(reached.values())) < 1e250).all(axis=0)
        heights = np.append(heights, top[1][np.logical_and.accumulate(sound)])
        if not sound.all() or heights[-1] < heights.max() - _AMPLE_FALL:
            break
    falls = np.maximum.accumulate(heights) - heights
    return falls[: np.append(falls >= _AMPLE_FALL, True).argmax() + 1]


def _cut(space: Coordinates, start: Array, place: int, limit: float) -> tuple[Coordinates, Array]:
    index, axis = list(space.axes.items())[place]
    assert isinstance(axis, Transform)
    here, there = (float(axis.forward(np.array(u), NUMPY)[0]) for u in (start[place], limit))
    shorter = Transform(axis.low, there) if there > here else Transform(there, axis.high)
    moved = np.where(np.arange(start.size) == place, shorter.inverse(np.array(here)), start)
    return replace(space, axes=space.axes | {index: shorter}), moved
