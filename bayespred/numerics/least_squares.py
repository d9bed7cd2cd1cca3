"""Weighted least squares, in a form that no unit of measurement upsets."""

from __future__ import annotations

import numpy as np

from bayespred.numerics import Array


def whitener(design: Array, weights: Array | None = None) -> Array:
    """An upper triangle A, positive on its diagonal, with design @ A orthonormal under `weights`.

    By default they are equal and sum to 1.
    """
    weights = np.full(len(design), 1 / len(design)) if weights is None else weights
    weighted = design * np.sqrt(weights)[:, None]
    lengths = np.linalg.norm(weighted, axis=0)
    if lengths.size == 1:
        return 1 / lengths[:, None]
    root = np.linalg.inv(np.linalg.qr(weighted / lengths, mode="r")) / lengths[:, None]
    return root * np.sign(np.diag(root))


def least_squares(design: Array, weights: Array, response: Array) -> Array:
    """The coefficients of a vector, or of each column of a matrix."""
    root = whitener(design, weights)
    return root @ (((design @ root) * weights[:, None]).T @ response)


def dependent_columns(matrix: Array, columns: tuple[str, ...]) -> tuple[str, list[str]] | None:
    """The first column that is a combination of earlier ones, and those it is made of."""
    lengths = np.linalg.norm(matrix, axis=0)
    unit = np.vstack([matrix / np.where(lengths > 0, lengths, 1), np.zeros((len(columns),) * 2)])
    triangle = np.asarray(np.linalg.qr(unit, mode="r"))
    for j in np.flatnonzero(np.abs(np.diag(triangle)) < 1e-10):
        shares = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        return columns[j], [columns[i] for i in np.flatnonzero(np.abs(shares) > 1e-6)]
    return None
