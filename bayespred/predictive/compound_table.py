"""The cdf of a sum of N independent costs, tabulated by FFT.

One grid cannot both reach the end of a long tail and resolve a typical cost. So the table is
made in windows, each a fraction of the one before, and each total is read from the finest that
holds it.
"""

from __future__ import annotations

import numpy as np

from bayespred.errors import InferenceError
from bayespred.numerics import BLOCK, Array, blocks

#: The chance that is allowed to lie outside the tabulated range.
OUTSIDE = 1e-7
_LEAST_CELLS, _USUAL_CELLS, _MOST_CELLS = 1 << 16, 1 << 18, 1 << 22
_ZOOM = 16
_VANISHED = 1e-13
#: Totals beyond a window wrap round into it. Exponential tilting shrinks them by e to this power.
_TILT = 18.0


def tabulate_total(
    claims: Array, pmf: Array, costs: Array, weights: Array, nothing: float
) -> tuple[Array, Array]:
    """Increasing edges from 0, and the total's cdf there.

    The count takes the consecutive values `claims` with chances `pmf`, a cost takes the rising
    values `costs` with chances `weights`, and the total is zero with chance `nothing`.
    """
    expected = max(1.0, float(pmf @ claims))
    costs = np.minimum(costs, _quantile(costs, weights, 1 - OUTSIDE / expected))
    low = _least_total(claims[0], costs, weights)
    highest = claims[-1] * (weights @ costs) + 7 * np.sqrt(claims[-1] * (weights @ costs**2))
    reach = highest + 2 * costs[-1] - low
    if not np.isfinite(reach):
        raise InferenceError(
            "The severity's tail is too long to add up: cap the cost, as a policy's limit would."
        )
    paid = costs > 0
    if not paid.any():
        return np.array([0.0, 1.0]), np.ones(2)
    if (cents := _common_cents(costs)) and 100 * reach / cents < _USUAL_CELLS:
        # Every total is a multiple of one amount, so the cdf is exact, and rises in steps.
        start, cells = int(100 * low / cents), 2 << int(np.log2(100 * reach / cents + 1))
        masses = _window(claims, pmf, np.rint(100 * costs / cents), weights, start, cells, 0.0)
        steps = np.clip(np.maximum.accumulate(np.cumsum(masses)), nothing, 1.0)
        totals = (start + np.arange(cells)) * cents / 100
        return np.append(0, totals.repeat(2)), np.append(nothing, steps).repeat(2)[:-1]
    small, median = (_quantile(costs[paid], weights[paid], p) for p in (0.05, 0.5))
    fine_step = min(median / 100, small / 10)
    # Rounding each cost to the grid adds noise that grows as the root of their number.
    enough = np.clip(8000 * np.sqrt(expected), _LEAST_CELLS, _MOST_CELLS)
    edges, table, tilt = np.empty(0), np.empty(0), 0.0
    while True:
        # Undoing a tilt magnifies rounding error, so only the lower half of such a window is kept.
        span = 2 * reach if tilt else reach
        wanted = span / fine_step
        cells = 1 << int(
            np.ceil(np.log2(max(wanted, enough) if wanted <= _USUAL_CELLS else enough))
        )
        step = span / cells
        start = int(max(0.0, low / step - min(3.5 * np.sqrt(claims[-1]), cells / 8)))
        masses = _window(claims, pmf, costs / step, weights, start, cells, tilt / cells)
        masses = masses[: cells // 2] if tilt else masses
        finer = (start + 0.5 + np.arange(masses.size)) * step
        beyond = edges > finer[-1]
        edges, table = np.append(finer, edges[beyond]), np.append(np.cumsum(masses), table[beyond])
        reach, tilt = reach / _ZOOM, _TILT
        if step <= fine_step or np.interp(low + reach, edges, table) - nothing < 10 * OUTSIDE:
            break
    table = np.clip(np.maximum.accumulate(table), nothing, 1.0)
    return np.append(0, edges), np.append(nothing, table)


def _common_cents(costs: Array) -> int:
    """The greatest number of hundredths that divides every cost; 0 if they are not whole ones."""
    cents = np.rint(100 * costs)
    whole = cents[-1] < 2**53 and np.allclose(100 * costs, cents, rtol=1e-12, atol=0)
    return int(np.gcd.reduce(cents.astype(np.int64))) if whole else 0


def _quantile(costs: Array, weights: Array, p: float) -> float:
    place = int(np.searchsorted(np.cumsum(weights), p * weights.sum()))
    return costs[min(place, costs.size - 1)]


def _least_total(claims: float, costs: Array, weights: Array) -> float:
    """A total that so many claims fall short of with a chance under e^−24.

    A sum of positive terms has a lower tail no heavier than a normal's with their mean square.
    That holds with the costs capped anywhere, so the best cap is taken.
    """
    above = weights.sum() - np.cumsum(weights)
    mean, square = (np.cumsum(weights * costs**k) + np.maximum(above, 0) * costs**k for k in (1, 2))
    return max(0.0, float(np.max(claims * mean - 7 * np.sqrt(claims * square))))


def _window(
    claims: Array, pmf: Array, costs: Array, weights: Array, start: int, cells: int, tilt: float
) -> Array:
    """The chances of the totals start, start + 1, …, for costs in units of one cell."""
    # Sharing each cost between its two neighbouring cells keeps the mean.
    below, share = np.divmod(costs, 1)
    binned = sum(
        np.bincount((cell % cells).astype(int), weights * part * np.exp(-tilt * cell), cells)
        for cell, part in ((below, 1 - share), (below + 1, share))
    )
    z = np.fft.rfft(binned)
    first = np.exp(claims[0] * np.log(z + 1e-300) + tilt * start)
    # The transform knows totals only modulo the span, so turn the table to begin at `start`.
    masses = np.roll(np.fft.irfft(_polynomial(z, first, pmf), cells), -start % cells)
    return masses * np.exp(tilt * np.arange(cells))


def _polynomial(z: Array, power: Array, coefficients: Array) -> Array:
    """power · Σ c[j] zʲ for |z| ≤ 1, as a polynomial in z^width whose coefficients are short ones."""
    total, alive = np.zeros(z.size, complex), np.flatnonzero(np.abs(power) > _VANISHED)
    width = int(np.sqrt(coefficients.size)) + 1
    square = np.append(coefficients, np.zeros(width**2 - coefficients.size)).reshape(width, width)
    for part in blocks(alive.size, width, BLOCK):
        chosen = alive[part]
        # Terms are needed only until the power has vanished.
        decay = max(-np.log(np.abs(z[chosen]).max() + 1e-300), 1e-12)
        terms = int(min(np.log(np.abs(power[chosen]).max() / _VANISHED) / decay + 1, width**2))
        short = np.vander(z[chosen], min(terms, width), increasing=True)
        long = np.vander(short[:, -1] * z[chosen], -(-terms // width), increasing=True)
        inner = short @ square[: long.shape[1], : short.shape[1]].T
        total[chosen] = power[chosen] * (inner * long).sum(axis=1)
    return total
