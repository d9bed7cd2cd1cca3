"""Quadrature on a few hundred nodes, for a posterior of which each value takes a factorization."""

from __future__ import annotations

from functools import cached_property

from bayespred.methods.fit import Draws
from bayespred.methods.quadrature import QuadratureFit
from bayespred.numerics import quiet
from bayespred.numerics.grid import Grid
from bayespred.numerics.lattice import Lattice

#: How many times the nodes may be doubled, and the operations that one rule may take.
_LEVELS, _WORK = 6, 2e9


class GridFit(QuadratureFit):
    @property
    def _tolerance(self) -> float:
        return 1e-6 if self.posterior.dimension == 1 else 1e-3

    @property
    def _cdf_tolerance(self) -> float:
        return self._tolerance

    @cached_property
    def _lattice(self) -> Lattice:
        return Grid(self.posterior.log_density, self.posterior.peak)

    def _finest(self, nodes: float) -> int:
        affordable = self._lattice.level_for(min(nodes, _WORK / self.posterior.rows))
        return min(max(2, affordable), _LEVELS)

    @quiet
    def draws(self) -> Draws:
        return self._nodes(max(self._level, self._finest(16_000)))
