"""Gradients and Hessians by central differences, from one batch of function values."""

from __future__ import annotations

from functools import cache
from itertools import combinations

import numpy as np

from bayespred.numerics import Array


@cache
def stencil(dimension: int, spacing: float) -> Array:
    """Offsets (d, m): none, then a step along each axis and each pair of axes, then those reversed."""
    axes = np.eye(dimension)
    steps = np.array([*axes, *(a + b for a, b in combinations(axes, 2))]).T
    return spacing * np.hstack([np.zeros((dimension, 1)), steps, -steps])


def derivatives(values: Array, dimension: int, spacing: float) -> tuple[Array, Array]:
    """The gradient (d, ...) and Hessian (d, d, ...) from values (m, ...) on the `stencil`."""
    forward, backward = values[1:].reshape(2, -1, *values.shape[1:])
    second = (forward + backward - 2 * values[0]) / spacing**2
    hessian = np.empty((dimension, dimension, *values.shape[1:]))
    hessian[np.diag_indices(dimension)] = second[:dimension]
    for (i, j), both in zip(combinations(range(dimension), 2), second[dimension:], strict=True):
        hessian[i, j] = hessian[j, i] = (both - second[i] - second[j]) / 2
    return (forward - backward)[:dimension] / (2 * spacing), hessian


def decomposable(hessian: Array) -> Array:
    """Which Hessians (d, d, ...) LAPACK can take. Beside a cliff they are finite, but too vast for it."""
    return np.asarray((np.abs(hessian) < 1e100).all(axis=(0, 1)))
