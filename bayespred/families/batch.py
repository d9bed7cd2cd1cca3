"""Censored and truncated samples, stacked so that many are fitted at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayespred.numerics import Array, Index

FAILED = ("exact", "left", "interval")
#: Dividing by the chance of being seen is the same as taking away a unit that was censored to
#: that range. So truncation is held as rows of negative count, each kind like one of censoring.
TRUNCATED = {"entry": "right", "truncation": "left", "window": "interval"}


@dataclass(frozen=True)
class Block:
    """Rows of one kind. Arrays are (rows, samples), or (rows, 1) where all samples agree.

    A row of count 0 pads a sample that has fewer rows than the others; its value is still valid.
    """

    value: Array
    count: Array
    #: Upper ends, in a block of intervals; `value` then holds the lower ends.
    upper: Array | None = None
    #: (rows,): each row's setting of the covariates, where there are several.
    group: Array | None = None

    def map(self, function: Callable[[Array], Array]) -> Block:
        upper = None if self.upper is None else function(self.upper)
        return Block(function(self.value), self.count, upper, self.group)

    def take(self, samples: Index) -> Block:
        def pick(array: Array) -> Array:
            return array if array.shape[1] == 1 else array[:, samples]

        return replace(self.map(pick), count=pick(self.count))

    def total(self, terms: Array) -> Array:
        """The count-weighted sum of `terms` (rows, samples) over the rows."""
        if self.count.shape[1] == 1:
            return self.count[:, 0] @ terms
        return np.einsum("ij,ij->j", self.count, np.broadcast_to(terms, self.count.shape))

    @property
    def middle(self) -> Array:
        return self.value if self.upper is None else (self.value + self.upper) / 2

    @property
    def groups(self) -> Array:
        return np.zeros(len(self.value), int) if self.group is None else self.group


@dataclass(frozen=True)
class Batch:
    """`size` samples, as blocks by kind: `right`, and those of `FAILED` and `TRUNCATED`."""

    blocks: dict[str, Block]
    size: int = 1

    @classmethod
    def of(cls, size: int, **blocks: Block | None) -> Batch:
        return cls({k: b for k, b in blocks.items() if b is not None and len(b.value)}, size)

    def __iter__(self) -> Iterator[tuple[str, Block]]:
        return iter(self.blocks.items())

    def has_only(self, *kinds: str) -> bool:
        return self.blocks.keys() <= set(kinds)

    @property
    def rows(self) -> int:
        return sum(len(block.value) for block in self.blocks.values())

    def map(self, function: Callable[[Array], Array]) -> Batch:
        """The same samples with every value transformed."""
        return Batch({kind: block.map(function) for kind, block in self}, self.size)

    def take(self, samples: Index) -> Batch:
        size = np.arange(self.size)[samples].size
        return Batch({kind: block.take(samples) for kind, block in self}, size)

    def units(self, *kinds: str) -> Array:
        """How many units of these kinds each sample has."""
        counts = (block.count.sum(axis=0) for kind, block in self if kind in kinds)
        return sum(counts, np.zeros(self.size))

    def failures(self) -> Array:
        return self.units(*FAILED)

    @cached_property
    def failures_seen(self) -> Array:
        """As `failures`, but a row of small weight still counts as an observation."""
        counts = (np.ceil(block.count).sum(axis=0) for kind, block in self if kind in FAILED)
        return sum(counts, np.zeros(self.size))

    def all_truncated(self, kind: str) -> bool:
        """Whether every unit is truncated on the left (`entry`), or on the right (`truncation`)."""
        return not self.blocks.keys().isdisjoint((kind, "window")) and bool(
            np.allclose(-self.units(kind, "window"), self.units(*FAILED, "right"), 1e-12, 0)
        )

    def tallied(self) -> Batch:
        """The same samples, with rows shared where all fall in the same few intervals."""
        blocks = dict(self.blocks)
        for kind, block in self:
            if kind in ("left", "interval") and block.value.shape[1] > 1 and block.group is None:
                pairs = block.value + 1j * (0 if block.upper is None else block.upper)
                ends, place = np.unique(pairs, return_inverse=True)
                if ends.size < len(pairs):
                    cells = place.reshape(pairs.shape) * self.size + np.arange(self.size)
                    count = np.bincount(cells.ravel(), block.count.ravel(), ends.size * self.size)
                    upper = None if block.upper is None else ends.imag[:, None]
                    blocks[kind] = Block(ends.real[:, None], count.reshape(-1, self.size), upper)
        return Batch(blocks, self.size)

    def span(self) -> tuple[float, float]:
        """The least and greatest value in any row."""
        arrays = [x for _, block in self for x in (block.value, block.upper) if x is not None]
        return min(x.min() for x in arrays), max(x.max() for x in arrays)

    @cached_property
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
            if kind in FAILED:
                upper = block.value if block.upper is None else block.upper
                ceiling = np.minimum(ceiling, np.where(present, upper, np.inf).min(axis=0))
        return floor, ceiling

    def identifies(self, parameters: int) -> Array:
        """Which samples from one population have enough in them to estimate so many parameters."""
        floor, ceiling = self.overlap
        bound = ceiling if parameters > 1 else -np.inf
        return (self.failures_seen >= parameters) & (floor > bound)
