"""Highest-density regions: the least room that holds a given probability."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayespred.numerics import Array

if TYPE_CHECKING:
    from bayespred.predictive.base import Predictive

_QUANTILES, _BETWEEN = 97, 4
#: Favours lower values by a hair, so that a flat stretch of density is taken from one end.
_TILT = 1e-7
_NEGLIGIBLE = 1e-3


def _runs(inside: Array) -> tuple[Array, Array]:
    """The first and last place of each run of true values."""
    edges = np.diff(np.concatenate([[0], inside, [0]]))
    return np.flatnonzero(edges > 0), np.flatnonzero(edges < 0) - 1


def most_probable(values: Array, mass: Array, level: float) -> Array:
    """Runs (first, last) of consecutive `values`, the fewest whose mass reaches `level`."""
    order = np.argsort(-mass, kind="stable")
    inside = np.zeros(values.size, bool)
    inside[order[: np.searchsorted(np.cumsum(mass[order]), level - 1e-12) + 1]] = True
    return values[np.column_stack(_runs(inside))]


def densest(predictive: Predictive, level: float) -> Array:
    """Intervals (lower, upper) on which the density exceeds the cut that gives them `level`.

    The cut is found on a grid of quantiles, which is then refined where the density crosses it.
    A mode is missed only if it has too little mass to hold a point of that grid.
    """
    floor = predictive.floor
    atom = float(predictive._cdf(np.array([floor]))[0]) if np.isfinite(floor) else 0.0
    if atom >= level:
        return np.array([[floor, floor]])
    atom = atom if atom > 1e-9 else 0.0
    level = (level - atom) / (1 - atom)

    def ppf_of(p: Array) -> Array:
        return predictive._ppf(atom + (1 - atom) * p)

    def cdf_of(y: Array) -> Array:
        return (predictive._cdf(y) - atom) / (1 - atom)

    tail = (1 - level) * 1e-4
    evenly = np.linspace(0, 1, _QUANTILES)[1:-1]
    quantiles = ppf_of(np.union1d(evenly, special.expit(np.linspace(-1, 1, 17) * np.log(tail))))
    quantiles = np.unique(quantiles[np.isfinite(quantiles)])
    fresh = np.append(_cut_up(quantiles[:-1], quantiles[1:], _BETWEEN), quantiles)
    table = np.zeros((3, 0))
    for _ in range(5):
        cdf = cdf_of(fresh)
        height = np.log(np.maximum(predictive._density(fresh), 1e-300)) - _TILT * cdf
        table = np.hstack([table, [fresh, height, cdf]])
        y, height, cdf = table = table[:, np.unique(table[0], return_index=True)[1]]
        places = _crossings(height, cdf, level)
        cells = np.minimum(places.astype(int), y.size - 2).ravel()
        fresh = _cut_up(y[cells], y[cells + 1], 8)
    ends = np.interp(places, np.arange(y.size), y)
    if places[0, 0] == 0 and np.isfinite(floor):
        ends[0, 0] = floor
    at = cdf_of(ends.ravel()).reshape(ends.shape)
    # A mixture over shapes can have a spike of next to no mass at the floor.
    kept = np.diff(at)[:, 0] > _NEGLIGIBLE * level
    ends, at = ends[kept], at[kept]
    # The last end makes the probability exact, whatever was left over.
    ends[-1, 1] = ppf_of(np.array([min(at[-1, 1] + level - np.diff(at).sum(), 1 - tail)]))[0]
    # An atom is denser than anything else, so the set always holds it.
    return np.vstack([[floor, floor], ends]) if atom and ends[0, 0] > floor else ends


def _cut_up(low: Array, high: Array, parts: int) -> Array:
    return (low + (high - low) * (np.arange(1, parts) / parts)[:, None]).ravel()


def _crossings(height: Array, cdf: Array, level: float) -> Array:
    """Fractional places (intervals, 2) in the grid at which `height` crosses the right cut."""

    def places(cut: float) -> Array:
        ends = []
        for inner, step in zip(_runs(height >= cut), (-1, 1), strict=True):
            outer = np.clip(inner + step, 0, height.size - 1)
            share = (height[inner] - cut) / np.maximum(height[inner] - height[outer], 1e-300)
            ends.append(inner + (outer - inner) * np.minimum(share, 1))
        return np.column_stack(ends)

    low, high = height.min(), height.max()
    for _ in range(64):
        cut = (low + high) / 2
        mass = np.diff(np.interp(places(cut), np.arange(cdf.size), cdf)).sum()
        low, high = (cut, high) if mass >= level else (low, cut)
    return places(low)
