"""The inverse Gaussian's tails and quantiles, precise far out and at an infinite mean."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred.numerics import Array
from bayespred.numerics.ops import log1mexp, softplus
from bayespred.numerics.quantiles import solve_score

# These functions take t = log(x/λ) and drift = log(λ/μ), which is −∞ for an infinite mean.


def _ends(t: Array, drift: Array) -> tuple[Array, Array]:
    """a and b − a in F = Φ(a√2) + exp(2λ/μ) Φ(−b√2)."""
    t = np.clip(t, -700, 700)
    half_gap = np.exp(-t / 2) / np.sqrt(2)
    return np.expm1(np.minimum(t + drift, 700)) * half_gap, 2 * half_gap


def _smaller_tail(t: Array, drift: Array) -> tuple[Array, Array]:
    """Its log, and where it is the lower one."""
    a, gap = np.broadcast_arrays(*_ends(t, drift))
    low, tail = a < -0.5, np.empty(a.shape)
    below = a[low]
    tail[low] = np.log((special.erfcx(-below) + special.erfcx(below + gap[low])) / 2) - below**2
    tail[~low] = _upper_tail(a[~low], gap[~low])
    return tail, low


def logcdf(t: Array, drift: Array) -> Array:
    tail, low = _smaller_tail(t, drift)
    return np.where(low, tail, log1mexp(tail))


def logsf(t: Array, drift: Array) -> Array:
    tail, low = _smaller_tail(t, drift)
    return np.where(low, log1mexp(tail), tail)


def _upper_tail(a: Array, gap: Array) -> Array:
    middle = a + gap / 2
    # Where the two terms nearly cancel, their difference is the gap times the slope between them.
    slope = np.where(
        middle > 3e3, middle**-2, 2 - 2 * np.sqrt(np.pi) * middle * special.erfcx(middle)
    )
    close = gap < 1e-5 * np.maximum(1, middle)
    difference = np.where(
        close, gap * slope / np.sqrt(np.pi), special.erfcx(a) - special.erfcx(a + gap)
    )
    return np.log(difference / 2) - a * a


def quantile(z: Array, drift: Array) -> Array:
    """Standardized, so that it is close to z: t = spread·v − log(1 + λ/μ)."""

    def t_at(v: Array, drift: Array) -> Array:
        return v * np.exp(-softplus(drift) / 2) - softplus(drift)

    def logpdf(v: Array, drift: Array) -> Array:
        t = t_at(v, drift)
        return -(_ends(t, drift)[0] ** 2) - (t + softplus(drift) + np.log(2 * np.pi)) / 2

    return solve_score(
        lambda v, d: logcdf(t_at(v, d), d), lambda v, d: logsf(t_at(v, d), d), logpdf, z, drift
    )
