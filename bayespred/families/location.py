"""Families with a location, and what that lets the library do faster or better for them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from scipy import special

from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.search import SearchAxis
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.domains import Link

Shapes = Sequence[Array]
#: ML estimates for each sample of a batch, and which of them exist.
Estimates = tuple[Params, Array]


@dataclass(frozen=True)
class Tails:
    """What decides which moments a posterior predictive has.

    Attributes:
        failures: How many failures bear on the location of the value predicted.
        decay: The posterior density of the log spread falls as the spread to minus this power.
            It is infinite under a proper prior on the spread.
        largest_spread: The prior's bound on the spread, which may be infinite.
        stated: The quantities that have a prior of their own or a fixed value.
        located: Whether one of those is a position, such as B10.
    """

    failures: float
    decay: float
    largest_spread: float
    stated: frozenset[str]
    located: bool


class LocationFamily(Family):
    """The linked value is a location plus noise that depends only on the shapes.

    The location and shapes are unconstrained, and differ from the coordinates of the parameters'
    domains by a shear, so they need no Jacobian of their own. The first shape, if there is one, is
    a log and grows with the spread.
    """

    #: Quantities that a shape fixes, given the later shapes: its index, and its link. One for each
    #: shape comes first, in order.
    shapes: ClassVar[Mapping[str, tuple[int, Link]]] = {}
    #: Quantities that move with the location. The mean and the percentiles also do.
    positions: ClassVar[Mapping[str, Link]] = {}
    #: The family's row in `priors.objective.TABLE`.
    priors: ClassVar[str] = "location-scale"

    def shear(self, name: str, shapes: Shapes, xp: Ops) -> Real:
        """What a parameter, on the scale of its link, adds to its own coordinate.

        Any shear gives the same answers. A good one makes the posterior rounder, and so cheaper.
        """
        return 0.0

    def assemble(self, location: Array, shapes: Shapes, xp: Ops = NUMPY) -> Params:
        params = {}
        for name in self.parameters:
            index, link = self.shapes.get(name) or (None, self.positions[name])
            own = location if index is None else shapes[index]
            params[name] = link.value(own + self.shear(name, shapes, xp), xp)
        return params

    def split(self, p: Params) -> tuple[Array, list[Array]]:
        """The inverse of `assemble`."""
        shapes = [np.zeros(())] * (len(self.parameters) - 1)

        def coordinate(name: str, link: Link) -> Array:
            value = p[name] if name in p else self.derived(p)[name]
            return link.unconstrained(value, NUMPY) - self.shear(name, shapes, NUMPY)

        for name, (index, link) in reversed(list(self.shapes.items())[: len(shapes)]):
            shapes[index] = coordinate(name, link)
        position = [name for name in self.parameters if name not in self.shapes][-1]
        return coordinate(position, self.positions[position]), shapes

    def log_spread(self, shapes: Shapes, xp: Ops = NUMPY) -> Real:
        """About the log of the linked value's standard deviation."""
        return shapes[0] if shapes else 0.0

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        """As `shear`, for any quantity."""
        if name in self.shapes or name in self.parameters:
            return self.shear(name, shapes, xp)
        at_zero = partial(self._at_location_zero, name, link)
        return xp.numerical(at_zero, *shapes) if shapes else float(at_zero())

    def _at_location_zero(self, name: str, link: Link, *shapes: Array) -> Array:
        zero, *rest = np.broadcast_arrays(0.0, *shapes)
        return link.free(self.quantity(name, self.assemble(zero, rest)))

    def finite_moments(self, tails: Tails) -> float:
        """A new value's predictive has moments only below this order.

        As a rule the mean grows faster with the spread than any of the priors falls.
        """
        held = "mean" in tails.stated or (tails.located and tails.largest_spread < np.inf)
        return np.inf if held else 0.0

    # Fast paths.

    #: Whether (Y − location estimate)/(scale estimate) is a pivot in complete samples.
    equivariant: ClassVar[bool] = False
    search_axes: ClassVar[Mapping[int, SearchAxis]] = {}
    #: How far from the median, in logs, a candidate lifetime can be and still be fitted.
    search_reach: ClassVar[float] = 250.0

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates | None:
        """None leaves these data to the generic search. `near` is what resamples were drawn from."""
        return None

    def reviewed(self, estimate: dict[str, float] | None) -> dict[str, float] | None:
        """The ML estimate, after any warning or error of the family's own. None if there is none."""
        return estimate

    def mean_of(self, p: Params, m: int, geometric: bool) -> tuple[Family, Params] | None:
        """The distribution of the mean of m values, where it has a closed form."""
        return None

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        """GPQ draws, if the family is `equivariant`."""
        own, drawn = (
            [location, *shapes] for location, shapes in map(self.split, (estimate, resampled))
        )
        location, *shapes = reflected(own, drawn, 1)
        return self.assemble(location, shapes)

    # For the likelihood-ratio and predictive-likelihood methods.

    def best_value(self, p: Params) -> Array:
        """The value y₀ for which these parameters have the most likely location."""
        return self.unlinked(self.split(p)[0])

    def profile_log_pdf(self, y: Array, p: Params) -> Array:
        """The log-density of `y` maximized over the location: a term in y plus one in the rest."""
        top = self.best_value(p)
        return self.log_pdf(top, p, NUMPY) + (np.log(top / y) if self.is_lifetime else 0 * y)

    def natural(self, p: Params) -> list[Array]:
        """The parameters in which Davison's predictive likelihood takes its Hessians."""
        return [self.mean(p)] if len(p) == 1 else list(p.values())


class ByNormalScore(LocationFamily):
    """Quantiles come from one function of the normal score, which is precise in both tails."""

    @abstractmethod
    def from_score(self, z: Array, p: Params) -> Array: ...

    def from_logcdf(self, logcdf: Array, p: Params) -> Array:
        return self.from_score(special.ndtri_exp(logcdf), p)

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        return self.from_score(-special.ndtri_exp(logsf), p)


def reflected(own: Sequence[Array], drawn: Sequence[Array], locations: int) -> list[Array]:
    """μ̂ + σ̂(μ̂ − μ*)/σ* for each location, and then the log of σ̂²/σ* (Review eq. 9)."""
    ratio = np.exp(own[-1] - drawn[-1]) if len(own) > locations else 1.0
    pairs = enumerate(zip(own, drawn, strict=True))
    return [a + (ratio if index < locations else 1) * (a - b) for index, (a, b) in pairs]
