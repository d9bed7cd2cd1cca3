"""From a user's columns to validated `Observations`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayespred import checks
from bayespred.checks import Column, ColumnLike
from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.families.competing import Competing
from bayespred.numerics import Array
from bayespred.numerics.grouping import group_rows
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.richer import structure_for
from bayespred.problems.lifetimes.richer.lots import Lots
from bayespred.problems.lifetimes.structure import Structure


@dataclass(frozen=True)
class Ends:
    """Where each value lies, and the column by which later messages name its row."""

    family: Family
    column: Column
    lower: Array
    upper: Array

    @classmethod
    def from_values(
        cls, values: ColumnLike | Column, family: Family, failed: ColumnLike | None
    ) -> Ends:
        column, signs = with_signs(values, "values")
        return cls.from_signs(column, signs, family, failed)

    @classmethod
    def from_signs(
        cls, column: Column, signs: Array, family: Family, failed: ColumnLike | None
    ) -> Ends:
        x, below = column.values, signs == "<"
        ended = np.True_ if failed is None else checks.flag_column(failed, "failed", column).values
        column.refuse(
            (x < family.floor) | ((x == family.floor) & (ended | below)), _positive(family)
        )
        upper = np.where((ended | below) & (signs != ">"), x, np.inf)
        return cls(family, column, np.where(below, family.floor, x), upper)

    @classmethod
    def from_intervals(cls, lower: ColumnLike, upper: ColumnLike, family: Family) -> Ends:
        low = checks.number_column(lower, "lower", open_ended=True)
        high = checks.number_column(upper, "upper", low, open_ended=True)
        open_low = np.isnan(low.values) | (low.values == -np.inf)
        open_high = np.isnan(high.values) | (high.values == np.inf)
        low.refuse(open_low & open_high, "upper is open too, so the row says nothing; give one end")
        low.refuse(low.values == np.inf, "give a finite lower end")
        low.refuse(~open_low & (low.values < family.floor), _positive(family))
        high.refuse(high.values <= family.floor, _positive(family))
        high.refuse(high.values < low.values, "it is below lower; swap the ends or correct the row")
        bottom = np.where(open_low, family.floor, low.values)
        return cls(family, low, bottom, np.where(open_high, np.inf, high.values))

    def observations(
        self,
        count: ColumnLike | None = None,
        entry: ColumnLike | None = None,
        truncated_at: ColumnLike | None = None,
        retired: ColumnLike | None = None,
        censor_at: ColumnLike | None = None,
    ) -> Observations:
        floor, start = self.family.floor, None if entry is None else self._entry(entry)
        rows = Observations.of(
            floor,
            self.lower if start is None else np.maximum(self.lower, start),
            self.upper,
            1.0 if count is None else self._count(count),
            entry=start,
            truncation=None if truncated_at is None else self._truncation(truncated_at),
            retired=None if retired is None else self._retired(retired),
        )
        if not rows.count.any():
            raise DataError("There are no data: give at least one row with a count above zero.")
        if not (rows.informative & (rows.count > 0)).any():
            raise DataError("Every unit has age zero, so there are no data yet.")
        return rows if censor_at is None else replace(rows, due=self._due(censor_at, rows))

    def _count(self, count: ColumnLike) -> Array:
        column = checks.number_column(count, "count", self.column)
        column.refuse(column.values < 0, "a count cannot be negative")
        column.refuse(
            column.values > checks.MAX_COUNT, f"counts are limited to {checks.MAX_COUNT:.0e}"
        )
        return column.values

    def _entry(self, entry: ColumnLike) -> Array:
        column = checks.number_column(entry, "entry", self.column, open_ended=True)
        floor = self.family.floor
        start = column.values
        column.refuse(np.isnan(start), f"use {floor:g} for a unit seen from the start")
        column.refuse(start < floor, "an entry age cannot be negative")
        inspected = np.isfinite(self.upper) & (self.lower == floor)
        column.refuse(
            np.where(inspected, start >= self.upper, start > self.lower),
            "it is after the unit's own time, but a unit is only seen once it has entered",
        )
        return start

    def _truncation(self, truncated_at: ColumnLike) -> Array:
        column = checks.number_column(truncated_at, "truncated_at", self.column, open_ended=True)
        ages = np.where(np.isnan(column.values), np.inf, column.values)
        column.refuse(
            (ages < np.inf) & (self.upper == np.inf),
            "the unit has not failed, but a right-truncated unit is in the data only because it "
            "has. Leave truncated_at missing for this row",
        )
        column.refuse(ages < self.upper, "the unit failed after it; correct one of them")
        return ages

    def _retired(self, retired: ColumnLike) -> Array:
        column = checks.flag_column(retired, "retired", self.column)
        column.refuse(
            column.values & np.isfinite(self.upper),
            "the unit failed, and a retired unit is one that left service unfailed; mark it as one "
            "or the other",
        )
        return column.values

    def _due(self, censor_at: ColumnLike, rows: Observations) -> Array:
        column = checks.number_column(censor_at, "censor_at", self.column, open_ended=True)
        ages = column.values
        column.refuse(
            rows.failed & (ages < rows.upper), "the unit failed after it; correct one of them"
        )
        column.refuse(
            ~rows.failed & (ages < rows.lower),
            "the unit was seen running after it; correct one of them",
        )
        return np.where(rows.running, rows.lower, ages)


def _positive(family: Family) -> str:
    return (
        f"{family.name} lifetimes must be positive. Correct the row, give it as left-censored "
        "with from_intervals, or use a family on the whole line such as normal"
    )


def with_signs(values: ColumnLike | Column, name: str) -> tuple[Column, Array]:
    """The numbers, and the sign of those written as limits, such as "<5" and ">100"."""
    raw, signs = checks.raw_column(values, name), np.array("")
    if raw.values.dtype.kind in "OU":
        signs = np.array([v.strip()[:1] if isinstance(v, str) else "" for v in raw.values], str)
        bare = [v.strip().lstrip("<>=") if isinstance(v, str) else v for v in raw.values]
        raw = Column(raw.name, np.array(bare, object), raw.index)
    return checks.number_column(raw, name), signs


def stopped_by_failure(censoring: str, rows: Observations, column: Column) -> bool:
    """Whether the data are Type II, in which units leave only at the moment another one fails."""
    if checks.choice(censoring, "censoring", ("time", "failure")) == "time":
        return False
    if rows.truncated or not np.isnan(rows.due).all():
        raise DataError(
            "censoring='failure' cannot be combined with entry, truncated_at or censor_at, which "
            "are for time censoring: drop them, or use censoring='time'."
        )
    present, stop = rows.count > 0, group_rows(rows.group, rows.lower)[0]
    whose = (
        "a failure with the same covariates"
        if rows.grouped
        else "the failure which stopped its test"
    )
    column.refuse(
        present & ~rows.failed & ~np.isin(stop, stop[rows.kinds["exact"] & present]),
        f"under censoring='failure' a survivor's time is that of {whose}. Correct the row, or use "
        "censoring='time'",
    )
    return True


def with_labels(
    family: Family,
    rows: Observations,
    like: Column,
    mode: ColumnLike | None,
    lot: ColumnLike | None,
) -> tuple[Structure, Observations]:
    """The structure of one population, with its failure modes or in its lots."""
    if lot is not None:
        if mode is not None:
            raise DataError(
                "mode= and lot= cannot be combined: fit each mode alone, with the others censored."
            )
        lots, labels = checks.label_column(lot, "lot", like)
        Column(lots.name, np.where(lots.values < 0, np.nan, 0), lots.index).refuse(
            lots.values < 0, "give the unit's lot"
        )
        return Lots(family, labels), replace(rows, group=lots.values)
    if mode is None:
        if isinstance(family, Competing):
            raise DataError(
                "Competing needs each failure's mode: pass mode=, blank where a unit has not failed."
            )
        return structure_for(family), rows
    modes, labels = checks.label_column(mode, "mode", like)
    codes, seen = modes.values, np.unique(modes.values[rows.failed & (modes.values >= 0)])
    named = Column(modes.name, np.array([*labels, None], object)[codes], modes.index)
    # Unfailed rows may share a word of their own, such as "censored".
    named.refuse(
        ~rows.failed & np.isin(codes, seen),
        "the unit has not failed; blank its mode or mark it failed",
    )
    if not seen.size and not getattr(family, "modes", ()):
        raise DataError("No failure has a mode: fill in mode=, or drop it.")
    competing = (family if isinstance(family, Competing) else Competing(family)).with_modes(
        labels[i] for i in seen
    )
    place = np.array(
        [*(competing.modes.index(m) + 1 if m in competing.modes else -1 for m in labels), 0]
    )[codes]
    named.refuse(rows.failed & (place < 0), f"the family's modes are {', '.join(competing.modes)}")
    return structure_for(competing), replace(rows, mode=place * rows.failed)


def under_family(rows: Observations, family: Family) -> Observations:
    """The same observations on another family's range."""
    lower, entry = (np.where(x <= rows.floor, -np.inf, x) for x in (rows.lower, rows.entry))
    ends = Ends.from_intervals(np.where(rows.failed, lower, rows.lower), rows.upper, family)
    entry = np.maximum(entry, family.floor)
    return replace(rows, lower=np.maximum(ends.lower, entry), entry=entry, floor=family.floor)
