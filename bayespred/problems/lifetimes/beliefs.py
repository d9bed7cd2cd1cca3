"""Informative priors and fixed values on named quantities, restated for the working coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayespred.errors import DataError
from bayespred.families.location import Shapes
from bayespred.numerics import Array, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors import Prior
from bayespred.priors.domains import Link
from bayespred.priors.parameterization import Coordinate
from bayespred.problems.lifetimes.structure import Structure

_STEP = 1e-3


@dataclass(frozen=True)
class Stated:
    """A quantity that is, on its link's scale, working coordinate `index` plus an offset.

    Its slope in that coordinate is 1, so a density on it is a density on the coordinate.
    """

    structure: Structure
    name: str
    index: int
    link: Link
    #: None where the quantity is fixed at `value`, on the link's scale.
    belief: Coordinate | None
    value: float = np.nan

    @classmethod
    def of(cls, structure: Structure, prior: Prior, given: str) -> Stated:
        if (found := structure.quantity_named(given)) is None:
            subject = structure.family.name if structure.pooled else "This regression"
            opening = (
                f"{subject} has no quantity {given!r}"
                if given
                else "A prior must name its quantity"
            )
            known = structure.quantities()
            raise DataError(
                f"{opening}. Pass a dict whose keys are among: {', '.join(known)}"
                f"{', or a percentile such as B10' * ('median' in known)}."
            )
        name, _, link = found
        if given not in prior.fixed:
            return cls(structure, *found, Coordinate.of(prior.beliefs[given], name, link))
        value = link.free(np.array(link.checked(prior.fixed[given], name)))
        return cls(structure, *found, None, float(value))

    @property
    def rigid(self) -> bool:
        """Whether it has hard limits, which only a coordinate of its own can map away."""
        return self.belief is None or self.belief.transform.bounded

    @property
    def middle(self) -> float:
        return self.value if self.belief is None else self.belief.middle()[0]

    def offset(self, shapes: Shapes, xp: Ops = NUMPY) -> Real:
        return self.structure.offset(self.name, self.link, shapes, xp)


@dataclass(frozen=True)
class Beliefs:
    """At most one statement for each working coordinate. A `second` position stands for the spread."""

    structure: Structure
    own: dict[int, Stated]
    second: Stated | None = None

    @classmethod
    def of(cls, structure: Structure, prior: Prior) -> Beliefs:
        stated = [Stated.of(structure, prior, name) for name in prior.beliefs]
        stated.sort(key=lambda s: (s.belief is not None, not s.rigid))
        own = {s.index: s for s in reversed(stated)}
        extra = [s for s in stated if own[s.index] is not s]
        beliefs = cls(structure, dict(sorted(own.items())), extra[0] if extra else None)
        if len(extra) > 1 or (extra and not beliefs._second_gives_spread()):
            raise DataError(
                f"The priors on {', '.join(prior.beliefs)} cannot hold together: they name one "
                "parameter twice. Give at most one per parameter, such as one on the shape and one on "
                "B10; or two on different percentiles, of which at most one is fixed."
            )
        return beliefs

    def _second_gives_spread(self) -> bool:
        """It does if the gap between the two positions moves one way only as the spread grows."""
        structure, second = self.structure, self.second
        one_location = structure.locations == 1 < structure.dimension
        if not (one_location and second and second.belief and second.index == 0) or 1 in self.own:
            return False
        steps = np.diff(self.gaps(np.linspace(-4, 2, 25)))
        return bool((steps > 1e-9).all() or (steps < -1e-9).all())

    def gap(self, shapes: Shapes, xp: Ops) -> Array:
        assert self.second is not None
        return self.own[0].offset(shapes, xp) - self.second.offset(shapes, xp) + 0 * shapes[0]

    def gaps(self, spreads: Array) -> Array:
        """The first position less the second, at these values of the first shape."""
        return self.gap([spreads, *[0 * spreads] * (self.structure.dimension - 2)], NUMPY)

    @property
    def all(self) -> list[Stated]:
        return [*self.own.values(), *([self.second] if self.second else [])]

    @property
    def shapes(self) -> set[int]:
        """The shapes whose prior is stated, by their place among the shapes."""
        first = self.structure.locations
        return {i - first for i in self.own if i >= first} | ({0} if self.second else set())

    @property
    def open_locations(self) -> list[int]:
        return [i for i in range(self.structure.locations) if i not in self.own]

    @property
    def open_spread(self) -> bool:
        """Whether there is a spread, and its prior is improper."""
        structure = self.structure
        return (
            bool(structure.locations)
            and len(structure.family.parameters) > 1
            and 0 not in self.shapes
        )

    def log_prior(self, working: Sequence[Array], weight: Real, xp: Ops) -> Real:
        """Of the working coordinates. What no statement covers has the objective prior."""
        shapes = working[self.structure.locations :]
        total = self.structure.log_objective(shapes, self.shapes, weight, xp)
        for stated in self.all:
            if stated.belief is not None:
                total = total + stated.belief.logpdf(
                    working[stated.index] + stated.offset(shapes, xp), xp
                )
        if self.second:
            above, below = (self.gap([shapes[0] + h, *shapes[1:]], xp) for h in (_STEP, -_STEP))
            total = total + xp.log(xp.absolute(above - below))
        return total
