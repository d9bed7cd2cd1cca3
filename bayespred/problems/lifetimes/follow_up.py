"""How long each unit would have been watched, had it not failed."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from bayespred.numerics import Array
from bayespred.numerics.grouping import distinct_rows
from bayespred.problems.lifetimes.observations import Observations


@dataclass(frozen=True)
class Exits:
    """The ages at which units leave observation unfailed, with reverse Kaplan-Meier hazards."""

    ages: Array
    retired: Array
    hazard: Array

    def drawn_from(self, first: Array, waits: Array, open_exits: Array | bool = True) -> Array:
        """The exit, from `first` on, at which standard exponential `waits` run out."""
        steps = -np.log1p(-np.minimum(self.hazard, 1 - 1e-16))
        cumulative = np.append(0, np.cumsum(steps * open_exits))
        return np.searchsorted(cumulative, cumulative[first] + waits) - 1


@dataclass(frozen=True)
class Cohorts:
    """Units that leave at one of the exits from `first` to `last`.

    A survivor's exit is known. A failed unit's is drawn anew for each resample, from those after its
    failure. If it is `planned`, the user gave its last exit, and only retirement can come sooner.
    """

    group: Array
    entry: Array
    truncated: Array
    first: Array
    last: Array
    planned: Array
    count: Array

    @property
    def known(self) -> Array:
        return self.first == self.last


@dataclass(frozen=True)
class FollowUp:
    exits: Exits
    cohorts: Cohorts

    @classmethod
    def infer(cls, rows: Observations, beyond: float) -> FollowUp:
        """`beyond` is the censoring age of a unit that outlasts every known one.

        A group that has survivors gives its own exits to its failures, since accelerated tests
        stop each stress at its own time. Other groups take those of all the data.
        """
        unknown = rows.failed & np.isnan(rows.due) & (rows.truncation == np.inf)
        mixed: Array | list[int] = (
            np.intersect1d(rows.group[unknown], rows.group[~rows.failed]) if rows.grouped else []
        )
        pools = [_pool(rows, ~(unknown & np.isin(rows.group, mixed)), beyond)]
        for members in (rows.group == group for group in mixed):
            pool = _pool(rows.select(members), unknown[members], beyond)
            offset = sum(earlier.exits.ages.size for earlier in pools)
            moved = replace(
                pool.cohorts, first=pool.cohorts.first + offset, last=pool.cohorts.last + offset
            )
            pools.append(cls(pool.exits, moved))
        exits, cohorts = (
            {
                f.name: np.concatenate([getattr(getattr(p, part), f.name) for p in pools])
                for f in fields(kind)
            }
            for part, kind in (("exits", Exits), ("cohorts", Cohorts))
        )
        return cls(Exits(**exits), Cohorts(**cohorts))

    def draw_exits(self, cohort: Array, size: int, rng: np.random.Generator) -> Array:
        """The exits (units, size) of one unit from each of these cohorts."""
        first, last = self.cohorts.first[cohort], self.cohorts.last[cohort]
        planned, waits = self.cohorts.planned[cohort], rng.exponential(size=(cohort.size, size))
        places = np.empty(waits.shape, int)
        for some, open_exits in ((~planned, True), (planned, self.exits.retired)):
            places[some] = self.exits.drawn_from(first[some, None], waits[some], open_exits)
        return np.clip(places, first[:, None], last[:, None])


def _pool(rows: Observations, takers: Array, beyond: float) -> FollowUp:
    """The exits of `rows`, and the cohorts of the `takers` among them."""
    truncated = rows.truncation < np.inf
    due = np.where(truncated, rows.truncation, np.maximum(rows.due, rows.upper))
    given = np.where(rows.failed, due, rows.lower)
    planned = ~np.isnan(given)
    (ages, stays), own = distinct_rows(given[planned], ~rows.retired[planned])
    if (rows.upper[~planned] > ages.max(initial=-np.inf)).any():
        ages, stays = np.append(ages, beyond), np.append(stays, True)
    last = np.full(given.size, ages.size - 1)
    last[planned] = own
    first = np.where(rows.failed & ~truncated, np.searchsorted(ages, rows.upper), last)

    def per_exit(index: Array, which: Array = ~truncated) -> Array:
        return np.bincount(index, rows.count * which, ages.size + 1)[:-1]

    # A unit is at risk of an exit from its entry. Its failure hides a retirement, but not a plan.
    joined = per_exit(np.searchsorted(ages, rows.entry))
    staying, retiring = (
        np.cumsum(joined - per_exit(np.where(seen, last + 1, first)))
        for seen in (planned, ~rows.failed)
    )
    hazard = per_exit(last, planned & ~truncated) / np.maximum(
        np.where(stays, staying, retiring), 1
    )
    hazard[-1] = 1.0
    retirements = np.append(0, np.cumsum(~stays))
    first = np.where(planned & (retirements[first] == retirements[last]), last, first)
    last = np.where(~planned & (hazard[first] == 1), first, last)
    keys = (rows.group, rows.entry, truncated, first, last, planned | (first == last))
    columns, cohort = distinct_rows(*(key[takers] for key in keys))
    columns = [*columns, np.bincount(cohort, rows.count[takers])]
    return FollowUp(Exits(ages, ~stays, hazard), Cohorts(*columns))
