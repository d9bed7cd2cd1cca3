"""Differences of polygamma functions from their leading terms, without cancellation; a fixed rule."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred.numerics import Array


def trigamma_excess(shape: Array) -> Array:
    """ψ′(α) − 1/α as a sum of positive terms, so it is accurate for every α and works in PyTensor."""
    z = 1 / (shape + 10)
    series = z**2 * (1 / 2 + z * (1 / 6 - z**2 * (1 / 30 - z**2 * (1 / 42 - z**2 / 30))))
    return sum((1 / ((shape + j) ** 2 * (shape + j + 1)) for j in range(10)), series)


def digamma_shortfall(shape: Array) -> Array:
    """log α − ψ(α)."""
    z = 1 / shape
    return np.where(
        shape > 300, z / 2 + z**2 / 12 - z**4 / 120, np.log(shape) - special.digamma(shape)
    )


def _tanh_sinh() -> tuple[Array, Array]:
    steps = np.linspace(-2.7, 2.7, 25)
    nodes = special.expit(np.pi * np.sinh(steps))
    weights = np.cosh(steps) * nodes * (1 - nodes)
    return nodes, weights / weights.sum()


#: Nodes and weights on (0, 1), which a steep or singular end does not upset.
TANH_SINH = _tanh_sinh()
