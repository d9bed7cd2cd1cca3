"""Maximum likelihood for lifetimes: by a structure's fast path, or else by a generic search."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from bayespred.errors import DataError, InferenceError
from bayespred.families.batch import Batch
from bayespred.families.location import Estimates
from bayespred.families.search import FINE, ROUGH, search
from bayespred.numerics import Array, Params, one_draw, take
from bayespred.numerics.climb import climb
from bayespred.numerics.laplace import find_peak
from bayespred.numerics.ops import NUMPY
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.coordinates import Coordinates, best_of, candidates, coordinates
from bayespred.problems.lifetimes.large_data import sketch
from bayespred.problems.lifetimes.structure import Structure

_STARTS = 3


def maximum(beliefs: Beliefs, data: Batch, fast: bool = True) -> dict[str, float] | None:
    """The estimate from one data set, given the fixed values among `beliefs`; None without one."""
    structure = beliefs.structure
    known = structure.fast_fit(data, None) if fast and not beliefs.own else None
    params, found = known or _searched(beliefs, data)
    if not found[0] or _levels_off(beliefs, data, params):
        return None
    return {name: float(value[0]) for name, value in params.items()}


def _searched(beliefs: Beliefs, data: Batch) -> Estimates:
    structure, space = beliefs.structure, coordinates(beliefs, data, None, searching=True)
    if not space.axes:
        params = space.params(np.zeros((0, 1)))
        return params, np.isfinite(structure.loglik(data, params))
    points = candidates(space, data)
    # There may be several peaks, so each third of the last shape's range gets a search of its own.
    shapes = len(space.axes) - len(space.free)
    searches = points.shape[1] if structure.guided else _STARTS if shapes > 1 else 1
    parts = np.array_split(np.argsort(points[shapes - 1], kind="stable"), searches)
    starts = [
        best_of(points[:, p], lambda u: structure.loglik(data, space.params(u))) for p in parts
    ]
    if not structure.locations:
        best = space.params(max(starts, key=lambda start: start[1])[0][:, None])
        if not structure.guided:
            check_density(structure, best)
        scaled = in_own_units(space, data, best)
        starts = [(scaled.point(space.params(u[:, None]))[:, 0], 0.0) for u, _ in starts]
        space = scaled
    points = np.transpose([u for u, _ in starts])
    if searches > _STARTS and (few := sketch(structure.family, data)) is not None:
        points = _promising(space, few, points)
    top = climb(lambda u, _: structure.loglik(data, space.params(u)), points, FINE)
    params = space.params(top.point)
    found = top.converged & structure.admissible(params)
    # A guided search passes over spikes; any other must end at its highest point.
    highest = [int(np.argmax(top.value + (1e9 if structure.guided else 1e-6) * found))]
    return take(params, highest), found[highest]


def _promising(space: Coordinates, data: Batch, starts: Array) -> Array:
    """The highest distinct peaks that these starts lead to; or without any, the highest point."""
    structure = space.structure
    top = climb(lambda u, _: structure.loglik(data, space.params(u)), starts, ROUGH)
    peaks = np.flatnonzero(top.converged & structure.admissible(space.params(top.point)))
    if not peaks.size:
        return top.point[:, [top.value.argmax()]]
    highest = np.unique(-top.value[peaks].round(2), return_index=True)[1][:_STARTS]
    return top.point[:, peaks[highest]]


def in_own_units(space: Coordinates, data: Batch, near: Params) -> Coordinates:
    """A real parameter of unknown meaning is measured by what one failure says of it."""
    structure = space.structure
    stepped = {index for step in space.steps for index in step.indices}
    real = [d == "real" and i not in stepped for i, d in enumerate(structure.parameters.values())]
    if structure.locations or not (space.axes and any(real)):
        return space
    start = space.point(one_draw(near))[:, 0]
    try:
        peak = find_peak(lambda u: structure.loglik(data, space.params(u)), start, 0.1 + 0 * start)
    except InferenceError:
        return space
    errors = np.ones(structure.dimension)
    errors[list(space.axes)] = np.linalg.norm(peak.scale, axis=1) * np.sqrt(data.failures()[0] + 1)
    return replace(space, units=np.where(real, errors, 1.0))


def check_density(structure: Structure, params: Params) -> None:
    """A family whose two functions disagree would give a wrong answer that looks right."""
    family = structure.family
    t = family.from_logsf(np.log([[0.9], [0.5], [0.2]]), params)
    step = 1e-5 * (t if family.is_lifetime else np.ptp(t))
    tails = np.exp([family.log_sf(t + h, params, NUMPY) for h in (-step, step)])
    ratio = (tails[0] - tails[1]) / (2 * step) / np.exp(family.log_pdf(t, params, NUMPY))
    if (np.abs(ratio - 1) > 0.01)[np.isfinite(ratio) & (ratio != 0)].any():
        raise DataError(
            f"The log_pdf of {family.name} is not the density of its log_sf: the slope of the cdf is "
            f"{np.nanmedian(ratio):.4g} times the density. Correct one of them."
        )


def _levels_off(beliefs: Beliefs, data: Batch, params: Params) -> bool:
    """Under truncation, a search can come to rest on a plateau that leads to no distribution."""
    structure = beliefs.structure
    sides = [side for side, kind in ((-1, "entry"), (1, "truncation")) if data.all_truncated(kind)]
    if not sides or 0 not in beliefs.open_locations:
        return False
    working = structure.split(params)
    spread = np.exp(structure.log_spread(working[structure.locations :]))
    moved = np.broadcast_arrays(working[0] + spread * np.array([0, *sides]), *working[1:])
    heights = structure.loglik(data, structure.assemble(moved))
    return bool((heights[1:] > heights[0] - 1e-6).any())


def refit(space: Coordinates, batch: Batch, near: Params) -> Estimates:
    """The estimates of data sets that were simulated from `near`, where there is no fast path."""
    structure = space.structure
    batch, estimable = batch.tallied(), structure.estimable(batch)
    loglik = partial(structure.loglik, batch)

    def objective(params: Params, sets: Array) -> Array:
        return np.where(estimable[sets], loglik(params, sets), -np.inf)

    best = search(objective, space, [near], batch.size, ROUGH)
    return best.params, best.converged & structure.admissible(best.params)
