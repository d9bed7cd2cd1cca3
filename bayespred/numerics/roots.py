"""Inversion of increasing functions, for many levels at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayespred.numerics import Array


def solve_increasing(
    function: Callable[[Array], tuple[Array, Array]], low: Array, high: Array, start: Array
) -> Array:
    """The root in [low, high] of each element of `function`, which returns value and slope.

    Newton steps, replaced by bisection where they leave the bracket or stop gaining. Values
    should be of order one away from the root: it is found when they are below 1e-7, and one more
    step is then taken.
    """
    x, previous = np.clip(start, low, high), np.full(np.shape(start), np.inf)
    for _ in range(200):
        value, slope = function(x)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        newton, size = x - value / slope, np.abs(value)
        inside = (newton >= low) & (newton <= high)
        done = (size < 1e-7) | (high - low <= 4e-16 * np.abs(x))
        if done.all():
            return np.where(inside, newton, x)
        if not (gaining := done | inside & (size < 0.7 * previous)).all():
            newton = np.where(gaining, newton, _middle(low, high))
        x, previous = np.where(done, x, newton), size
    return x


def _middle(low: Array, high: Array) -> Array:
    """Halving asinh rather than x crosses a bracket of many orders of magnitude quickly."""
    wide = high - low > 10 * (1 + np.minimum(np.abs(low), np.abs(high)))
    return np.where(wide, np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2), (low + high) / 2)


def first_integer(holds: Callable[[Array], Array], low: float, high: float, size: int) -> Array:
    """For each of `size` conditions, the least integer in [low, high] from which on it holds.

    `holds` takes candidates of shape (k, size). `high` may be infinite, and is returned where
    no smaller integer will do. Each round tries 16 candidates, so 1e9 takes eight rounds.
    """
    below, above = np.full(size, low - 1.0), np.full(size, min(high, 2.0**53))
    fractions = np.arange(1, 17)[:, None] / 17
    while (above - below > 1).any():
        gap = above - below
        # A wide bracket is cut geometrically: most answers lie near its lower end.
        offsets = np.where(gap > 1e4 * (below - low + 2), gap**fractions, gap * fractions)
        candidates = np.minimum(below + np.ceil(offsets), above)
        true = holds(candidates)
        above = np.where(true, candidates, above).min(axis=0)
        below = np.where(~true & (candidates < above), candidates, below).max(axis=0)
    return np.where(above >= 2.0**53, high, above)
