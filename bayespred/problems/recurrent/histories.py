"""The record of a fleet's events, in the one form that every layout of data is read into."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.numerics.grouping import Rows, group_rows
from bayespred.problems.recurrent.covariates import Covariates


@dataclass(frozen=True, eq=False)
class Records(Rows):
    """`count` events of unit number `unit` in (lower, upper], or at that age if the two are equal."""

    unit: Array
    lower: Array
    upper: Array
    count: Array


@dataclass(frozen=True, eq=False)
class Histories:
    """Arrays with one entry per unit, and the records of their events.

    Attributes:
        start: The age at which observation began.
        age: The age now. Negative for a unit that enters service later; −∞ if nobody knows when.
        x: Standardized covariates, (units, coefficients).
        presale: Events at or before the entry into service.
        timed: Whether the records are ages of events, and not counts between inspections.
        span: The length of time to which rates and priors are scaled.
        limit: No event counts past this age.
    """

    labels: pd.Index
    start: Array
    age: Array
    x: Array
    presale: Array
    records: Records
    timed: bool
    span: float
    limit: float = np.inf
    covariates: Covariates = field(default_factory=Covariates)

    @property
    def size(self) -> int:
        return self.age.size

    @cached_property
    def watched(self) -> Array:
        """Which units are in service, and so in the likelihood."""
        return self.age >= 0

    @cached_property
    def end(self) -> Array:
        return np.clip(self.age, 0, self.limit)

    @cached_property
    def in_service(self) -> Array:
        """Each unit's number of events since it entered service."""
        return np.bincount(self.records.unit, self.records.count, self.size).astype(float)

    @cached_property
    def counts(self) -> Array:
        return self.in_service + self.presale

    @cached_property
    def has_presale(self) -> bool:
        return bool(self.presale[self.watched].any())

    @cached_property
    def counts_only(self) -> bool:
        """Whether there is just one count per unit, and no word of when the events came."""
        return not self.timed and self.records.unit.size <= self.size

    @cached_property
    def cohorts(self) -> tuple[Array, Array]:
        """`group_rows` of the units that differ only in their counts."""
        age = np.minimum(self.age, self.limit)
        return group_rows(age, self.start, *self.x.T, ~self.watched & (self.presale > 0))

    def positions(self, labels: Sequence[Hashable]) -> Array:
        """Where these units are in the arrays."""
        found = self.labels.get_indexer(pd.Index(list(labels), tupleize_cols=False))
        if (found < 0).any():
            known = ", ".join(map(repr, self.labels[:5].tolist())) + ", …" * (self.size > 5)
            raise DataError(
                f"There is no unit {labels[int(np.argmax(found < 0))]!r}. The units are {known}; "
                "use new= for units that are not in the data."
            )
        return found

    def up_to(self, age: float) -> Histories:
        """What was known of each unit at this age, or at its last inspection before it."""
        records = self.records.select(self.records.upper <= age)
        reached = np.minimum(self.age, age)
        if not self.timed:
            reached = self.start.copy()
            np.maximum.at(reached, records.unit, records.upper)
        return replace(self, age=reached, records=records)

    def age_at_share(self, share: float) -> float:
        """The least age by which this share of the events in service had happened."""
        order = np.argsort(self.records.upper)
        cumulative = np.cumsum(self.records.count[order])
        return float(self.records.upper[order][np.searchsorted(cumulative, share * cumulative[-1])])
