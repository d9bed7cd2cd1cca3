"""One sample's data in a single form: each row is `count` units somewhere in (lower, upper]."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayespred.families.base import Family
from bayespred.families.batch import Batch, Block
from bayespred.numerics import Array, Params
from bayespred.numerics.grouping import distinct_rows, tally

KINDS = ("exact", "right", "left", "interval")


@dataclass(frozen=True)
class Rows:
    """An open end is `floor` below and infinity above; a unit seen from birth enters at `floor`."""

    lower: Array
    upper: Array
    count: Array
    entry: Array
    floor: float

    @classmethod
    def from_batch(cls, batch: Batch, floor: float) -> Rows:
        """The rows of a batch of one untruncated sample."""
        parts = []
        for kind, block in batch:
            x = block.value[:, 0]
            lower = np.full(x.size, floor) if kind == "left" else x
            upper = np.full(x.size, np.inf) if kind == "right" else x
            parts.append(
                [lower, upper if block.upper is None else block.upper[:, 0], block.count[:, 0]]
            )
        lower, upper, count = np.concatenate(parts, axis=1)
        return cls(lower, upper, count, np.full(count.size, floor), floor)

    def select(self, which: Array) -> Rows:
        return Rows(
            self.lower[which], self.upper[which], self.count[which], self.entry[which], self.floor
        )

    def merged(self) -> tuple[Rows, Array]:
        """Equal rows joined and sorted, so that the order and grouping of the input cannot matter."""
        (lower, upper, entry), place = distinct_rows(self.lower, self.upper, self.entry)
        return Rows(lower, upper, np.bincount(place, self.count), entry, self.floor), place

    @cached_property
    def failed(self) -> Array:
        return np.isfinite(self.upper)

    @cached_property
    def kinds(self) -> dict[str, Array]:
        """A mask per kind. A survivor of age zero has no kind: it adds nothing to the likelihood."""
        exact, bounded = self.lower == self.upper, self.lower > self.floor
        inspected = self.failed & ~exact
        masks = (exact, ~self.failed & bounded, inspected & ~bounded, inspected & bounded)
        return dict(zip(KINDS, masks, strict=True))

    @property
    def truncated(self) -> bool:
        return bool((self.entry > self.floor).any())

    @cached_property
    def survivors(self) -> tuple[Array, Array]:
        """The distinct ages of the running units, and how many have each."""
        return tally(self.lower[~self.failed], self.count[~self.failed])

    @cached_property
    def batch(self) -> Batch:
        def block(kind: str) -> Block:
            mask = self.kinds[kind]
            value = (self.upper if kind == "left" else self.lower)[mask, None]
            upper = self.upper[mask, None] if kind == "interval" else None
            return Block(value, self.count[mask, None], upper)

        blocks = {kind: block(kind) for kind in KINDS}
        return Batch.of(1, **blocks, entry=entry_block(self.entry, self.count, self.floor))

    def symbolic_data(self) -> dict[str, Array]:
        """Arrays for `pointwise`. Open ends become valid values, so no gradient meets infinity."""
        value = np.where(self.kinds["left"], self.upper, self.lower)
        stand_in = np.median(value[value > self.floor])
        value = np.where(value > self.floor, value, stand_in)
        width = value / 2 if np.isfinite(self.floor) else (np.ptp(value) or 1.0)
        data = {"value": value, "count": self.count}
        data |= {
            f"is_{kind}": mask.astype(float) for kind, mask in self.kinds.items() if mask.any()
        }
        if "is_interval" in data:
            data["upper"] = np.where(self.kinds["interval"], self.upper, value + width)
        if self.truncated:
            late = self.entry > self.floor
            data |= {"is_late": late.astype(float), "entry": np.where(late, self.entry, value)}
        return data


def entry_block(entry: Array, count: Array, floor: float) -> Block | None:
    late = entry > floor
    if not late.any():
        return None
    ages, units = tally(entry[late], count[late])
    return Block(ages[:, None], -units[:, None])


def pointwise(family: Family, params: Params, data: Mapping[str, Any], xp: Any) -> Any:
    """The log-likelihood of one unit in each row of `Rows.symbolic_data`."""
    x = data["value"]
    terms = {
        "is_exact": lambda: family.logpdf(x, params, xp),
        "is_right": lambda: family.logsf(x, params, xp),
        "is_left": lambda: family.logcdf(x, params, xp),
        "is_interval": lambda: family.log_interval(x, data["upper"], params, xp),
        "is_late": lambda: -family.logsf(data["entry"], params, xp),
    }
    return sum(
        xp.where(data[flag] > 0, term(), 0.0) for flag, term in terms.items() if flag in data
    )
