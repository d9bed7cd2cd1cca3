"""The exact distribution of a sum of independent binomial, Poisson or negative binomial counts.

A term with mean m has the generating function (1 + p(z − 1))^(m/p): binomial for 0 < p ≤ 1,
Poisson in the limit p = 0, and negative binomial with variance m(1 − p) for p < 0. The product
is inverted by FFT on a window around each draw's own mean, sized from a tail bound so that
nothing wraps round. The recursion from P(0) would underflow for a real fleet.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayespred.errors import InferenceError
from bayespred.numerics import BLOCK, Array, blocks
from bayespred.numerics.roots import solve_increasing
from bayespred.predictive.discrete import check_support

#: Stands for p = 0, at which the formulas are 0/0.
POISSON = -1e-100
#: The most probabilities in the tables of all draws together: a minute or two of work.
MAX_TABULATED = 2e9

#: Probability and Fourier terms below exp(−_DEPTH), about 1e-13, are left out.
_DEPTH = 30.0
_SERIES_RATIO, _SERIES_TERMS, _SERIES_FROM = 0.25, 20, 12


def check_work(values: float) -> None:
    if not values <= MAX_TABULATED:
        raise InferenceError(
            f"The count's distribution needs {values:.2g} probabilities over all values of the "
            f"parameters, and the limit is {MAX_TABULATED:.0e}: predict a smaller group or a "
            "shorter time."
        )


def windows(means: Array, p: Array) -> tuple[Array, Array, Array, Array]:
    """For terms of shape (terms, draws), each table's width and first value, the variance and odds."""
    mean, variance = means.sum(axis=0), (means * (1 - p)).sum(axis=0)
    odds = np.where(means > 0, -p, 0).max(axis=0, initial=0)
    # Bernstein's bound; a negative binomial's right tail is sub-gamma with scale 1 + odds.
    spread = np.sqrt(2 * _DEPTH * np.maximum(variance, 0))
    first = np.maximum(np.floor(mean - spread - _DEPTH / 1.5), 0)
    last = mean + spread + _DEPTH * np.where(odds > 1e-9, 1 + odds, 1 / 1.5)
    check_support((last - first).max())
    return 2 ** np.ceil(np.log2(last - first + 1)).astype(int), first, variance, odds


def tables(means: Array, p: Array) -> Iterator[tuple[Array, Array, Array]]:
    """For terms of shape (terms, draws), yield draw indices, first values, and pmfs by row."""
    widths, first, variance, odds = windows(means, p)
    check_work(widths.sum())
    # Beyond 1 − cos ω = reach the characteristic function is negligible.
    burst = np.maximum(odds * (1 + odds), 1e-12)
    reach = np.minimum(np.expm1(2 * _DEPTH * burst / np.maximum(variance, 1e-9)) / (2 * burst), 2)
    cutoff = np.arccos(1 - reach)
    for width in np.unique(widths):
        group = np.flatnonzero(widths == width)
        for part in blocks(group.size, max(width, 4 * len(means)), 2 * BLOCK):
            draws = group[part]
            angles = 2 * np.pi / width * np.arange(int(cutoff[draws].max() * width / 2 / np.pi) + 1)
            log_cf = _log_characteristic(means[:, draws], p[:, draws], angles, width)
            shifted = np.exp(log_cf - 1j * np.outer(first[draws], angles))
            yield (
                draws,
                first[draws].astype(int),
                np.maximum(np.fft.irfft(shifted.conj(), width), 0),
            )


def _log_characteristic(means: Array, p: Array, angles: Array, width: int) -> Array:
    """Σ (m/p) log(1 + p(e^{iω} − 1)), of shape (draws, angles)."""
    versine, sine = 2 * np.sin(angles / 2) ** 2, np.sin(angles)
    total = np.zeros((means.shape[1], angles.size), complex)
    # Many terms of small p share a power series, at a cost that does not grow with the angles.
    ratios = np.abs(p).max(axis=1, initial=0) * np.sqrt(2 * versine[-1])
    small = ratios <= _SERIES_RATIO
    if small.sum() >= _SERIES_FROM:
        term, ratio, sums = means[small], -p[small], []
        # A smaller ratio reaches the same precision in fewer terms.
        needed = _SERIES_TERMS * np.log(_SERIES_RATIO) / np.log(ratios[small].max() + 1e-300)
        for order in range(1, min(int(needed) + 2, _SERIES_TERMS) + 1):
            sums.append(term.sum(axis=0) / order)
            term *= ratio
        total += np.transpose(sums) @ (1j * sine - versine) ** np.arange(1, len(sums) + 1)[:, None]
        means, p = means[~small], p[~small]
    clustered = p.max(axis=1, initial=0) <= 0
    if clustered.sum() * angles.size > width / 2 + 8 * clustered.sum():
        total += _series_in_z(means[clustered], p[clustered], width)[:, : angles.size]
        means, p = means[~clustered], p[~clustered]
    for part in blocks(len(means), total.size):
        chance = np.where(np.abs(p[part]) < -POISSON, POISSON, p[part])[:, :, None]
        trials = means[part] / chance[:, :, 0]
        shrink = np.log1p(np.maximum(-2 * chance * (1 - chance) * versine, -1 + 1e-16))
        turn = np.arctan2(chance * sine, 1 - chance * versine)
        total.real += np.einsum("ij,ijk->jk", trials / 2, shrink)
        total.imag += np.einsum("ij,ijk->jk", trials, turn)
    return total


def _series_in_z(means: Array, p: Array, width: int) -> Array:
    """A negative binomial is a Poisson number of logarithmic clusters: log G = Σ hₖ (zᵏ − 1).

    The rates hₖ add over the terms, so no logarithm is taken per term and angle. Clusters larger
    than the table are negligible, since it was sized from the same tail.
    """
    ratio = np.where(means > 0, -p / (1 - p), 0).T
    needed = (_DEPTH + 4 + np.log1p(means.sum(axis=0).max())) / -np.log(max(ratio.max(), 1e-30))
    side = int(np.sqrt(min(needed, width))) + 1
    # With k − 1 = side × i + j, the sums of powers are one matrix product for each draw.
    fine = ratio[:, :, None] ** np.arange(side)
    coarse = (means / (1 - p)).T[:, :, None] * (ratio[:, :, None] ** side) ** np.arange(side)
    sums = (coarse.mT @ fine).reshape(len(ratio), -1)[:, : width - 1]
    rates = np.zeros((len(ratio), width))
    rates[:, 1 : sums.shape[1] + 1] = sums / np.arange(1, sums.shape[1] + 1)
    # Summing by parts takes out the factor z − 1, so nothing cancels at small angles.
    tails = np.cumsum(rates[:, :0:-1], axis=1)[:, ::-1]
    step = np.expm1(2j * np.pi / width * np.arange(width // 2 + 1))
    return step * np.fft.rfft(tails, width).conj()


def log_masses(
    means: Array, p: Array, y: Array, widest: float = np.inf
) -> tuple[Array, Array, Array]:
    """log P(Y < y), log P(Y = y) and log P(Y > y) for one y per draw, however far out.

    Tilting by e^{sY} moves the mean to y and leaves a sum of the same kind, whose table is
    accurate there; P(k) is then the tilted mass times exp(K(s) − sk), K the cumulant function.
    Where that table would be wider than `widest`, a normal curve stands in for it.
    """
    # A binomial stays one however small its p, and an empty term must not lift the ceiling.
    p = np.where(means > 0, np.where(p > 0, np.minimum(p, 1 - 1e-15), np.minimum(p, POISSON)), 0.5)
    most = np.where((p > 0).all(axis=0), (means / p).sum(axis=0), np.inf)
    goal = np.log(np.maximum(np.minimum(y, most - 0.5), np.minimum(0.5, most / 2)))

    def tilt(s: Array) -> tuple[Array, Array]:
        factor = 1 / (p + (1 - p) * np.exp(-s))
        return means * factor, p * factor

    def gap(s: Array) -> tuple[Array, Array]:
        tilted, chance = tilt(s)
        mean = tilted.sum(axis=0)
        return (np.log(mean) - goal) / 1e3, (tilted * (1 - chance)).sum(axis=0) / mean / 1e3

    odds = np.where(means > 0, -p, 0).max(axis=0, initial=0)
    steepest = np.minimum(np.log1p(1 / odds) * (1 - 1e-9), 250.0)
    s = solve_increasing(gap, np.full(y.shape, -250.0), steepest, np.zeros(y.shape))
    s = np.where(means.sum(axis=0) > 0, s, 0.0)
    growth = np.where(p > 0.5, np.log(1 - p + p * np.exp(s)), np.log1p(p * np.expm1(s)))
    rising, (tilted, chance) = (s > 0) & (y > 0), tilt(s)
    spread = np.sqrt((tilted * (1 - chance)).sum(axis=0))
    at, beyond = (
        1 / (np.sqrt(2 * np.pi) * spread),
        special.erfcx(np.abs(s) * spread / np.sqrt(2)) / 2,
    )
    narrow = np.flatnonzero(~(16 * spread - _DEPTH * chance.min(axis=0, initial=0) > widest))
    for rows, first, pmf in tables(tilted[:, narrow], chance[:, narrow]) if narrow.size else ():
        draws = narrow[rows]
        steps = first[:, None] + np.arange(pmf.shape[1]) - y[draws, None]
        outward = np.where(rising[draws, None], steps > 0, steps < 0)
        outward &= steps + y[draws, None] <= most[draws, None] + 0.5
        at[draws] = (pmf * (steps == 0)).sum(axis=1)
        beyond[draws] = np.where(outward, pmf * np.exp(-s[draws, None] * steps), 0).sum(axis=1)
    untilt = (means / p * growth).sum(axis=0) - s * y
    at, beyond = np.log(at) + untilt, np.log(beyond) + untilt
    rest = np.log(-special.expm1(np.minimum(np.logaddexp(at, beyond), 0)))
    return np.where(rising, rest, beyond), at, np.where(rising, beyond, rest)
