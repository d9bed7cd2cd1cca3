"""One named quantity for each working coordinate: that with the prior, or the one people think in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors import Belief
from bayespred.priors.parameterization import Transform
from bayespred.problems.generative import Axis, Guided, LinkedNormal, Variable
from bayespred.problems.lifetimes.beliefs import Stated
from bayespred.problems.lifetimes.coordinates import Coordinates
from bayespred.problems.lifetimes.richer.extremes import ExtremesFitting
from bayespred.problems.lifetimes.richer.mixture import MixtureFitting
from bayespred.problems.lifetimes.structure import Step
from bayespred.problems.posterior import Posterior

#: How sharply an extreme-value scale turns away from the least that the data allow.
_SHARPNESS = 4.0


class NamedQuantities:
    """The axes repeat `space` one variable at a time, so they keep its shape and its cut-offs."""

    def __init__(self, space: Coordinates, posterior: Posterior) -> None:
        self.space, self.posterior = space, posterior
        self.structure, self.beliefs = space.structure, space.beliefs
        first, last = self.structure.locations, self.structure.dimension
        order = [i for i in reversed(range(last)) if i not in space.free] + space.free[::-1]
        if self.beliefs.second:
            order = [*range(last - 1, first, -1), 0, 1]
        elif isinstance(self.structure, ExtremesFitting):
            order.sort(key=lambda index: index == last - 2)
        #: In the order of the model. A second position stands in the spread's place.
        self.quantities = {index: self._quantity(index) for index in order}
        fixed = {i for i, stated in self.beliefs.own.items() if stated.belief is None}
        self.free = [index for index in order if index not in fixed]
        self.defaults = self.structure.proper_priors()

    @cached_property
    def peak(self) -> Params:
        mode = self.posterior.peak.mode if self.free else np.zeros(0)
        return self.posterior.params(mode[:, None])

    def _quantity(self, index: int) -> Stated:
        if index in self.beliefs.own:
            return self.beliefs.own[index]
        if index == 1 and self.beliefs.second:
            return self.beliefs.second
        structure = self.structure
        halves = dict.fromkeys(structure.parameters, np.array(0.5))
        reported = halves | structure.derived(halves)
        options = {k: link for k, (i, link) in structure.quantities().items() if i == index}
        name = min(options, key=lambda k: (k not in reported, not k.startswith(("shape", "scale"))))
        return Stated(structure, name, index, options[name], None)

    def _linked(self, index: int, values: Params, xp: Ops) -> Array:
        quantity = self.quantities[index]
        if index not in self.free:
            return xp.stack([np.array(quantity.value)])[0]
        return quantity.link.unconstrained(values[quantity.name], xp)

    def working(self, values: Params, xp: Ops) -> list[Array]:
        """The working coordinates that these variables determine, and 0 for the others."""
        first, dimension = self.structure.locations, self.structure.dimension
        found = [xp.stack([np.array(0.0)])[0]] * dimension
        known = {i for i, q in self.quantities.items() if i not in self.free or q.name in values}
        for index in sorted(known, reverse=True):
            linked = self._linked(index, values, xp)
            if index == 1 and self.beliefs.second:
                found[1] = self._spread(self._linked(0, values, xp) - linked, found[2:], xp)
            else:
                found[index] = linked - self.quantities[index].offset(found[first:], xp)
        return found

    def _spread(self, gap: Array, later: Sequence[Array], xp: Ops) -> Array:
        """The log spread at which two positions lie this far apart; NaN if they are out of order."""
        gaps = self.beliefs.gaps(np.arange(-1.0, 2))
        if not later and np.allclose(gaps, gaps[1] * np.exp([-1, 0, 1]), rtol=1e-12, atol=0):
            return xp.log(gap / gaps[1])
        return xp.numerical(self._bisect, gap, *later)

    def _bisect(self, gap: Array, *later: Array) -> Array:
        sign, spread = np.sign(self.beliefs.gaps(np.zeros(1)))[0], np.zeros(np.shape(gap))
        for step in 16 * 0.5 ** np.arange(50):
            short = sign * (self.beliefs.gap([spread, *later], NUMPY) - gap) < 0
            spread = spread + np.where(short, step, -step)
        return np.where(sign * gap > 0, spread, np.nan)

    def params(self, values: Params, xp: Ops) -> Params:
        return self.structure.assemble(self.working(values, xp), xp)

    def locate(self, params: Params) -> Params:
        working = self.structure.split(params)
        shapes = working[self.structure.locations :]
        return {
            q.name: q.link.value(working[q.index] + q.offset(shapes))
            for q in map(self.quantities.__getitem__, self.free)
        }

    def variables(self) -> list[Variable]:
        named = ((index, self.quantities[index]) for index in self.free)
        return [Variable(q.name, q.link, self._prior(i), self._axis(i)) for i, q in named]

    def _prior(self, index: int) -> Belief | LinkedNormal | None:
        if stated := self.quantities[index].belief:
            return stated.belief
        default = self.defaults.get(index)
        if not isinstance(default, tuple):
            return default
        return LinkedNormal(lambda v, xp: (default[0] + self._offset(index, v, xp), default[1]))

    def log_improper(self, values: Params, xp: Ops) -> Real:
        first, weight = self.structure.locations, self.space.constants["weight"]
        proper = self.beliefs.shapes | {index - first for index in self.defaults}
        total = self.structure.log_objective(self.working(values, xp)[first:], proper, weight, xp)
        flat = (self.quantities[index] for index in self.free if self._prior(index) is None)
        return total - sum(q.link.log_slope(values[q.name], xp) for q in flat)

    def _offset(self, index: int, values: Params, xp: Ops) -> Real:
        shapes = self.working(values, xp)[self.structure.locations :]
        return self.quantities[index].offset(shapes, xp)

    def _axis(self, index: int) -> Axis:
        space, quantity = self.space, self.quantities[index]
        if self.beliefs.second and index < 2:
            assert quantity.belief is not None
            if index == 0 or quantity.rigid:
                return Guided(quantity.link, quantity.belief.transform)
            gap = self.beliefs.gaps(self.structure.split(self.peak)[1])[0]
            return Guided(quantity.link, Transform(0), lambda v, xp: (self._linked(0, v, xp), -gap))
        within = space.axes[index]
        assert isinstance(within, Transform)
        plain = Guided(quantity.link, within)
        if index in space.held:
            return plain
        if index in space.free:
            return replace(plain, guide=partial(self._location, space.free.index(index)))
        step = next((step for step in space.steps if step.indices[0] == index), None)
        if isinstance(self.structure, ExtremesFitting):
            bounded = space.steps and index == self.structure.dimension - 2
            return _HoldingTheData(self) if bounded else plain
        if step and isinstance(self.structure, MixtureFitting):
            return Guided(quantity.link, Transform(0), self._below_the_second_part)
        if step:
            return _Stepped(self, index, step, within)
        unit = space.units[index - self.structure.locations]
        return replace(plain, guide=lambda v, xp: (self._offset(index, v, xp), unit))

    def _location(self, place: int, values: Params, xp: Ops) -> tuple[Real, Real]:
        """`Coordinates.working` for one whitened location, given the later ones and the held."""
        space, first, working = self.space, self.structure.locations, self.working(values, xp)
        mixing, held = space.constants["mixing"], [j for j in range(first) if j not in space.free]
        root = np.linalg.inv(mixing[:, space.free])

        def centre(row: int) -> Real:
            return sum((mixing[row, j] * working[j] for j in held), space.constants["centre"][row])

        pull = sum(
            root[place, row] / root[place, place] * (working[index] - centre(row))
            for row, index in enumerate(space.free)
            if row > place
        )
        spread = xp.exp(self.structure.log_spread(working[first:], xp))
        offset = self._offset(space.free[place], values, xp)
        return centre(place) - pull + offset, spread / root[place, place]

    def _below_the_second_part(self, values: Params, xp: Ops) -> tuple[Real, Real]:
        assert isinstance(self.structure, MixtureFitting)
        working = self.working(values, xp)
        level = working[self.structure.first["_2"]] - self.structure.median_gap(working, xp)
        return level + self._offset(0, values, xp), -self.structure.location_unit


@dataclass(frozen=True)
class _Stepped:
    """Along one of a structure's own changes of coordinate."""

    named: NamedQuantities
    index: int
    step: Step
    within: Transform

    def forward(self, z: Array, earlier: Params, xp: Ops) -> tuple[Array, Real]:
        working, quantity = self.named.working(earlier, xp), self.named.quantities[self.index]
        working[self.index], log_slope = self.within.forward(z, xp)
        log_slope = log_slope + self.step.forward(working, xp)
        value = quantity.link.value(working[self.index] + quantity.offset(working, xp), xp)
        return value, log_slope + quantity.link.log_slope(value, xp)

    def inverse(self, value: Array, earlier: Params, xp: Ops) -> Array:
        values = earlier | {self.named.quantities[self.index].name: value}
        later = self.named.working(values, xp)[self.index :]
        return self.within.inverse(xp.numerical(self._undone, *later), xp)

    def _undone(self, *later: Array) -> Array:
        working = np.broadcast_arrays(*[np.zeros(())] * self.index, *later)
        return self.step.inverse(working)[self.index]


@dataclass(frozen=True)
class _HoldingTheData:
    """An extreme-value scale, above the least at which the support holds every value."""

    named: NamedQuantities

    def _least(self, earlier: Params, xp: Ops) -> Array:
        structure, working = self.named.structure, self.named.working(earlier, xp)
        assert isinstance(structure, ExtremesFitting)
        largest, least = (float(end[0]) for end in structure.rows.batch.overlap)
        location, least = (0.0, 0.0) if structure.family.is_lifetime else (working[0], least)
        bound = xp.maximum(working[-1] * (location - least), working[-1] * (location - largest))
        return _SHARPNESS * xp.log(xp.maximum(bound, 1e-100))

    def forward(self, z: Array, earlier: Params, xp: Ops) -> tuple[Array, Real]:
        total = xp.logaddexp(self._least(earlier, xp), _SHARPNESS * z)
        return xp.exp(total / _SHARPNESS), total / _SHARPNESS + _SHARPNESS * z - total

    def inverse(self, value: Array, earlier: Params, xp: Ops) -> Array:
        total = _SHARPNESS * xp.log(value)
        return (total + xp.log1mexp(self._least(earlier, xp) - total)) / _SHARPNESS
