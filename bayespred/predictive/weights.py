"""The weights of a set of draws, and the error of an average over them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bayespred.numerics import Array

_BATCHES = 40
#: A tail needs about this many effective draws in it before its quantile can be trusted.
DRAWS_IN_TAIL = 5


@dataclass(frozen=True)
class Weights:
    """Weights that sum to 1, on independent draws, on Markov chains, or on quadrature nodes."""

    values: Array
    source: Literal["independent", "chain", "rule"] = "independent"

    @classmethod
    def equal(cls, size: int, source: Literal["independent", "chain"] = "independent") -> Weights:
        return cls(np.full(size, 1 / size), source)

    @property
    def random(self) -> bool:
        return self.source != "rule" and self.values.size > 1

    @property
    def effective_size(self) -> float:
        return float(1 / (self.values @ self.values))

    @property
    def resolution(self) -> float:
        """The least tail probability that these draws resolve when they alone carry the tail."""
        return DRAWS_IN_TAIL / self.effective_size if self.random else 0.0

    def error(self, terms: Array) -> Array:
        """The standard error of `terms @ values`; by batch means for chains."""
        if not self.random:
            return np.zeros(terms.shape[:-1])
        parts = (terms - (terms @ self.values)[..., None]) * self.values
        if self.source == "chain" and self.values.size >= 2 * _BATCHES:
            starts = np.linspace(0, self.values.size, _BATCHES, endpoint=False).astype(int)
            parts = np.add.reduceat(parts, starts, axis=-1)
        groups = parts.shape[-1]
        return np.sqrt((parts**2).sum(axis=-1) * groups / (groups - 1))
