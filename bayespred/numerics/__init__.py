"""Array types and numerical routines that know nothing of statistics' vocabulary."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: An array, or one number that broadcasts like one.
Real: TypeAlias = Array | float
#: Some of the draws or data sets: positions, a mask or a slice.
Index: TypeAlias = Array | slice | list[int]
#: Parameter name to its values, one per draw.
Params: TypeAlias = dict[str, Array]
#: The same where one number may stand for each parameter, as an estimate does.
ParamsLike: TypeAlias = Mapping[str, Real]
Seed: TypeAlias = int | np.random.Generator | None

#: Elements per block of batched work: a few temporaries of this size stay in the CPU's cache.
BLOCK = 1 << 16

_P = ParamSpec("_P")
_T = TypeVar("_T")


def quiet(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Silence NumPy's floating-point warnings: in log space, log(0) and exp(800) are routine."""

    @functools.wraps(function)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def blocks(size: int, width: int, budget: int = BLOCK) -> Iterator[slice]:
    """Split `size` items of `width` elements each into slices of about `budget` elements."""
    step = max(1, budget // max(1, width))
    for start in range(0, size, step):
        yield slice(start, min(size, start + step))


def take(params: Params, index: Index) -> Params:
    """The draws at `index`."""
    return {name: values[index] for name, values in params.items()}


def one_draw(params: ParamsLike) -> Params:
    """Scalar parameters as a batch of one draw."""
    return {name: np.atleast_1d(np.asarray(value, float)) for name, value in params.items()}


def as_arrays(params: ParamsLike) -> Params:
    """Scalar parameters as arrays of no dimension, which broadcast against any draws."""
    return {name: np.asarray(value, float) for name, value in params.items()}


def draw_count(params: Params) -> int:
    return len(next(iter(params.values())))


def stratified_levels(size: int, rng: np.random.Generator) -> Array:
    """One uniform draw from each of `size` equal parts of (0, 1), in random order."""
    return (rng.permutation(size) + rng.random(size)) / size


def weighted_quantile(values: Array, weights: Array, p: Real) -> Array:
    """Quantiles of weighted points, interpolated between the midpoints of the cdf's steps."""
    order = np.argsort(values)
    # A point of no weight has no step, and must not be interpolated towards.
    order = order[weights[order] > 0]
    weights = weights[order]
    midpoints = (np.cumsum(weights) - weights / 2) / weights.sum()
    return np.asarray(np.interp(p, midpoints, values[order]))
