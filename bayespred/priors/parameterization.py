"""Unconstrained coordinates for a model's parameters, together with the prior on them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from bayespred.errors import DataError
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.beliefs import Belief
from bayespred.priors.domains import Link


@dataclass(frozen=True)
class Parameterization:
    """Where quadrature and NUTS work.

    Attributes:
        evaluate: `(u, constants, xp)` to the parameters and the log prior density of `u`,
            Jacobian included. `u[i]` is the i-th coordinate.
        start: A point of fair posterior density.
        scale: Rough posterior standard deviations of the coordinates.
        constants: Every number that depends on the data. A compiled model is reused for other
            data by swapping these, so `evaluate` must not close over any.
        key: Equal for parameterizations whose `evaluate` is the same function; None forbids reuse.
        notes: What a user should know about the prior, for `Fit.diagnostics`.
        values: From `u` to the parameters alone, where the prior is dear to evaluate.
    """

    evaluate: Callable[[Array, Params, Ops], tuple[Params, Real]]
    start: Array
    scale: Array
    constants: Params = field(default_factory=dict)
    key: Hashable = None
    notes: Mapping[str, object] = field(default_factory=dict)
    values: Callable[[Array], Params] | None = None


@dataclass(frozen=True)
class Transform:
    """A smooth map from the real line onto (low, high), either of which may be infinite."""

    low: float = -np.inf
    high: float = np.inf

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.low) or np.isfinite(self.high))

    def forward(self, u: Array, xp: Ops) -> tuple[Array, Real]:
        """The value at `u`, and the log of the map's slope."""
        if np.isfinite(self.low) and np.isfinite(self.high):
            width = self.high - self.low
            return self.low + width * xp.sigmoid(u), np.log(width) - xp.softplus(u) - xp.softplus(
                -u
            )
        if np.isfinite(self.low):
            return self.low + xp.softplus(u), -xp.softplus(-u)
        if np.isfinite(self.high):
            return self.high - xp.softplus(-u), -xp.softplus(u)
        return u, 0.0

    def inverse(self, value: Array, xp: Ops = NUMPY) -> Array:
        def unsoften(gap: Array) -> Array:
            return gap + xp.log(-xp.expm1(-gap))

        if np.isfinite(self.low) and np.isfinite(self.high):
            return xp.log(value - self.low) - xp.log(self.high - value)
        if np.isfinite(self.low):
            return unsoften(value - self.low)
        return -unsoften(self.high - value) if np.isfinite(self.high) else value

    def start(self, estimate: float, error: float) -> tuple[float, float]:
        """A value inside the range, and its standard error, as a start and a scale for `u`."""
        beyond = min(estimate + error, (estimate + self.high) / 2)
        start, end = self.inverse(np.array([estimate, beyond]))
        return start, end - start


@dataclass(frozen=True)
class Coordinate:
    """A belief about a quantity, restated for the unconstrained coordinate w that `link` gives it.

    The part of a belief that lies outside the quantity's range is cut off.
    """

    belief: Belief
    link: Link
    #: Limits on w beyond those of the belief and the link.
    within: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def of(cls, belief: Belief, name: str, link: Link | int) -> Coordinate:
        """A number stands for `Link(power)`."""
        link = link if isinstance(link, Link) else Link(link)
        low, high = link.range
        if not low < belief.ppf(0.5) < high:
            kind = "between 0 and 1" if high == 1 else "positive"
            raise DataError(
                f"{name} is {kind}, but half or more of its prior {belief!r} is not: "
                f"use a distribution on {'(0, 1)' if high == 1 else 'positive values'}."
            )
        return cls(belief.on_range(low, high), link)

    @property
    def transform(self) -> Transform:
        ends = np.clip(self.link.free(np.array(self.belief.support(), float)), *self.within)
        return Transform(*sorted(ends.tolist()))

    def logpdf(self, w: Array, xp: Ops) -> Array:
        value = self.link.value(w, xp)
        return xp.prior_logpdf(self.belief, value) + self.link.log_slope(value, xp)

    def at(self, u: Array, xp: Ops) -> tuple[Array, Array]:
        """w at the unconstrained `u`, and the log prior density of `u`, Jacobian included."""
        w, log_slope = self.transform.forward(u, xp)
        return w, self.logpdf(w, xp) + log_slope

    def start(self, estimate: float, error: float) -> tuple[float, float]:
        """A start and a scale for `u`: from an estimate of w and its error, if the belief allows it."""
        transform = self.transform
        if not transform.low < estimate < transform.high:
            return float(transform.inverse(self.link.free(self.belief.ppf(0.5)))), 0.1
        return transform.start(estimate, error)

    def middle(self) -> tuple[float, float]:
        """The prior median of w, and a rough standard deviation."""
        median, upper = self.link.free(self.belief.ppf([0.5, 0.84]))
        return float(median), float(abs(upper - median))

    def unconstrained_middle(self) -> tuple[float, float]:
        """The same for the unconstrained coordinate of `transform`."""
        median, upper = self.transform.inverse(self.link.free(self.belief.ppf([0.5, 0.84])))
        return float(median), float(abs(upper - median))


def from_domains(
    domains: Mapping[str, Link],
    beliefs: Mapping[str, Belief],
    guesses: Mapping[str, tuple[float, float]],
) -> Parameterization:
    """Independent priors on named parameters, whose coordinates follow from their domains.

    `guesses` are each parameter's estimate and standard error, on the scale of its link.
    """
    coordinates = {name: Coordinate.of(beliefs[name], name, link) for name, link in domains.items()}

    def evaluate(u: Array, constants: Params, xp: Ops) -> tuple[Params, Real]:
        params, densities = {}, []
        for place, (name, coordinate) in enumerate(coordinates.items()):
            w, density = coordinate.at(u[place], xp)
            params[name] = coordinate.link.value(w, xp)
            densities.append(density)
        return params, sum(densities)

    start, scale = np.array([c.start(*guesses[name]) for name, c in coordinates.items()]).T
    return Parameterization(evaluate, start, scale, key=tuple(coordinates.items()))
