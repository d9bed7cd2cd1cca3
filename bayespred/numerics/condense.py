"""A few weighted nodes that stand for very many points in any sum of a smooth function."""

from __future__ import annotations

import numpy as np

from bayespred.numerics import BLOCK, Array

#: Nodes in each panel, whose Gauss rule is then exact for polynomials up to degree 7.
ORDER = 4


def binned(x: Array, weights: Array, bins: int) -> tuple[Array, Array, Array]:
    """The total weight, mean and standard deviation in each occupied one of equal bins. No sort."""
    low, width = x.min(), np.ptp(x) / bins * (1 + 1e-12) or 1.0
    sums = np.zeros((3, bins))
    for start in range(0, x.size, 2 * BLOCK):
        within = (x[start : start + 2 * BLOCK] - low) / width
        index = within.astype(np.intp)
        within -= index
        term = weights[start : start + 2 * BLOCK]
        for moment in sums:
            moment += np.bincount(index, term, bins)
            term = term * within
    occupied = np.flatnonzero(sums[0])
    total, first, second = sums[:, occupied]
    mean = first / total
    spread = np.sqrt(np.maximum(second / total - mean**2, 0))
    return total, low + width * (occupied + mean), width * spread


def gauss_nodes(x: Array, weights: Array, edges: Array) -> tuple[Array, Array]:
    """The Gauss rule of the points in each panel between `edges`, by Stieltjes's procedure.

    With W the weight in a panel of width h, the sum of g is off by at most
    4 W (h/4)⁸ max|g⁽⁸⁾|/8!. The weights are positive, and the nodes lie among the points.
    """
    panel = np.unique(np.searchsorted(edges, x), return_inverse=True)[1]
    total = np.bincount(panel, weights)
    share = weights / total[panel]
    centre = np.bincount(panel, share * x)
    unit = np.sqrt(np.bincount(panel, share * (x - centre[panel]) ** 2)) + 1e-300
    z = (x - centre[panel]) / unit[panel]
    jacobi, link = np.zeros((total.size, ORDER, ORDER)), np.zeros(total.size)
    before, polynomial = np.zeros(x.size), np.ones(x.size)
    for k in range(ORDER):
        jacobi[:, k, k] = mean = np.bincount(panel, share * z * polynomial**2)
        rest = (z - mean[panel]) * polynomial - link[panel] * before
        link = np.sqrt(np.bincount(panel, share * rest**2))
        # A panel of few distinct points has no polynomial of higher degree.
        link[link < 1e-6] = 0
        before, polynomial = polynomial, rest / np.where(link > 0, link, np.inf)[panel]
        if k + 1 < ORDER:
            jacobi[:, k + 1, k] = link
    roots, vectors = np.linalg.eigh(jacobi)
    masses = total[:, None] * vectors[:, 0] ** 2
    kept = masses > 1e-20 * total[:, None]
    return (centre[:, None] + unit[:, None] * roots)[kept], masses[kept]


def panel_edges(x: Array, weights: Array, panels: int) -> Array:
    """For sorted points: edges of panels that are narrow both in width and in weight."""
    shares = np.arange(1, panels) / panels
    by_weight = x[np.searchsorted(np.cumsum(weights), shares * weights.sum())]
    return np.union1d(x[0] + shares * (x[-1] - x[0]), by_weight)
