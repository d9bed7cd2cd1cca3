"""A model as its formula reads: named variables with their priors, and data that they generate.

`Posterior` is the same density in coordinates made for integration. This form is what `to_pymc`
turns into a `pm.Model`, and a test holds the two equal.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np

from bayespred.errors import DataError, warn
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors import Belief, Prior
from bayespred.priors.domains import Link
from bayespred.priors.parameterization import Transform
from bayespred.problems.posterior import Posterior

#: With more units than this, equal ones share a row unless the user says otherwise.
MOST_UNITS = 20_000

#: From the earlier variables to a centre and a scale.
Guide = Callable[[Params, Ops], tuple[Real, Real]]


def unguided(earlier: Params, xp: Ops) -> tuple[float, float]:
    return 0.0, 1.0


class Axis(Protocol):
    """A variable as a function of a real z, given the earlier variables. NUTS moves along z."""

    def forward(self, z: Array, earlier: Params, xp: Ops) -> tuple[Array, Real]:
        """The value, and the log of the map's slope up to a constant."""

    def inverse(self, value: Array, earlier: Params, xp: Ops) -> Array: ...


@dataclass(frozen=True)
class Guided:
    """On its link's scale, the value is centre + scale × `within`(z).

    A guide need only remove curves and funnels: linear dependence is found and removed later.
    """

    link: Link
    within: Transform = field(default_factory=Transform)
    guide: Guide = unguided

    def forward(self, z: Array, earlier: Params, xp: Ops) -> tuple[Array, Real]:
        centre, scale = self.guide(earlier, xp)
        inside, log_slope = self.within.forward(z, xp)
        value = self.link.value(centre + scale * inside, xp)
        return value, log_slope + xp.log(xp.abs(scale)) + self.link.log_slope(value, xp)

    def inverse(self, value: Array, earlier: Params, xp: Ops) -> Array:
        centre, scale = self.guide(earlier, xp)
        return self.within.inverse((self.link.unconstrained(value, xp) - centre) / scale, xp)


@dataclass(frozen=True)
class LinkedNormal:
    """A prior that is normal on the scale of the variable's link, given the earlier variables."""

    moments: Guide


@dataclass(frozen=True)
class Variable:
    """A free variable.

    Attributes:
        link: Gives its range.
        prior: None for a flat variable, whose improper density is in `Generative.log_improper`.
        dim: For a vector, the name of its dimension. Its `axis` must then make z standard normal.
        within: Its range, if that is narrower than the link's.
    """

    name: str
    link: Link
    prior: Belief | LinkedNormal | None
    axis: Axis
    dim: str | None = None
    within: tuple[float, float] | None = None

    @property
    def range(self) -> tuple[float, float]:
        return self.within or self.link.range

    def log_prior(self, value: Array, earlier: Params, xp: Ops) -> Array:
        density = 0 * value
        if isinstance(self.prior, LinkedNormal):
            mean, sd = self.prior.moments(earlier, xp)
            density = -(((self.link.unconstrained(value, xp) - mean) / sd) ** 2) / 2
            density -= xp.log(sd * np.sqrt(2 * np.pi) * abs(self.link.power or 1))
            density -= self.link.log_slope(value, xp)
        elif self.prior is not None:
            density = xp.prior_logpdf(self.prior, value)
        return xp.where((value < self.range[0]) | (value > self.range[1]), -np.inf, density)

    def draw(self, earlier: Params, size: tuple[int, ...], rng: np.random.Generator) -> Array:
        if self.prior is None:
            raise DataError(
                f"{self.name} has an improper prior, or one set by the data, which cannot be sampled. "
                f"Give it a proper one: to_pymc(prior={{{self.name!r}: bp.priors.between(low, high), ...}})."
            )
        if isinstance(self.prior, LinkedNormal):
            return self.link.value(rng.normal(*self.prior.moments(earlier, NUMPY), size))
        values = np.full(size, np.nan)
        # At least half of a belief lies in the range, and the rest is cut off.
        while (outside := ~((values >= self.range[0]) & (values <= self.range[1]))).any():
            values = np.where(outside, self.prior.ppf(rng.random(size)), values)
        return values


def joint_normal(links: Mapping[str, Link], mean: Array, cov: Array) -> dict[str, LinkedNormal]:
    """A normal prior on several linked variables, as each one's given those before it."""
    root, pairs = np.linalg.cholesky(cov), list(links.items())
    slopes = np.eye(len(pairs)) - np.diag(root)[:, None] * np.linalg.inv(root)

    def moments(j: int, earlier: Params, xp: Ops) -> tuple[Real, Real]:
        shifts = (
            slopes[j, i] * (link.unconstrained(earlier[name], xp) - mean[i])
            for i, (name, link) in enumerate(pairs[:j])
            if abs(slopes[j, i]) * np.sqrt(cov[i, i]) > 1e-9 * root[j, j]
        )
        return sum(shifts, mean[j]), root[j, j]

    return {name: LinkedNormal(partial(moments, j)) for j, name in enumerate(links)}


@dataclass(frozen=True)
class Outcome:
    """The observed variable, a vector with one entry for each point of leave-one-out.

    Attributes:
        law: A word for its distribution.
        dim: The name of its dimension.
        data: What else is known, each a `pm.Data`. A `count` multiplies each point's density.
        log_density: `(value, variables, data, xp)` to each point's log-density, for any value
            that `draw` can give.
        draw: `(variables, data, points, rng)` to a new value, in NumPy.
    """

    law: str
    dim: str
    value: Array
    data: Params
    log_density: Callable[[Array, Params, Params, Ops], Array]
    draw: Callable[[Params, Params, int, np.random.Generator], Array]


@dataclass(frozen=True)
class Generative:
    """Functions of the free variables take a dict of them, which are scalars in PyTensor.

    Attributes:
        posterior: The same model. Its peak tells where the variables lie.
        variables: Each may depend on those before it.
        params: `(variables, xp)` to the problem's parameters, and anything else worth keeping.
        locate: From the parameters to the scalar variables, in NumPy.
        log_improper: `(variables, xp)` to the log prior density of the flat variables.
        dims: Of the data and derived vectors that do not lie along the outcome's dimension alone.
            An empty tuple names none.
        coords: The labels of each dimension. The outcome's are 0, 1, … unless given.
    """

    posterior: Posterior
    variables: Sequence[Variable]
    params: Callable[[Params, Ops], Params]
    locate: Callable[[Params], Params]
    log_improper: Callable[[Params, Ops], Real]
    outcome: Outcome
    dims: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    coords: Mapping[str, Sequence[Hashable]] = field(default_factory=dict)


@runtime_checkable
class HasGenerative(Protocol):
    """Enough for `to_pymc`."""

    def generative(self, prior: Prior, grouped: bool | None) -> Generative: ...


def in_groups(grouped: bool | None, units: float, rows: int) -> bool:
    """Whether equal units share a row: as the user says, or else if that saves much."""
    if grouped is None and units > max(MOST_UNITS, 2 * rows):
        warn(
            f"The {units:,.0f} units are grouped into {rows:,} rows of equal ones, so LOO leaves out "
            "whole rows. Pass grouped=True to accept that, or grouped=False for one point a unit."
        )
        return True
    return bool(grouped)
