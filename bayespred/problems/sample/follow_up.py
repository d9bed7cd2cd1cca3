"""How long each unit would have been watched, had it not failed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayespred.numerics import Array
from bayespred.numerics.grouping import distinct_rows
from bayespred.problems.sample.rows import Rows


@dataclass(frozen=True)
class FollowUp:
    """Cohorts of units with an entry age and a place among the possible censoring `ages`.

    A survivor's censoring age is known. A failed unit's is known only if the user gave it, or if
    just one is possible. Otherwise it lies at or after `place`, and is drawn anew for each
    resample from the reverse Kaplan-Meier estimate, whose hazards are `hazard`.
    """

    ages: Array
    hazard: Array
    entry: Array
    place: Array
    known: Array
    count: Array

    @classmethod
    def planned(cls, censor_at: Array, count: Array, floor: float) -> FollowUp:
        ages, place = np.unique(censor_at, return_inverse=True)
        size = ages.size
        units = np.bincount(place, count)
        return cls(
            ages, np.ones(size), np.full(size, floor), np.arange(size), np.ones(size, bool), units
        )

    @classmethod
    def infer(cls, rows: Rows, censor_at: Array | None, last: float) -> FollowUp:
        """`last` is the censoring age of a unit that outlasts every known one."""
        given = np.where(rows.failed, np.nan, rows.lower) if censor_at is None else censor_at
        known = ~np.isnan(given)
        time = np.where(known, given, rows.upper)
        outlasted = (time[~known] > given[known].max(initial=-np.inf)).any()
        ages = np.unique(np.append(given[known], [last] if outlasted else []))
        place = np.searchsorted(ages, time)
        size = ages.size

        def per_age(index: Array, count: Array) -> Array:
            return np.bincount(index, count, size + 1)[:size]

        leaving = per_age(place[known], rows.count[known])
        # A unit is at risk of censoring from its entry to its censoring, or until just before it fails.
        joined = per_age(np.searchsorted(ages, rows.entry), rows.count)
        at_risk = np.cumsum(joined - per_age(place + known, rows.count))
        hazard = leaving / np.maximum(at_risk, 1)
        hazard[-1] = 1.0
        known |= hazard[place] == 1
        (entry, place, known), cohort = distinct_rows(rows.entry, place, known)
        return cls(ages, hazard, entry, place, known, np.bincount(cohort, rows.count))

    def draw_places(self, first: Array, size: int, rng: np.random.Generator) -> Array:
        """Censoring places (units, size) for units known to reach the places `first`."""
        cumulative = np.append(0, np.cumsum(-np.log1p(-np.minimum(self.hazard, 1 - 1e-16))))
        reached = cumulative[first, None] + rng.exponential(size=(first.size, size))
        return np.clip(np.searchsorted(cumulative, reached) - 1, first[:, None], self.ages.size - 1)
