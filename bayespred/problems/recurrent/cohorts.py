"""Grouping of alike units, so that the cost of a sum over a fleet does not grow with its size."""

from __future__ import annotations

import numpy as np

from bayespred.numerics import Array, quiet
from bayespred.numerics.grouping import group_rows

#: The width of a bin in log age. A sum of ageᵏ over it is then off by about 2e-8 k⁴, relatively.
_BIN = 0.1
_FEW_ROWS = 150


@quiet
def age_bins(ages: Array, *keys: Array) -> tuple[Array, Array]:
    """Like `group_rows`, for rows with equal keys and nearly equal ages."""
    return group_rows(*keys, np.sign(ages), np.floor(np.log(np.abs(ages)) / _BIN + 0.5))


@quiet
def condense(ages: Array, weights: Array, *keys: Array) -> tuple[Array, Array, Array]:
    """Fewer rows that give the same Σ weight × g(age), for every smooth g and each row of `weights`.

    Within a bin, each set of weights is replaced by its two-point Gauss rule, which keeps its
    first four moments and stays positive. Returns for each new row an old one with the same keys,
    then the new ages and weights. Few rows are returned as they are.
    """
    unchanged = np.arange(ages.size), ages, weights
    if ages.size <= _FEW_ROWS:
        return unchanged
    bins, member = age_bins(ages, *keys)
    offset = ages - ages[member][bins]
    rows, nodes, masses = [], [], []
    for which, weight in enumerate(weights):
        total = np.bincount(bins, weight)
        used = np.flatnonzero(total > 0)
        mean = np.bincount(bins, weight * offset) / total
        gap = np.where(weight > 0, offset - mean[bins], 0)
        variance, third = (np.bincount(bins, weight * gap**k)[used] / total[used] for k in (2, 3))
        skew = np.where(variance**1.5 > 0, third / variance**1.5, 0)
        root = np.sqrt(1 + skew**2 / 4)
        for side in (-1, 1):
            rows.append(member[used])
            nodes.append(ages[rows[-1]] + mean[used] + variance**0.5 * (skew / 2 + side * root))
            share = total[used] * (1 - side * skew / (2 * root)) / 2
            masses.append(np.outer(np.arange(len(weights)) == which, share))
    if sum(map(len, rows)) > ages.size / 2:
        return unchanged
    return np.concatenate(rows), np.concatenate(nodes), np.hstack(masses)
