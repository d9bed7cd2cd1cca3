"""Censored and truncated samples, stacked so that many are fitted at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayespred.numerics import Array


@dataclass(frozen=True)
class Block:
    """Rows of one kind. Arrays are (rows, samples), or (rows, 1) where all samples agree.

    A row of count 0 pads a sample that has fewer rows than the others; its value is still valid.
    """

    value: Array
    count: Array
    #: Upper ends, in the block of intervals; `value` then holds the lower ends.
    upper: Array | None = None

    def map(self, function: Callable[[Array], Array]) -> Block:
        upper = None if self.upper is None else function(self.upper)
        return Block(function(self.value), self.count, upper)

    def take(self, samples: Any) -> Block:
        def pick(array: Array) -> Array:
            return array if array.shape[1] == 1 else array[:, samples]

        upper = None if self.upper is None else pick(self.upper)
        return Block(pick(self.value), pick(self.count), upper)

    def total(self, terms: Array) -> Array:
        """The count-weighted sum of `terms` (rows, samples) over the rows."""
        if self.count.shape[1] == 1:
            return self.count[:, 0] @ terms
        return np.einsum("ij,ij->j", self.count, np.broadcast_to(terms, self.count.shape))


@dataclass(frozen=True)
class Batch:
    """`size` samples, as blocks by kind: `exact`, `right`, `left`, `interval` and `entry`.

    `entry` holds left-truncation ages with negative counts: dividing by the chance of reaching an
    age is the same as taking away a unit that was right-censored there.
    """

    blocks: dict[str, Block]
    size: int = 1

    @classmethod
    def of(cls, size: int, **blocks: Block | None) -> Batch:
        return cls({k: b for k, b in blocks.items() if b is not None and len(b.value)}, size)

    def __iter__(self) -> Iterator[tuple[str, Block]]:
        return iter(self.blocks.items())

    @property
    def rows(self) -> int:
        return sum(len(block.value) for block in self.blocks.values())

    def map(self, function: Callable[[Array], Array]) -> Batch:
        """The same samples with every value transformed."""
        return Batch({kind: block.map(function) for kind, block in self}, self.size)

    def take(self, samples: Any) -> Batch:
        size = np.arange(self.size)[samples].size
        return Batch({kind: block.take(samples) for kind, block in self}, size)

    def units(self, *kinds: str) -> Array:
        """How many units of these kinds each sample has."""
        counts = (block.count.sum(axis=0) for kind, block in self if kind in kinds)
        return sum(counts, np.zeros(self.size))

    def failures(self) -> Array:
        return self.units("exact", "left", "interval")

    def all_enter_late(self) -> bool:
        return bool((-self.units("entry") == self.failures() + self.units("right")).all())

    def tallied(self) -> Batch:
        """The same samples, with rows shared where all fall in the same few intervals."""
        blocks = dict(self.blocks)
        for kind, block in self:
            if kind in ("left", "interval") and block.value.shape[1] > 1:
                pairs = block.value + 1j * (0 if block.upper is None else block.upper)
                ends, place = np.unique(pairs, return_inverse=True)
                if ends.size < len(pairs):
                    cells = place.reshape(pairs.shape) * self.size + np.arange(self.size)
                    count = np.bincount(cells.ravel(), block.count.ravel(), ends.size * self.size)
                    upper = None if block.upper is None else ends.imag[:, None]
                    blocks[kind] = Block(ends.real[:, None], count.reshape(-1, self.size), upper)
        return Batch(blocks, self.size)

    def typical(self) -> float:
        """The mean of the failures' values, or if there are none, of all values."""
        chosen = [b for kind, b in self if kind not in ("right", "entry")] or self.blocks.values()
        ends = [
            (b.value if b.upper is None else (b.value + b.upper) / 2, np.abs(b.count))
            for b in chosen
        ]
        pairs = [np.broadcast_arrays(value, count) for value, count in ends]
        return float(sum((v * c).sum() for v, c in pairs) / sum(c.sum() for _, c in pairs))

    def overlap(self) -> tuple[Array, Array]:
        """Each sample's greatest lower end and least upper end.

        Unless the first exceeds the second, one value agrees with every row, and the likelihood
        is greatest for a distribution with no spread at all.
        """
        floor, ceiling = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        for kind, block in self:
            present = block.count > 0
            if kind in ("exact", "right", "interval"):
                floor = np.maximum(floor, np.where(present, block.value, -np.inf).max(axis=0))
            if kind in ("exact", "left", "interval"):
                upper = block.value if block.upper is None else block.upper
                ceiling = np.minimum(ceiling, np.where(present, upper, np.inf).min(axis=0))
        return floor, ceiling

    def locates(self) -> bool:
        """Whether the data bound a location on both sides once the spread is known."""
        return bool(np.isfinite(self.overlap()).all())
