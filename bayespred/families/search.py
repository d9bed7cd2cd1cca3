"""Maximum likelihood, possibly with a further term, over named parameters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bayespred.numerics import Array, Params, ParamsLike
from bayespred.numerics.climb import climb

#: (parameters (k,), the data set that each goes with (k,)) -> values (k,).
Objective = Callable[[Params, Array], Array]

#: Resampled fits stop at this Newton decrement; the step still taken squares it.
ROUGH, FINE = 1e-4, 1e-10


class SearchSpace(Protocol):
    """Coordinates of order one, in which a log-likelihood is smooth and has no bounds."""

    def point(self, params: Params) -> Array: ...

    def params(self, u: Array) -> Params: ...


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
    everyone = np.arange(size)
    chosen = np.zeros(size, int)
    if len(starts) > 1:
        heights = function(np.hstack(list(points)), np.tile(everyone, len(starts)))
        chosen = np.nan_to_num(heights, nan=-np.inf).reshape(-1, size).argmax(axis=0)
    top = climb(function, points[chosen, :, everyone].T, tolerance)
    return Optimum(space.params(top.point), top.value, top.converged)


def spread_over(params: ParamsLike, size: int) -> Params:
    return {name: np.broadcast_to(np.asarray(v, float), size) for name, v in params.items()}
