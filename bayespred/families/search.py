"""Maximum likelihood, possibly with a further term, over named parameters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from bayespred.numerics import Array, Params, ParamsLike, Real
from bayespred.numerics.climb import best_starts, climb
from bayespred.numerics.ops import Ops

#: (parameters (k,), the data set that each goes with (k,)) -> values (k,).
Objective = Callable[[Params, Array], Array]

#: Resampled fits stop at this Newton decrement; the step still taken squares it.
ROUGH, FINE = 1e-4, 1e-10


class SearchSpace(Protocol):
    """Coordinates of order one, in which a log-likelihood is smooth and has no bounds."""

    def point(self, params: Params) -> Array: ...

    def params(self, u: Array) -> Params: ...


class SearchAxis(Protocol):
    """A coordinate for maximizing over a shape, in which an end of its range is a turning point.

    `inverse` stops short of that point, since a search that began exactly on it could not leave.
    """

    def forward(self, u: Array, xp: Ops) -> tuple[Array, Real]: ...

    def inverse(self, value: Array) -> Array: ...


@dataclass(frozen=True)
class EndAtZero:
    """The shape is power · log(unit · |sinh u|), so its infinite end is at u = 0."""

    power: float
    unit: float = 1.0
    least: float = 0.1

    def forward(self, u: Array, xp: Ops) -> tuple[Array, float]:
        return self.power * np.log(self.unit * np.abs(np.sinh(u)) + 1e-90), 0.0

    def inverse(self, value: Array) -> Array:
        return np.maximum(np.arcsinh(np.exp(value / self.power) / self.unit), self.least)


@dataclass(frozen=True)
class Within:
    """The shape swings between ±`limit`."""

    limit: float

    def forward(self, u: Array, xp: Ops) -> tuple[Array, float]:
        return np.sinh(np.arcsinh(self.limit) * np.sin(u / 2)), 0.0

    def inverse(self, value: Array) -> Array:
        return 2 * np.arcsin(np.clip(np.arcsinh(value) / np.arcsinh(self.limit), -0.999, 0.999))


class Optimum(NamedTuple):
    """The best parameters that each search saw, which are a maximum where it `converged`."""

    params: Params
    value: Array
    converged: Array


def search(
    objective: Objective,
    space: SearchSpace,
    starts: Sequence[ParamsLike],
    size: int,
    tolerance: float,
) -> Optimum:
    """Maximize `size` objectives, each from the best of `starts`."""

    def function(point: Array, which: Array) -> Array:
        return objective(space.params(point), which)

    points = np.array([space.point(spread_over(start, size)) for start in starts])
    top = climb(function, best_starts(function, points), tolerance)
    return Optimum(space.params(top.point), top.value, top.converged)


def spread_over(params: ParamsLike, size: int) -> Params:
    return {name: np.broadcast_to(np.asarray(v, float), size) for name, v in params.items()}
