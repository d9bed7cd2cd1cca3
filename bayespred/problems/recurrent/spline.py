"""A basis of natural cubic splines for the log rate, ordered from smooth to rough.

Knots are evenly spaced in s = log(1 + 9x)/log 10, for ages x in spans: closer at young ages, where
rates change fastest and most units are seen. Past the span the log rate is straight in s, so
the rate goes on as a power of age.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from bayespred.numerics import Array


def position(x: Array) -> Array:
    return np.log10(1 + 9 * x)


def cardinal(s: Array, order: int) -> Array:
    """(order, points): the splines that are 1 at one knot after the first, and 0 at the others."""
    knots = np.linspace(0, 1, order + 1)

    def truncated_powers(at: Array) -> Array:
        inside = np.minimum(at, 1)
        cubes = [
            np.maximum(inside - k, 0) ** 3 / (1 - k) + 3 * (1 - k) * (at - inside)
            for k in knots[:-1]
        ]
        return np.array([at, *(cube - cubes[-1] for cube in cubes[:-1])])

    return np.linalg.solve(truncated_powers(knots[1:]), truncated_powers(s))


@cache
def rotation(order: int) -> tuple[Array, Array, Array]:
    """From coefficients to the values at the knots; the inverse; and the `cardinal` means.

    The coefficients' splines are orthonormal over the span, and uncorrelated in roughness.
    """
    from scipy import linalg

    values = cardinal((np.arange(400) + 0.5) / 400, order)
    bends = np.diff(values, 2) * 400**2
    to_knots = linalg.eigh(bends @ bends.T / 400, np.atleast_2d(np.cov(values)))[1]
    to_knots *= np.sign(to_knots[-1])
    return to_knots, np.linalg.inv(to_knots), values.mean(axis=1)
