"""Full conformal sets (Review eq. 20): the y that at least `needed` old values are as strange as.

A value's strangeness is its distance from all the others, with y counted among them.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable

import numpy as np

from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array

Distance = Callable[[Array, float], float]

_CANDIDATES, _DOUBLINGS = 500, 20


def about_the_mean(ordered: Array, needed: int) -> Array:
    """The distance is from the others' mean, and the set is one interval, given as one row.

    An old value is as strange as y when y lies between it and its mirror image in the joint mean.
    """
    n, mean = ordered.size, ordered.mean()
    if n == 1:
        return np.array([[-np.inf, np.inf]])
    lows, highs = np.sort([ordered, mean + (mean - ordered) * (n + 1) / (n - 1)], axis=0)
    return np.array([[np.sort(lows)[needed - 1], np.sort(highs)[-needed]]])


class LeastSquaresSets:
    """The distance is the absolute error of least squares fitted to the others.

    With t the new value less its prediction, its own distance is |t| and each old one's is |a + bt|.
    The two cross at most twice, so one sweep over the crossings finds the set exactly.
    """

    def __init__(self, design: Array, response: Array, count: Array) -> None:
        self._sizes = np.abs(design).max(axis=0)
        weight, self._count = np.sqrt(count), count
        basis, self._root = np.linalg.qr(design / self._sizes * weight[:, None])
        self._basis = basis / weight[:, None]
        self._effects = basis.T @ (response * weight)
        self._residuals = response - self._basis @ self._effects

    def _located(self, row: Array) -> Array:
        return np.linalg.solve(self._root.T, row / self._sizes)

    def prediction(self, row: Array) -> float:
        return float(self._located(row) @ self._effects)

    def pieces(self, row: Array, needed: float) -> Array:
        """The set's closed intervals, as rows in rising order."""
        new = self._located(row)
        cross, inflation = self._basis @ new, 1 + new @ new
        free = 1 - (self._basis**2).sum(axis=1) + cross**2 / inflation
        # A value that the others cannot predict at all is stranger than any y.
        judged = free > 1e-9
        a, b = self._residuals[judged] / free[judged], -cross[judged] / inflation / free[judged]
        count, always = self._count[judged], self._count[~judged].sum()
        roots = np.array([a / (1 - b), -a / (1 + b)])
        low, high = np.sort(np.where(np.isnan(roots), np.inf, roots), axis=0)
        # |a + bt| ≥ |t| between the roots if |b| ≤ 1, and beyond them otherwise.
        between, everywhere = np.abs(b) <= 1, (a == 0) & (np.abs(b) >= 1)
        low, high = np.where(everywhere, -np.inf, low), np.where(everywhere, np.inf, high)
        between |= everywhere
        far = np.full((~between).sum(), np.inf)
        starts = np.concatenate([low[between], -far, high[~between]])
        ends = np.concatenate([high[between], low[~between], far])
        weights = np.concatenate([count[between], count[~between], count[~between]])
        if needed <= always:
            return np.array([[-np.inf, np.inf]])
        places, steps = np.append(starts, ends), np.append(weights, -weights)
        # A stable sort puts starts before ends, so intervals that only touch still overlap.
        order = np.argsort(places, kind="stable")
        enough = always + np.cumsum(steps[order]) >= needed
        changes = np.flatnonzero(np.diff(enough, prepend=False))
        return self.prediction(row) + places[order][changes].reshape(-1, 2)


def searched_hull(ordered: Array, distance: Distance, needed: float) -> Array:
    """The set's two ends for any distance, as one row: bracketed from outside, then bisected to rounding error."""

    def measured(others: Array, value: float) -> float:
        found = distance(others, value)
        if not isinstance(found, numbers.Real) or np.isnan(float(found)):
            raise DataError(
                f"distance(others, value) must return one number; got {found!r} at {value:g}."
            )
        return float(found)

    def conforms(y: float) -> bool:
        own, joined = measured(ordered.copy(), y), np.sort(np.append(ordered, y))
        new, strange = np.searchsorted(joined, y), 0
        # The strangest usually lie at the ends, so starting there stops soonest.
        for i in np.argsort(-np.abs(np.arange(joined.size) - ordered.size / 2)):
            strange += i != new and measured(np.delete(joined, i), joined[i]) >= own
            if strange >= needed:
                return True
        return False

    inside = np.unique(
        np.quantile(ordered, np.linspace(0, 1, min(2 * ordered.size - 1, _CANDIDATES)))
    )
    outwards = (np.ptp(ordered) or np.abs(ordered[0]) or 1.0) * 2.0 ** np.arange(-6, _DOUBLINGS)
    candidates = np.concatenate([ordered[0] - outwards[::-1], inside, ordered[-1] + outwards])

    def end(inwards: Array) -> float:
        first = next((i for i, y in enumerate(inwards) if conforms(y)), None)
        if first is None:
            raise InferenceError("No value conforms under this distance: raise the level.")
        if first == 0:
            return np.sign(inwards[0] - inwards[-1]) * np.inf
        outer, inner = inwards[first - 1], inwards[first]
        for _ in range(48):
            middle = (outer + inner) / 2
            outer, inner = (outer, middle) if conforms(middle) else (middle, inner)
        return inner

    return np.array([[end(candidates), end(candidates[::-1])]])
