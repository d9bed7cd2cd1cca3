"""A product rule, for a density that is dear to evaluate, above all at a new first coordinate."""

from __future__ import annotations

import numpy as np

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.numerics.laplace import LogDensity, Peak
from bayespred.numerics.lattice import Lattice, Rule

_STRETCH = 2.5
#: Density this far below the peak, in logs, is left out: about 1e-6.
_DEPTH = 14.0
#: The spacing at level 0 and the half-width to which the box may grow, in stretched units.
_SPACING, _MAX_REACH = 1.0, 25
#: A flat top must not spread the nodes over coordinates whose features are of order one.
_WIDEST = 1.5


class Grid(Lattice):
    """The trapezoidal rule on `Lattice`'s stretched axes. Each level doubles the nodes.

    The peak's scale is lower triangular, so the nodes of one row share their first coordinate.
    """

    def __init__(self, log_density: LogDensity, peak: Peak) -> None:
        scale = peak.scale * np.minimum(1, _WIDEST / np.diag(peak.scale))
        self._log_density, self._peak, self._rules = log_density, Peak(peak.mode, scale), {}
        self._low, self._high = self._find_box()
        self._base = int(np.prod((self._high - self._low) / _SPACING + 1))

    def rule(self, level: int) -> Rule:
        if level not in self._rules:
            spacing = _SPACING / 2 ** (level / self._low.size)
            ends = zip(np.ceil(self._low / spacing), np.floor(self._high / spacing), strict=True)
            points = spacing * _product([np.arange(low, high + 1) for low, high in ends])
            self._rules[level] = self._rule(*self._at(points), spacing)
        return self._rules[level]

    def _rule(self, nodes: Array, logs: Array, spacing: float) -> Rule:
        kept = logs > logs.max() - _DEPTH
        weights, cell = (
            np.exp(logs[kept] - logs.max()),
            np.prod(spacing * np.diag(self._peak.scale)),
        )
        return Rule(
            nodes[:, kept], weights / weights.sum(), logs.max() + np.log(weights.sum() * cell)
        )

    def _at(self, points: Array) -> tuple[Array, Array]:
        angle = points / _STRETCH
        # No matrix product, whose rounding could split the nodes of a row.
        offsets = (self._peak.scale[:, :, None] * (_STRETCH * np.sinh(angle))).sum(axis=1)
        nodes = self._peak.mode[:, None] + offsets
        return nodes, self._log_density(nodes) + np.log(np.cosh(angle)).sum(axis=0)

    def _find_box(self) -> tuple[Array, Array]:
        """Grow the rule of level 0 until its edges are empty."""
        dimension = self._peak.mode.size
        low, high = np.full(dimension, -5.0), np.full(dimension, 5.0)
        points = _product([np.arange(-5.0, 6)] * dimension)
        nodes, logs = self._at(points * _SPACING)
        while max(-low.min(), high.max()) <= _MAX_REACH and np.isfinite(logs.max()):
            occupied = points[:, logs > logs.max() - _DEPTH]
            first, last = occupied.min(axis=1) - 1, occupied.max(axis=1) + 1
            if (first >= low).all() and (last <= high).all():
                self._rules[0] = self._rule(nodes, logs, _SPACING)
                return first * _SPACING, last * _SPACING
            ends = low - 2 * (first < low), high + 2 * (last > high)
            wider = _product([np.arange(a, b + 1) for a, b in zip(*ends, strict=True)])
            fresh = wider[:, ((low > wider.T) | (high < wider.T)).any(axis=1)]
            (low, high), (more, heights) = ends, self._at(fresh * _SPACING)
            points, nodes, logs = (
                np.hstack([points, fresh]),
                np.hstack([nodes, more]),
                np.r_[logs, heights],
            )
        raise InferenceError(
            "The posterior does not fall off in every direction. Give a proper prior on what the "
            "data leave open."
        )


def _product(axes: list[Array]) -> Array:
    return np.array([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])
