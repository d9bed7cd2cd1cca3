"""The standardized log-gamma distribution, smooth through λ = 0, where it is the normal.

W = log(λ²G)/λ, with G a gamma variate of shape 1/λ². Its mode is 0, and −W has the shape −λ.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred.numerics import Array
from bayespred.numerics.ops import NUMPY, Ops, log1mexp
from bayespred.numerics.quantiles import interpolated, solve_score

#: Below this |λ| a saddlepoint formula, whose error is of order λ³/500, replaces the gamma function.
_NEAR_NORMAL = 0.004
_UNDERFLOW = -650.0


def excess(x: Array, xp: Ops = NUMPY) -> Array:
    """(eˣ − 1 − x)/x², which is 1/2 at 0."""
    small = xp.absolute(x) < 0.03
    safe = xp.where(small, 1.0, xp.minimum(x, 600.0))
    series = 1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))
    return xp.where(small, series, (xp.expm1(safe) - safe) / safe**2)


def stirling(inverse: Array, xp: Ops = NUMPY) -> Array:
    """What Stirling's formula leaves out of log Γ(1/inverse)."""
    small, square = inverse < 0.06, inverse**2
    k = 1 / xp.where(small, 1.0, inverse)
    series = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    return xp.where(
        small, series, xp.gammaln(k) - (k - 0.5) * xp.log(k) + k - np.log(2 * np.pi) / 2
    )


def logpdf(w: Array, lam: Array, xp: Ops = NUMPY) -> Array:
    return -(w**2) * excess(lam * w, xp) - (stirling(lam**2, xp) + np.log(2 * np.pi) / 2)


def logcdf(w: Array, lam: Array) -> Array:
    w, lam = np.broadcast_arrays(np.asarray(w, float), lam)
    near = np.abs(lam) < _NEAR_NORMAL
    safe = np.where(near, 1.0, lam)
    tail = _outer_tail(safe**-2, safe * w)
    # At the mode, the tail computed is the gamma variate's upper one.
    result = np.where((w < 0) | ((w == 0) & (safe < 0)), tail, log1mexp(tail))
    if near.any():
        result[near] = _saddlepoint(w[near], lam[near])
    return result


def logsf(w: Array, lam: Array) -> Array:
    return logcdf(-w, -lam)


def _outer_tail(k: Array, t: Array) -> Array:
    """The log chance that a gamma variate of shape k is beyond k·eᵗ, on the side away from k."""
    x, low = k * np.exp(t), t < 0
    tail = np.empty(t.shape)
    tail[low], tail[~low] = special.gammainc(k[low], x[low]), special.gammaincc(k[~low], x[~low])
    tail = np.array(np.log(np.minimum(tail, 1)))
    if (lost := (tail < _UNDERFLOW) | (x < 1e-290)).any():
        k, t, x, low = k[lost], t[lost], np.minimum(x[lost], 1e300), low[lost]
        series = special.hyp1f1(1, k + 1, np.where(low, x, 0)) / k
        fraction = x + 9 - k
        for j in (4, 3, 2, 1):
            fraction = x + 2 * j - 1 - k - j * (j - k) / fraction
        front = k * (t + np.log(k)) - x - special.gammaln(k)
        tail[lost] = np.where(
            t == np.inf, -np.inf, front + np.log(np.where(low, series, 1 / fraction))
        )
    return tail


def _saddlepoint(w: Array, lam: Array) -> Array:
    x = np.clip(lam * np.nan_to_num(w), -1e100, 600)
    root = w * np.sqrt(2 * excess(x))
    ratio = special.exprel(x) / np.sqrt(2 * excess(x))
    shift = np.where(np.abs(x) < 1e-3, lam * (1 / 3 - x / 36), np.log(ratio) / root)
    return special.log_ndtr(root + shift)


def quantile(z: Array, lam: Array) -> Array:
    """The value whose normal score is `z`."""
    return interpolated(_quantile, z, lam)


def _quantile(z: Array, lam: Array) -> Array:
    usual = (np.abs(lam) >= _NEAR_NORMAL) & (np.abs(z) < 35)
    safe = np.where(usual, lam, 1.0)
    k, score = safe**-2, np.where(usual, z * np.sign(safe), 0.0)
    x, low, tail = np.empty(z.shape), score < 0, special.ndtr(-np.abs(score))
    x[low], x[~low] = (
        special.gammaincinv(k[low], tail[low]),
        special.gammainccinv(k[~low], tail[~low]),
    )
    # Where the gamma variate underflows, the first term of its cdf's series is exact.
    tiny = (special.log_ndtr(score) + special.gammaln(k + 1)) / k
    w = np.where(tiny < -40, tiny - np.log(k), np.log(x / k)) / safe
    if not usual.all():
        w[~usual] = solve_score(logcdf, logsf, logpdf, z[~usual], lam[~usual])
    return w


def log_mgf(t: Array, lam: Array) -> Array:
    """log E exp(tW), infinite unless tλ > −1."""
    x = np.multiply(t, lam)
    grown = np.log1p(x)
    value = (t * np.where(x == 0, 1, grown / x)) ** 2 * (1 + x) * excess(-grown) - grown / 2
    return np.where(x > -1, value + stirling(lam**2 / (1 + x)) - stirling(lam**2), np.inf)
