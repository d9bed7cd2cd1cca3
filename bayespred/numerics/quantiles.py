"""Quantiles of standardized distributions that have a shape and no closed-form inverse."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bayespred.numerics import Array, Real
from bayespred.numerics.roots import solve_increasing

#: (a normal score or a standardized value, the shape) -> values, elementwise.
Shaped = Callable[[Array, Array], Array]

_DEGREE, _WORTHWHILE, _BULK = 47, 300, 5.5
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))


def solve_score(logcdf: Shaped, logsf: Shaped, logpdf: Shaped, z: Array, shape: Array) -> Array:
    """The values whose normal scores are `z`. On that scale the cdf is nearly a straight line."""
    sign = np.where(z < 0, 1.0, -1.0)

    def gap(value: Array) -> tuple[Array, Array]:
        tail = np.empty(z.shape)
        for side, function in ((sign > 0, logcdf), (sign < 0, logsf)):
            tail[side] = function(value[side], shape[side])
        score = sign * special.ndtri_exp(tail)
        slope = np.sqrt(2 * np.pi) * np.exp(logpdf(value, shape) + score**2 / 2)
        size = np.maximum(1, np.abs(z) / 30)
        return (score - z) / size, slope / size

    far = np.full(z.shape, 1e12)
    return solve_increasing(gap, -far, far, np.clip(z, -3, 3))


def interpolated(quantile: Shaped, z: Real, shape: Array) -> Array:
    """`quantile(z, shape)`, by a polynomial where one argument alone takes many values.

    Simulation asks for many scores at one shape, and a predictive for one score at many shapes.
    Either way 48 true inversions give about twelve digits; where they do not, all are done.
    """
    z, shape = np.asarray(z, float), np.asarray(shape, float)
    every_z, every_shape = np.broadcast_arrays(z, shape)
    result, left = np.array(every_z), np.isfinite(every_z)
    if z.size > _WORTHWHILE and (shape == shape.flat[0]).all():
        bulk = np.abs(every_z) < _BULK
        series = _series(quantile(_BULK * _NODES, np.full(_NODES.size, shape.flat[0])))
        if series is not None:
            result[bulk], left = chebyshev.chebval(every_z[bulk] / _BULK, series), left & ~bulk
    elif shape.ndim == 1 and shape.size > _WORTHWHILE and z.shape[-1:] in ((), (1,)) and left.all():
        middle, half = (shape.max() + shape.min()) / 2, max(np.ptp(shape) / 2, 1e-9)
        if np.isfinite(half):
            scores, shapes = np.broadcast_arrays(z.ravel(), middle + half * _NODES[:, None])
            series = _series(quantile(scores.ravel(), shapes.ravel()).reshape(scores.shape))
            if series is not None:
                return chebyshev.chebval((shape - middle) / half, series).reshape(result.shape)
    if left.any():
        result[left] = quantile(every_z[left], every_shape[left])
    return result


def _series(values: Array) -> Array | None:
    series = _TO_COEFFICIENTS @ values
    needed = ~(np.abs(series) < 1e-10).reshape(_NODES.size, -1).all(axis=1)
    return None if needed[-4:].any() else series[: np.flatnonzero(needed).max(initial=0) + 3]
