"""The regression likelihood of many data sets at once, and its maximum.

With v the standardized response and Z the whitened design, z = b·v − Zγ. The log-likelihood is
concave in (γ, b), so Newton steps need no safeguard but halving.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayespred.families.batch import Batch, Block
from bayespred.families.location_scale.family import LocationScale
from bayespred.numerics import Array, blocks
from bayespred.numerics.newton import maximize


def whitener(design: Array, weights: Array) -> Array:
    """A such that the columns of design @ A are orthonormal under `weights`."""
    weighted = design * np.sqrt(weights)[:, None]
    lengths = np.linalg.norm(weighted, axis=0)
    return np.linalg.inv(np.linalg.qr(weighted / lengths, mode="r")) / lengths[:, None]


def least_squares(design: Array, weights: Array, response: Array) -> Array:
    """Weighted least-squares coefficients of a vector, or of each column of a matrix."""
    root = whitener(design, weights)
    return root @ (((design @ root) * weights[:, None]).T @ response)


@dataclass(frozen=True)
class Stack:
    """Data sets whose `exact` and `right` blocks share a design. Values are on the linked scale."""

    family: LocationScale
    batch: Batch
    designs: dict[str, Array]

    @classmethod
    def of(cls, family: LocationScale, size: int, **parts: tuple[Array, Array, Array]) -> Stack:
        """From each kind's design, values and counts."""
        batch = Batch.of(size, **{kind: Block(*part[1:]) for kind, part in parts.items()})
        return cls(family, batch, {kind: parts[kind][0] for kind in batch.blocks})

    @property
    def has_sigma(self) -> bool:
        return "sigma" in self.family.parameters

    def loglik(self, beta: Array, sigma: Any, sets: Array | None = None) -> Array:
        """At each column of `beta`, for its own data set; on the linked scale."""
        standard, size = self.family.standard, beta.shape[1]
        sigma, total = np.broadcast_to(sigma, size), np.zeros(size)
        for part in blocks(size, self.batch.rows):
            for kind, whole in self.batch:
                block = whole if sets is None else whole.take(sets[part])
                z = (block.value - self.designs[kind] @ beta[:, part]) / sigma[part]
                exact = kind == "exact"
                terms = standard.logpdf(z) - np.log(sigma[part]) if exact else standard.logsf(z)
                total[part] += _weighted(block, terms).sum(axis=0)
        return np.where(total < np.inf, total, -np.inf)

    def estimable(self, root: Array) -> Array:
        """Where the failures alone determine the coefficients, with one to spare for σ."""
        if "exact" not in self.designs:
            return np.zeros(self.batch.size, bool)
        white = self.designs["exact"] @ root
        gram = _gram(white, 1.0 * (self.batch.blocks["exact"].count > 0))
        spectrum = np.linalg.eigvalsh(gram.transpose(2, 0, 1))
        enough = self.batch.failures() >= len(root) + self.has_sigma
        return enough & (spectrum[:, 0] > 1e-12 * spectrum[:, -1])

    def fit(
        self, root: Array, beta: Array, sigma: float, tolerance: float
    ) -> tuple[Array, Array, Array]:
        """Coefficients (p, sets), σ and which were found, starting from `beta` and `sigma`."""
        residuals = {
            kind: Block((block.value - (self.designs[kind] @ beta)[:, None]) / sigma, block.count)
            for kind, block in self.batch
        }
        white = {kind: design @ root for kind, design in self.designs.items()}
        standardized = Stack(self.family, Batch(residuals, self.batch.size), white)
        start = np.zeros((len(root) + self.has_sigma, self.batch.size))
        start[len(root) :] = 1.0
        start[:, ~self.estimable(root)] = np.nan
        point, found = maximize(standardized._derivatives, start, tolerance=tolerance)
        b = point[-1] if self.has_sigma else np.ones(self.batch.size)
        return beta[:, None] + sigma * root @ point[: len(root)] / b, sigma / b, found & (b > 0)

    @cached_property
    def _failures(self) -> Array:
        return self.batch.failures()

    def _derivatives(self, point: Array, sets: Any) -> tuple[Array, Array, Array]:
        standard, size = self.family.standard, point.shape[1]
        p = len(point) - self.has_sigma
        gamma, b = point[:p], point[p] if self.has_sigma else np.ones(size)
        failures = self._failures[sets]
        value, gradient = failures * np.log(b), np.zeros((p + 1, size))
        hessian = np.zeros((p + 1, p + 1, size))
        gradient[p], hessian[p, p] = failures / b, -failures / b**2
        for kind, whole in self.batch:
            block, white = whole.take(sets), self.designs[kind]
            terms = standard.density_terms if kind == "exact" else standard.survival_terms
            height, slope, bend = (
                _weighted(block, t) for t in terms(b * block.value - white @ gamma)
            )
            value += height.sum(axis=0)
            gradient[:p] -= white.T @ slope
            gradient[p] += (slope * block.value).sum(axis=0)
            hessian[:p, :p] += _gram(white, bend)
            hessian[:p, p] -= white.T @ (bend * block.value)
            hessian[p, p] += (bend * block.value**2).sum(axis=0)
        hessian[p, :p] = hessian[:p, p]
        return value, gradient[: len(point)], hessian[: len(point), : len(point)]


def _weighted(block: Block, terms: Array) -> Array:
    return np.where(block.count > 0, block.count * terms, 0.0)


def _gram(design: Array, weights: Array) -> Array:
    """designᵀ diag(w) design for each column w of `weights`, as (p, p, columns)."""
    return np.array([(design * column[:, None]).T @ weights for column in design.T])
