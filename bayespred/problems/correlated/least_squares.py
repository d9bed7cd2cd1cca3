"""Generalized least squares for many values of θ at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayespred.numerics import BLOCK, Array, blocks
from bayespred.numerics.least_squares import whitener
from bayespred.problems.correlated.covariances.base import Errors

_BUDGET = 32 * BLOCK


class Solution(NamedTuple):
    """By draw, in the standardized terms of `LinearModel`.

    Attributes:
        log_determinant: log |R|.
        log_precision: log |XᵀR⁻¹X|, over the coefficients that were fitted.
        coefficients: The fitted ones, then the given ones.
        covariance: (XᵀR⁻¹X)⁻¹, over those fitted.
        squares: The residuals' quadratic form.
    """

    log_determinant: Array
    log_precision: Array
    coefficients: Array
    covariance: Array
    squares: Array


def solve(log_determinant: Array, gram: Array, given: Array) -> Solution:
    """Sweep the columns to be fitted. Where that fails the draw gets NaN, and the others go on."""
    swept, fitted = gram.copy(), gram.shape[1] - 1 - given.shape[1]
    log_precision = np.zeros(len(gram))
    for k in range(fitted):
        pivot, row = swept[:, k, k].copy(), swept[:, k].copy()
        scaled = row / pivot[:, None]
        swept -= row[:, :, None] * scaled[:, None]
        swept[:, k] = swept[:, :, k] = scaled
        swept[:, k, k] = -1 / pivot
        log_precision += np.log(pivot)
    rest = np.column_stack([-given, np.ones(len(gram))])
    applied = (swept[:, :, fitted:] * rest[:, None]).sum(axis=2)
    return Solution(
        log_determinant,
        log_precision,
        np.hstack([applied[:, :fitted], given]),
        -swept[:, :fitted, :fitted],
        (applied[:, fitted:] * rest).sum(axis=1),
    )


def _joined(design: Array, responses: Array) -> Array:
    shared = np.broadcast_to(design, (responses.shape[1], *design.shape))
    return np.concatenate([shared, responses.T[:, :, None]], axis=2)


class LinearModel:
    """The data as orthonormal columns and a residual of unit size, so that units cannot matter.

    The response is `basis` @ (ordinary + `unit` · b) + errors, for standardized coefficients b.
    The coefficients numbered in `last` come last, where their b depend on no other coefficient.
    """

    def __init__(
        self, errors: Errors, design: Array, response: Array, last: Sequence[int] = ()
    ) -> None:
        self.errors, (self.rows, self.width) = errors, design.shape
        self.order = [*(j for j in range(self.width) if j not in last), *last]
        self.root = whitener(design[:, self.order], np.full(self.rows, 1 / self.rows))
        self.basis = self.turned(design)
        self.ordinary = self.basis.T @ response / self.rows
        self.unit = float(np.sqrt(np.mean((response - self.basis @ self.ordinary) ** 2)))
        self.residual = self.standardized(response[:, None])

    def turned(self, design: Array) -> Array:
        return design[:, self.order] @ self.root

    def standardized(self, responses: Array) -> Array:
        return (responses - (self.basis @ self.ordinary)[:, None]) / self.unit

    def to_standard(self, last: Array) -> Array:
        """b for the last coefficients, given as (draws, k)."""
        first = self.width - last.shape[1]
        turned = last @ np.linalg.inv(self.root[first:, first:]).T
        return (turned - self.ordinary[first:]) / self.unit

    def from_standard(self, b: Array) -> Array:
        """The coefficients (p, draws) in the formula's order."""
        return (self.root @ (self.ordinary + self.unit * b).T)[np.argsort(self.order)]

    def _parts(self, size: int, width: int) -> Iterator[slice]:
        return blocks(size, max(width, self.rows) * (self.width + 1), _BUDGET)

    def over(
        self,
        step: Callable[[Array, Array], tuple[Array, Array]],
        theta: Array,
        responses: Array | None = None,
        width: int = 1,
    ) -> tuple[Array, Array]:
        """A method of `Errors` in blocks of draws, for the data or for each draw's own response."""
        back: Array | slice = slice(None)
        if responses is None:
            theta, back = np.unique(theta, axis=1, return_inverse=True)
            back, shared = np.ravel(back), _joined(self.basis, self.residual)
        parts = [
            step(
                theta[:, part],
                shared if responses is None else _joined(self.basis, responses[:, part]),
            )
            for part in self._parts(theta.shape[1], width)
        ]
        first, second = (np.concatenate(side)[back] for side in zip(*parts, strict=True))
        return first, second

    def solve(
        self, theta: Array, given: Array | None = None, responses: Array | None = None
    ) -> Solution:
        """`given` is b for the last coefficients, and `responses` are standardized."""
        given = np.empty((theta.shape[1], 0)) if given is None else given
        return solve(*self.over(self.errors.gram, theta, responses), given)

    def information(self, theta: Array) -> Array:
        """Twice the restricted likelihood's information on w, once log σ is fitted too."""

        def step(theta: Array, columns: Array) -> tuple[Array, Array]:
            return self.errors.information(theta, self.basis)

        traces, products = self.over(step, theta, width=self.errors.work // 50)
        return products - traces[:, :, None] * traces[:, None] / (self.rows - self.width)

    def profile(self, solution: Solution, restricted: bool = False) -> Array:
        """The log-likelihood at the best β and σ. REML's has log |XᵀR⁻¹X|, and no term in XᵀX."""
        freedom = self.rows - self.width * restricted
        variance = solution.squares / freedom * self.unit**2
        total = freedom * (np.log(2 * np.pi * variance) + 1) + solution.log_determinant
        if restricted:
            total = total + solution.log_precision - 2 * np.log(np.diag(self.root)).sum()
        return np.where(np.isfinite(total), -total / 2, -np.inf)
