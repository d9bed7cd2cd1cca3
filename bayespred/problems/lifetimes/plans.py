"""Sampling plans: they simulate many data sets at once under the design of one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayespred.errors import InferenceError
from bayespred.families.base import Family
from bayespred.families.batch import FAILED, Batch, Block
from bayespred.families.likelihood import ByRow, logsf_at
from bayespred.numerics import Array, Params, Real, one_draw
from bayespred.numerics.grouping import distinct_rows
from bayespred.predictive.laws import log_survival
from bayespred.problems.lifetimes.follow_up import FollowUp
from bayespred.problems.lifetimes.observations import Observations

#: NumPy's hypergeometric sampler stops here.
_MAX_INSPECTED = 10**9


@dataclass(frozen=True)
class Truth:
    """The distribution of each group's lives."""

    family: Family
    params: Params
    by_row: ByRow
    #: (groups, samples): where each sample has its own lots, their effects on the location.
    effects: Array | None = None

    def _of(self, group: Array | None) -> Params:
        """Parameters that broadcast against `group`."""
        flat = self.by_row(one_draw(self.params), None if group is None else group.ravel())
        shape = () if group is None else group.shape
        return {name: v.reshape(shape if v.size > 1 else ()) for name, v in flat.items()}

    def _moved(self, ages: Array, group: Array | None, sample: Array | None, sign: int) -> Array:
        if self.effects is None:
            return ages
        lots = np.zeros((1,) * (1 + (sample is None)), int) if group is None else group
        effect = self.effects[lots[:, 0]] if sample is None else self.effects[lots, sample]
        return self.family.unlinked(self.family.linked(ages) + sign * effect)

    def logsf(self, ages: Array, group: Array | None) -> Array:
        """For `group` as a column, with samples on the last axis."""
        return logsf_at(self.family, self._moved(ages, group, None, -1), self._of(group))

    def ages(self, logsf: Array, group: Array | None, sample: Array | None = None) -> Array:
        """The same, or element by element if each one's `sample` is given."""
        return self._moved(self.family.from_logsf(logsf, self._of(group)), group, sample, 1)


@dataclass(frozen=True)
class Survivors:
    """Unfailed units by row. Arrays are (rows, samples) or (rows, 1), and `group` is (rows,)."""

    ages: Array
    units: Array
    group: Array | None = None
    retired_share: Real = 0.0

    @property
    def running(self) -> Array:
        return np.rint(self.units * (1 - self.retired_share)) * (self.ages < np.inf)

    def block(self, floor: float) -> Block:
        informative = (self.ages > floor) & (self.ages < np.inf)
        kept = informative.any(axis=1)
        ages, units = self.ages[kept], self.units[kept]
        if not informative[kept].all():
            ages, units = np.where(informative[kept], ages, 1.0), units * informative[kept]
        return Block(ages, units, group=None if self.group is None else self.group[kept])


class Plan(ABC):
    #: About how many numbers one simulated data set holds.
    rows: int
    #: Whether the design is free of fixed ages, so that location-scale pivots are exact.
    pivotal: bool = False
    #: What a user should know if the plan had to be guessed.
    caveat: str | None = None

    @abstractmethod
    def draw(
        self, truth: Truth, size: int, rng: np.random.Generator
    ) -> tuple[Batch, Survivors]: ...

    def draw_rows(self, truth: Truth, rng: np.random.Generator) -> Observations:
        """One data set. Rows of count zero may be left in."""
        (batch, survivors), floor = self.draw(truth, 1, rng), truth.family.floor
        parts: list[tuple[Real, ...]] = []
        for kind, block in batch:
            if kind in FAILED:
                upper = block.value if block.upper is None else block.upper
                lower = floor if kind == "left" else block.value
                parts.append((lower, upper, block.count, block.groups[:, None], False))
        group = 0 if survivors.group is None else survivors.group[:, None]
        for units, left in (
            (survivors.running, False),
            (survivors.units - survivors.running, True),
        ):
            parts.append((survivors.ages, np.inf, units, group, left))
        columns = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        lower, upper, count, group, retired = (np.concatenate(column)[:, 0] for column in columns)
        return Observations.of(floor, lower, upper, count, group=group, retired=retired)


def check_units(units: float, limit: int = 20_000_000) -> int:
    if units > limit:
        raise InferenceError(
            f"Simulating these data takes {units:,.0f} units each time and the limit is "
            f"{limit:,}. Use method 'bayes', which needs no simulation."
        )
    return int(units)


def _column(group: Array | None) -> Array | None:
    return None if group is None else group[:, None]


class FailureCensored(Plan):
    """Complete data, or Type II: survivors leave at the moment a unit of their group fails."""

    pivotal = True

    def __init__(self, rows: Observations) -> None:
        """`rows` are sorted, so that survivors follow the failure that stopped them."""
        self.rows = check_units(rows.failures)
        failures = np.where(rows.failed, rows.count, 0).astype(int)
        group, stop = np.repeat(rows.group, failures), np.cumsum(failures) - 1
        removed, retired = (
            np.bincount(stop, rows.count * m, self.rows) for m in (~rows.failed, rows.retired)
        )
        gone = np.cumsum(np.append(0, removed + 1))
        self._at_risk = gone[np.searchsorted(group, group, side="right")] - gone[:-1]
        self._first, self._stops = np.searchsorted(group, group), removed > 0
        self._removed, self._retired = removed[self._stops, None], retired[self._stops, None]
        self._group, self.complete = group if rows.grouped else None, not self._stops.any()

    def draw(self, truth: Truth, size: int, rng: np.random.Generator) -> tuple[Batch, Survivors]:
        hazard, group = rng.standard_exponential((self.rows, size)), self._group
        if self._stops.any():
            # The spacings of exponential order statistics are independent exponentials.
            spacings = hazard / self._at_risk[:, None]
            hazard = np.cumsum(spacings, axis=0)
            if group is not None:
                hazard += (spacings - hazard)[self._first]
        times = truth.ages(-hazard, _column(group))
        stopped = None if group is None else group[self._stops]
        survivors = Survivors(
            times[self._stops], self._removed, stopped, self._retired / self._removed
        )
        exact = Block(times, np.ones((self.rows, 1)), group=group)
        return Batch.of(size, exact=exact, right=survivors.block(-np.inf)), survivors


class InspectedOnce(Plan):
    """Current-status data: each unit is looked at once, and found failed or running."""

    def __init__(self, rows: Observations) -> None:
        (group, ages), place = distinct_rows(rows.group, rows.last_seen)
        units, unfailed, retired = (
            np.bincount(place, rows.count * m)[:, None] for m in (True, ~rows.failed, rows.retired)
        )
        self._share = np.where(
            unfailed > 0, retired / unfailed, retired.sum() / max(unfailed.sum(), 1)
        )
        self._group, self._ages = group if rows.grouped else None, ages[:, None]
        self._units, self.rows = units.astype(np.int64), 2 * units.size

    def draw(self, truth: Truth, size: int, rng: np.random.Generator) -> tuple[Batch, Survivors]:
        chance, floor = -np.expm1(truth.logsf(self._ages, _column(self._group))), truth.family.floor
        failed = rng.binomial(self._units, chance, (len(self._ages), size)).astype(float)
        survivors = Survivors(self._ages, self._units - failed, self._group, self._share)
        left = Survivors(self._ages, failed, self._group).block(floor)
        return Batch.of(size, left=left, right=survivors.block(floor)), survivors


class Inspected(Plan):
    """One population on one inspection schedule. Only counts are simulated, however large."""

    def __init__(self, cuts: Array, follow_up: FollowUp) -> None:
        self._cuts, self._follow_up = cuts[cuts <= follow_up.exits.ages[-1]], follow_up
        self.rows = self._cuts.size + follow_up.exits.ages.size

    def draw(self, truth: Truth, size: int, rng: np.random.Generator) -> tuple[Batch, Survivors]:
        cuts, exits, cohorts = self._cuts, self._follow_up.exits, self._follow_up.cohorts
        logsf = truth.logsf(cuts, None)
        chance = np.append(0, -np.expm1(log_survival(logsf[1:], logsf[:-1])))
        known, unknown = (
            np.bincount(cohorts.first, cohorts.count * which, exits.ages.size).astype(np.int64)
            for which in (cohorts.known, ~cohorts.known)
        )
        alive = np.full(size, check_units(cohorts.count.sum(), _MAX_INSPECTED - 1))
        watched, undecided = alive.copy(), np.zeros(size, np.int64)
        failed, running = np.zeros((cuts.size, size)), np.zeros((exits.ages.size, size))
        for cut, k in enumerate(np.searchsorted(exits.ages, cuts)):
            failed[cut] = dying = rng.binomial(alive, chance[cut])
            alive = alive - dying
            if exits.ages[k] == cuts[cut]:
                decided = rng.binomial(undecided + unknown[k], exits.hazard[k])
                undecided += unknown[k] - decided
                # The living are a random subset of those still watched, whenever each is due to leave.
                due = known[k] + decided
                running[k] = leaving = rng.hypergeometric(due, watched - due, alive)
                alive, watched = alive - leaving, watched - due
        survivors = Survivors(exits.ages[:, None], running)
        batch = Batch.of(
            size,
            left=Block(cuts[1:2, None], failed[1:2]),
            interval=Block(cuts[1:-1, None], failed[2:], cuts[2:, None]),
            right=survivors.block(truth.family.floor),
        )
        return batch, survivors
