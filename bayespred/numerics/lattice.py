"""Deterministic integration of a density in a few dimensions.

The density is whitened at its peak, and each axis is stretched by a sinh so that long or
lopsided tails cost few nodes. The nodes are a Kronecker lattice. Like the trapezoidal rule it
converges geometrically for smooth integrands that vanish at the edges; unlike a square grid,
its projection on every direction is dense, so a narrow ridge or a step is integrated well too.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.numerics.laplace import LogDensity, Peak

#: Nodes of the coarsest rule, by dimension. Each level doubles them.
BASE_NODES = {1: 48, 2: 500, 3: 6_000, 4: 40_000}

_STRETCH = 2.0
#: Density this far below the peak, in logs, is left out: about 1e-11.
_DEPTH = 25.0
#: The box may grow to this half-width, about 20,000 standard deviations.
_MAX_REACH = 20.0
#: Unit lattices of up to this many nodes are kept, since small fits are made by the thousand.
_SMALL = 4000


@dataclass(frozen=True)
class Rule:
    """Nodes (d, k), weights that sum to 1, and the log of the density's integral."""

    nodes: Array
    weights: Array
    log_integral: float


class Lattice:
    """Ever finer rules for one density. Two successive levels share no node."""

    def __init__(self, log_density: LogDensity, peak: Peak) -> None:
        self._log_density, self._peak = log_density, peak
        self._base = BASE_NODES[peak.mode.size]
        self._rules: dict[int, Rule] = {}
        self._low, self._high = self._find_box()

    def level_for(self, nodes: float) -> int:
        """The finest level with at most `nodes` nodes."""
        return max(0, int(np.log2(nodes / self._base)))

    def rule(self, level: int) -> Rule:
        if level not in self._rules:
            size = self._base << level
            _, nodes, logs = self._evaluate(self._low, self._high, size)
            top = logs.max()
            kept = logs > top - _DEPTH
            weights = np.exp(logs[kept] - top)
            cell = np.prod((self._high - self._low) * np.diag(self._peak.scale)) / size
            total = weights.sum()
            self._rules[level] = Rule(nodes[:, kept], weights / total, top + np.log(total * cell))
        return self._rules[level]

    def error(self, level: int) -> float:
        """How far the integral moves, relatively, between `level` and the one before."""
        return abs(self.rule(level).log_integral - self.rule(level - 1).log_integral)

    def _evaluate(self, low: Array, high: Array, size: int) -> tuple[Array, Array, Array]:
        unit = (_small_lattice if size <= _SMALL else _unit_lattice)(low.size, size)
        points = low[:, None] + (high - low)[:, None] * unit
        # One exponential gives both sinh and cosh.
        rising = np.exp(points / _STRETCH)
        sinh, cosh = (rising - 1 / rising) / 2, (rising + 1 / rising) / 2
        nodes = self._peak.mode[:, None] + _STRETCH * self._peak.scale @ sinh
        return points, nodes, self._log_density(nodes) + np.log(cosh.prod(axis=0))

    def _find_box(self) -> tuple[Array, Array]:
        dimension = self._peak.mode.size
        low, high = np.full(dimension, -6.0), np.full(dimension, 6.0)
        while max(-low.min(), high.max()) <= _MAX_REACH:
            size = int(self._base * np.prod((high - low) / 12))
            points, _, logs = self._evaluate(low, high, size)
            occupied = points[:, logs > logs.max() - _DEPTH]
            if not occupied.size:
                break
            margin = 12 / self._base ** (1 / dimension)
            first, last = occupied.min(axis=1) - margin, occupied.max(axis=1) + margin
            if (first >= low).all() and (last <= high).all():
                return first, last
            low, high = low - 2 * (first < low), high + 2 * (last > high)
        raise InferenceError(
            "The posterior does not fall off in every direction, so it is improper or close to "
            "it: the data do not identify every parameter. Give a proper prior on what the data "
            "leave open."
        )


@cache
def _generator(dimension: int) -> Array:
    """Powers of the root of x^d = x + 1 (the golden ratio for d = 2): hard to approximate."""
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / max(2, dimension))
    return root ** -np.arange(1.0, dimension)


def _unit_lattice(dimension: int, size: int) -> Array:
    index = np.arange(size) + 0.5
    wound = np.append(1 / size, _generator(dimension))[:, None] * index
    return wound - np.floor(wound)


_small_lattice = lru_cache(maxsize=32)(_unit_lattice)
