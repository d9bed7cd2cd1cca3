"""Observation plans: they simulate many samples at once under the design of one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayespred.errors import InferenceError
from bayespred.families.base import Family
from bayespred.families.batch import Batch, Block
from bayespred.numerics import Array, Params
from bayespred.numerics.grouping import tally
from bayespred.predictive.laws import log_survival
from bayespred.problems.sample.follow_up import FollowUp
from bayespred.problems.sample.rows import Rows

#: NumPy's hypergeometric sampler stops here.
_MAX_INSPECTED = 10**9


def logsf_at(family: Family, ages: Array, params: Params) -> Array:
    """The log survival function, also at the floor and at infinity."""
    return np.where(
        ages <= family.floor, 0.0, np.where(ages == np.inf, -np.inf, family.logsf(ages, params))
    )


@dataclass(frozen=True)
class Simulated:
    """Samples to fit, with their survivors' ages and counts, each (ages, samples) or (ages, 1)."""

    batch: Batch
    ages: Array
    running: Array


class Plan(ABC):
    #: About how many numbers one simulated sample holds.
    rows: int
    #: Whether the design is free of fixed ages, so that location-scale pivots are exact.
    pivotal: bool = False
    #: Whether the censoring was by time, which the matched prior counts.
    by_time: bool = True
    #: What a user should know if the plan had to be guessed.
    caveat: str | None = None

    @abstractmethod
    def draw(
        self, family: Family, params: Params, size: int, rng: np.random.Generator
    ) -> Simulated: ...

    def draw_rows(self, family: Family, params: Params, rng: np.random.Generator) -> Rows:
        """One sample. Rows of count zero may be left in."""
        simulated = self.draw(family, params, 1, rng)
        rows = Rows.from_batch(simulated.batch, family.floor)
        unborn = simulated.running[simulated.ages[:, 0] <= family.floor].sum()
        extra = (family.floor, np.inf, unborn, family.floor)
        columns = (rows.lower, rows.upper, rows.count, rows.entry)
        lower, upper, count, entry = (np.append(c, e) for c, e in zip(columns, extra, strict=True))
        return Rows(lower, upper, count, entry, family.floor)


def survivor_block(ages: Array, running: Array, floor: float) -> Block:
    informative = (ages > floor) & (ages < np.inf)
    return Block(ages[informative, None], running[informative])


class FailureCensored(Plan):
    """Complete data, or Type II: `removed[i]` survivors leave at the i-th failure."""

    pivotal, by_time = True, False

    def __init__(self, removed: Array) -> None:
        self._removed, self.rows = removed, removed.size
        self._at_risk = np.cumsum((removed + 1)[::-1])[::-1]

    @classmethod
    def of(cls, rows: Rows) -> FailureCensored:
        times, count = tally(rows.lower[rows.failed], rows.count[rows.failed])
        ages, running = rows.survivors
        removed = np.zeros(check_units(count.sum()))
        removed[np.cumsum(count).astype(int)[np.searchsorted(times, ages)] - 1] = running
        return cls(removed)

    def draw(
        self, family: Family, params: Params, size: int, rng: np.random.Generator
    ) -> Simulated:
        stops = self._removed > 0
        hazard = rng.standard_exponential((self.rows, size))
        if stops.any():
            # The spacings of exponential order statistics are independent exponentials.
            hazard = np.cumsum(hazard / self._at_risk[:, None], axis=0)
        times = family.from_logsf(-hazard, params)
        ages, running = times[stops], self._removed[stops, None]
        exact = Block(times, np.ones((self.rows, 1)))
        return Simulated(Batch.of(size, exact=exact, right=Block(ages, running)), ages, running)


def check_units(units: float, limit: int = 20_000_000) -> int:
    if units > limit:
        raise InferenceError(
            f"Simulating these data takes {units:,.0f} units each time and the limit is "
            f"{limit:,}. Use method 'bayes', which needs no simulation."
        )
    return int(units)


class InspectedOnce(Plan):
    """Current-status data: each unit is looked at once, and found failed or running."""

    def __init__(self, rows: Rows) -> None:
        self._ages, units = tally(np.where(rows.failed, rows.upper, rows.lower), rows.count)
        self._units, self.rows = units.astype(np.int64)[:, None], 2 * units.size

    def draw(
        self, family: Family, params: Params, size: int, rng: np.random.Generator
    ) -> Simulated:
        ages = self._ages[:, None]
        failed = rng.binomial(
            self._units, -np.expm1(logsf_at(family, ages, params)), (ages.size, size)
        )
        running = (self._units - failed).astype(float)
        left = survivor_block(self._ages, failed.astype(float), family.floor)
        right = survivor_block(self._ages, running, family.floor)
        return Simulated(Batch.of(size, left=left, right=right), ages, running)


class Inspected(Plan):
    """All units follow one inspection schedule until they fail or leave; counts are simulated."""

    def __init__(self, cuts: Array, follow_up: FollowUp) -> None:
        self._cuts, self._follow_up = cuts[cuts <= follow_up.ages[-1]], follow_up
        self.rows = self._cuts.size + follow_up.ages.size

    def draw(
        self, family: Family, params: Params, size: int, rng: np.random.Generator
    ) -> Simulated:
        cuts, plan = self._cuts, self._follow_up
        logsf = logsf_at(family, cuts, params)
        chance = np.append(0, -np.expm1(log_survival(logsf[1:], logsf[:-1])))
        known, unknown = (
            np.bincount(plan.place, plan.count * which, plan.ages.size).astype(np.int64)
            for which in (plan.known, ~plan.known)
        )
        alive = np.full(size, check_units(plan.count.sum(), _MAX_INSPECTED - 1))
        watched, undecided = alive.copy(), np.zeros(size, np.int64)
        failed, running = np.zeros((cuts.size, size)), np.zeros((plan.ages.size, size))
        for cut, k in enumerate(np.searchsorted(plan.ages, cuts)):
            failed[cut] = dying = rng.binomial(alive, chance[cut])
            alive = alive - dying
            if plan.ages[k] == cuts[cut]:
                decided = rng.binomial(undecided + unknown[k], plan.hazard[k])
                undecided += unknown[k] - decided
                # The living are a random subset of those still watched, whenever each is due to leave.
                due = known[k] + decided
                running[k] = leaving = rng.hypergeometric(due, watched - due, alive)
                alive, watched = alive - leaving, watched - due
        batch = Batch.of(
            size,
            left=Block(cuts[1:2, None], failed[1:2]),
            interval=Block(cuts[1:-1, None], failed[2:], cuts[2:, None]),
            right=survivor_block(plan.ages, running, family.floor),
        )
        return Simulated(batch, plan.ages[:, None], running)
