"""Informative priors on named quantities, restated for a location and its shapes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayespred.errors import DataError
from bayespred.families.base import percentile_named
from bayespred.numerics import Array
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.priors.chart import Coordinate

if TYPE_CHECKING:
    from bayespred.families.shifted.family import Shifted

_STEP = 1e-3


@dataclass(frozen=True)
class Position:
    """A belief about a quantity that is the location plus an offset, on the linked scale."""

    family: Shifted
    name: str
    coordinate: Coordinate

    def offset(self, shapes: Sequence[Any], xp: Any) -> Any:
        return xp.numerical(self._offset, *shapes) if shapes else float(self._offset())

    def _offset(self, *shapes: Any) -> Array:
        arrays = np.broadcast_arrays(0.0, *shapes)
        value = self.family.quantity(self.name, self.family.assemble(arrays[0], arrays[1:]))
        return np.log(value) / self.coordinate.power if self.coordinate.power else value


@dataclass(frozen=True)
class Beliefs:
    """At most one belief per parameter. A second position stands in for the first shape."""

    shapes: dict[int, Coordinate]
    positions: tuple[Position, ...]

    @classmethod
    def of(cls, family: Shifted, prior: Prior) -> Beliefs:
        shapes, positions = {}, []
        powers = {"mean": int(family.is_lifetime)} | family.position_quantities
        for given, belief in prior.beliefs.items():
            name = (
                given
                if given in family.shape_quantities | powers
                else family.aliases.get(given, given)
            )
            if name in family.shape_quantities:
                index, power = family.shape_quantities[name]
                shapes[index] = Coordinate.of(belief, name, power)
            elif name in powers or percentile_named(name):
                coordinate = Coordinate.of(belief, name, powers.get(name, powers["mean"]))
                positions.append(Position(family, name, coordinate))
            else:
                opening = (
                    f"{family.name} has no quantity {name!r}"
                    if name
                    else "A prior must name its quantity"
                )
                raise DataError(
                    f"{opening}. Pass a dict whose keys are among: "
                    f"{', '.join([*family.shape_quantities, *powers])}, median, or a percentile such as B10."
                )
        positions.sort(key=lambda position: not position.coordinate.axis.bounded)
        beliefs = cls(shapes, tuple(positions))
        room = 1 if 0 in shapes or not family.shape_quantities else 2
        repeated = len(shapes) + len(positions) < len(prior.beliefs)
        if repeated or len(positions) > room or not beliefs._determine_spread(family):
            raise DataError(
                f"The priors on {', '.join(prior.beliefs)} cannot hold together. Give at most one "
                "per parameter: one on each shape and one on a position such as B10, or two on "
                "different percentiles."
            )
        return beliefs

    @property
    def proper_spread(self) -> bool:
        return 0 in self.shapes or len(self.positions) == 2

    def _gap(self, shapes: Sequence[Any], xp: Any) -> Any:
        return self.positions[0].offset(shapes, xp) - self.positions[1].offset(shapes, xp)

    def _determine_spread(self, family: Shifted) -> bool:
        """Two positions do if the gap between them moves one way only as the spread grows."""
        if len(self.positions) < 2:
            return True
        later = family.later_shapes[len(family.later_shapes) // 2]
        steps = np.diff(self._gap([np.linspace(-4, 2, 25), *later], NUMPY))
        return bool((steps > 1e-9).all() or (steps < -1e-9).all())

    def logpdf(
        self, family: Shifted, location: Any, shapes: Sequence[Any], tilt: Any, xp: Any
    ) -> Any:
        """The log density of the location and shapes; what no belief covers stays objective."""
        total = sum(
            p.coordinate.logpdf(location + p.offset(shapes, xp), xp) for p in self.positions
        )
        for index, shape in enumerate(shapes):
            if index in self.shapes:
                total = total + self.shapes[index].logpdf(shape, xp)
            elif index == 0 and len(self.positions) == 2:
                above, below = (self._gap([shape + h, *shapes[1:]], xp) for h in (_STEP, -_STEP))
                total = total + xp.log(xp.absolute(above - below) / (2 * _STEP))
            else:
                total = total + family.log_prior(index, shape, tilt, xp)
        return total
