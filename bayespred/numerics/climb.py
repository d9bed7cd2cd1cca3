"""Maximization of many functions at once, when only their values are known."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayespred.numerics import Array
from bayespred.numerics.newton import ascent_step, maximize
from bayespred.numerics.stencil import derivatives, stencil

#: (points (d, k), the problem that each belongs to (k,)) -> values (k,).
Values = Callable[[Array, Array], Array]

_SPACING = 2e-4
_LONGEST_STEP, _LEAST_BEND = 3.0, 1e-3
_GOLDEN = (np.sqrt(5) - 1) / 2


class Top(NamedTuple):
    """The highest point that each search saw, which is a maximum where it `converged`."""

    point: Array
    value: Array
    converged: Array


def differences(function: Values, point: Array, which: Array) -> tuple[Array, Array, Array]:
    """Value, gradient and Hessian by central differences, for coordinates of order one."""
    dimension, size = point.shape
    offsets = stencil(dimension, _SPACING)
    points = (point[:, None, :] + offsets[:, :, None]).reshape(dimension, -1)
    values = function(points, np.tile(which, offsets.shape[1])).reshape(-1, size)
    return values[0], *derivatives(values, dimension, _SPACING)


def climb(function: Values, start: Array, tolerance: float = 1e-10) -> Top:
    """Newton ascent from each column of `start`, until the step is √tolerance standard errors."""
    everyone = np.arange(start.shape[1])
    best, highest = start.copy(), np.full(everyone.size, -np.inf)

    def record(point: Array, value: Array, which: Array) -> None:
        higher = value > highest[which]
        best[:, which[higher]], highest[which[higher]] = point[:, higher], value[higher]

    def objective(point: Array, active: Array | slice) -> tuple[Array, Array, Array]:
        value, gradient, hessian = differences(function, point, everyone[active])
        record(point, value, everyone[active])
        # This bounds the step where the function is flat, and vanishes at the top.
        damping = np.sqrt((gradient**2).sum(axis=0)) / _LONGEST_STEP
        flat = (
            np.einsum("ik,ijk,jk->k", gradient, hessian, gradient)
            > -(damping**3) * _LONGEST_STEP**2
        )
        return value, gradient, hessian - np.eye(len(point))[:, :, None] * damping * flat

    point, converged = maximize(objective, start, tolerance=tolerance, iterations=60)
    if converged.any():
        done = everyone[converged]
        record(point[:, done], function(point[:, done], done), done)
    if (stalled := everyone[~converged & np.isfinite(highest)]).size:
        # Next to a sharp bend the differences are too coarse to meet the tolerance, even at the top.
        _, gradient, hessian = differences(function, best[:, stalled], stalled)
        step, bends = ascent_step(gradient, hessian + _LEAST_BEND * np.eye(len(start))[:, :, None])
        converged[stalled] = bends & ((step * gradient).sum(axis=0) < 1e-4)
    return Top(best, highest, converged)


def best_starts(function: Values, candidates: Array) -> Array:
    """Of `candidates` (c, d, k) for each of k problems, the highest, as (d, k)."""
    count, _, size = candidates.shape
    if count == 1:
        return candidates[0]
    heights = function(np.hstack(list(candidates)), np.tile(np.arange(size), count))
    chosen = np.nan_to_num(heights, nan=-np.inf).reshape(count, size).argmax(axis=0)
    return candidates[chosen, :, np.arange(size)].T


def maximize_on_half_line(function: Callable[[Array, Array], Array], size: int) -> Array:
    """The maximizer on [0, ∞) of each of `size` unimodal functions, which may have kinks.

    `function` takes distances of order one and the problems that they belong to. Most maxima are
    at 0, which is tried first; the others are found by golden sections.
    """
    everyone, result = np.arange(size), np.zeros(size)
    near, far = (function(np.full(size, distance), everyone) for distance in (0.0, 1e-7))
    inner = everyone[~(near > far)]
    if not inner.size:
        return result

    def height(share: Array) -> Array:
        return np.nan_to_num(function(share / (1 - share), inner), nan=-np.inf)

    # `kept` is the best point so far, and `end` the farther end of the bracket from it.
    start, end = np.zeros(inner.size), np.full(inner.size, 0.98)
    kept = end * (1 - _GOLDEN)
    best = height(kept)
    for _ in range(38):
        trial = start + _GOLDEN * (end - start)
        value = height(trial)
        better = (value > best) | ((value == best) & (trial < kept))
        start, end = np.where(better, kept, trial), np.where(better, end, start)
        kept, best = np.where(better, trial, kept), np.where(better, value, best)
    result[inner] = np.where(best > near[inner], kept / (1 - kept), 0.0)
    return result


def least_on(
    cost: Callable[[Array], Array], low: float, high: float, *, whole: bool = False
) -> float:
    """The minimizer of a function with one valley, by zooming in on a grid; `whole` for integers."""
    for _ in range(64 if whole else 7):
        grid = np.linspace(low, high, 17)
        grid = np.unique(np.round(grid)) if whole else grid
        best = int(np.argmin(np.nan_to_num(cost(grid), nan=np.inf)))
        if whole and high - low < grid.size:
            break
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    return float(grid[best])
