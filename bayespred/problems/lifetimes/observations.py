"""Lifetime data in a single form: each row is `count` units somewhere in (lower, upper]."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayespred.families.batch import FAILED, TRUNCATED, Batch, Block
from bayespred.numerics import Array, Real
from bayespred.numerics.grouping import distinct_rows, group_rows

#: The one or two columns that the term of each kind of row reads.
ENDS = {
    "exact": ("lower",),
    "right": ("lower",),
    "left": ("upper",),
    "interval": ("lower", "upper"),
    "entry": ("entry",),
    "truncation": ("truncation",),
    "window": ("entry", "truncation"),
}
#: Of large data, this many failed rows and as many unfailed ones stand for the rest in `thinned`.
_THINNED_ROWS = 25_000


@dataclass(frozen=True)
class Observations:
    """An open end is `floor` below and infinity above.

    Attributes:
        group: The row's setting of the covariates, or its lot.
        entry: Left truncation: the age at which observation began; `floor` if from birth.
        truncation: Right truncation: the unit is seen only if it failed by then; else infinite.
        retired: Whether an unfailed unit has left service.
        mode: The mode of a failure, counted from 1; 0 if it has none that is known.
        count: How many units, or a weight.
        due: The age that the unit would have at the end of observation, had it neither failed
            nor been retired; NaN if that is unknown.
    """

    group: Array
    lower: Array
    upper: Array
    entry: Array
    truncation: Array
    retired: Array
    mode: Array
    count: Array
    due: Array
    floor: float

    @classmethod
    def of(
        cls, floor: float, lower: Array, upper: Real, count: Real, **others: Real | None
    ) -> Self:
        """Columns that are left out, or are one value, take no memory."""
        labels = {"group": 0, "mode": 0, "retired": False}
        ages = {"entry": floor, "truncation": np.inf, "due": np.nan}
        given = {name: column for name, column in others.items() if column is not None}
        every = {"lower": lower, "upper": upper, "count": count, **labels, **ages, **given}
        return cls(floor=floor, **{k: _repeated(v, lower.size) for k, v in every.items()})

    def _columns(self) -> dict[str, Array]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "floor"}

    def select(self, which: Array) -> Self:
        columns = {name: _rows_of(column, which) for name, column in self._columns().items()}
        return type(self)(floor=self.floor, **columns)

    def merged(self) -> tuple[Self, Array]:
        """Equal rows joined and sorted, so that their order cannot matter; and each row's place."""
        keys = [column for name, column in self._columns().items() if name not in ("count", "due")]
        place, member = group_rows(*keys)
        count, due = np.bincount(place, self.count), _repeated(np.nan, member.size)
        return replace(self.select(member), count=count, due=due), place

    @property
    def large(self) -> bool:
        """Whether sorting the rows would cost more than all the rest of a fit."""
        return self.lower.size > 50_000

    def thinned(self) -> Self:
        """A stratified sample by count, which needs no sort. Its jitter defeats any period in the rows."""
        jitter, parts = np.random.default_rng(0).random(_THINNED_ROWS), []
        for rows in (np.flatnonzero(self.failed), np.flatnonzero(~self.failed)):
            count = self.count[rows]
            if rows.size > _THINNED_ROWS:
                total = np.cumsum(count)
                step = total[-1] / _THINNED_ROWS
                chosen, times = np.unique(
                    np.searchsorted(total, (np.arange(_THINNED_ROWS) + jitter) * step),
                    return_counts=True,
                )
                rows, count = rows[chosen], times * step
            parts.append((rows, count))
        rows, count = map(np.concatenate, zip(*parts, strict=True))
        return replace(self.select(rows), count=count)

    @cached_property
    def failed(self) -> Array:
        return np.isfinite(self.upper)

    @property
    def failures(self) -> float:
        return self.count[self.failed].sum()

    @property
    def informative(self) -> Array:
        """All but the survivors of age zero."""
        return self.failed | (self.lower > self.floor)

    @property
    def last_seen(self) -> Array:
        """The age by which each row had failed, or else at which it was last seen."""
        return np.where(self.failed, self.upper, self.lower)

    @cached_property
    def running(self) -> Array:
        return ~self.failed & ~self.retired

    @cached_property
    def kinds(self) -> dict[str, Array]:
        return kinds_of(self.lower, self.upper, self.entry, self.truncation, self.floor)

    def has(self, *kinds: str) -> bool:
        return any(np.count_nonzero(self.kinds[kind]) for kind in kinds)

    @property
    def truncated(self) -> bool:
        return self.has("entry", "truncation", "window")

    @cached_property
    def grouped(self) -> bool:
        return bool(np.count_nonzero(self.group))

    @cached_property
    def has_modes(self) -> bool:
        return bool(np.count_nonzero(self.mode))

    @cached_property
    def weighted(self) -> bool:
        """Whether some counts are not whole numbers."""
        count = self.count if self.count.strides[0] else self.count[:1]
        return bool((count != np.rint(count)).any())

    def block(self, kind: str) -> Block:
        """Where failures have modes, those take the place of their groups."""
        mask, by_mode = self.kinds[kind], kind in FAILED and self.has_modes
        ends = (getattr(self, name) for name in ENDS[kind])
        columns = [_rows_of(c, mask) for c in (self.mode if by_mode else self.group, *ends)]
        count = self.count[mask]
        if kind in TRUNCATED:
            count = -count
            if not self.large:
                columns, place = distinct_rows(*columns)
                count = np.bincount(place, count)
        group, value, *upper = columns
        return Block(
            value[:, None],
            count[:, None],
            upper[0][:, None] if upper else None,
            group if self.grouped or by_mode else None,
        )

    @cached_property
    def batch(self) -> Batch:
        return Batch({kind: self.block(kind) for kind in self.kinds if self.has(kind)})


def kinds_of(
    lower: Array, upper: Array, entry: Array, truncation: Array, floor: float
) -> dict[str, Array]:
    """A mask per kind of `Batch`, in NumPy or PyTensor. A survivor of age zero has none."""
    bounded, late, cut = lower > floor, entry > floor, truncation < np.inf
    inspected = (lower < upper) & (upper < np.inf)
    return {
        "exact": lower >= upper,
        "right": (upper >= np.inf) & bounded,
        "left": inspected & ~bounded,
        "interval": inspected & bounded,
        "entry": late & ~cut,
        "truncation": cut & ~late,
        "window": late & cut,
    }


def _repeated(value: Real, size: int) -> Array:
    """A column as it is; one value as a view, unless a copy is short and so quicker to make."""
    if np.shape(value) == (size,):
        return np.asarray(value)
    return np.full(size, value) if size < 1000 else np.broadcast_to(value, size)


def _rows_of(column: Array, which: Array) -> Array:
    """A column that is one repeated value stays so."""
    if column.strides[0]:
        return column[which]
    return _repeated(
        column[:1], int(np.count_nonzero(which)) if which.dtype == bool else which.size
    )
