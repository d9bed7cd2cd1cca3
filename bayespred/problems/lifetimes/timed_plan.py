"""The general plan: units enter and leave at fixed ages, and each failure is simulated."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayespred.families.batch import TRUNCATED, Batch, Block
from bayespred.numerics import Array
from bayespred.predictive.laws import log_survival
from bayespred.problems.lifetimes.follow_up import FollowUp
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.plans import Plan, Survivors, Truth, check_units
from bayespred.problems.lifetimes.recording import Recorder


class _Outcome(NamedTuple):
    #: (cohorts, samples): each cohort's exit, and how many get there.
    place: Array
    unfailed: Array
    #: One element per failure, ordered by sample.
    sample: Array
    cohort: Array
    lower: Array
    upper: Array


class TimeCensored(Plan):
    """Failures are counted per cohort, so a million survivors cost no more than one."""

    def __init__(
        self,
        rows: Observations,
        follow_up: FollowUp,
        failures: float,
        recorder: Recorder | None = None,
    ) -> None:
        self._follow_up, self._recorder, self._floor = follow_up, recorder, rows.floor
        self._truncation = {kind: rows.block(kind) for kind in TRUNCATED if rows.has(kind)}
        check_units(failures)
        # Units whose exit is drawn become cohorts of one, after the others.
        cohorts, known = follow_up.cohorts, follow_up.cohorts.known
        self._loose = np.repeat(np.flatnonzero(~known), cohorts.count[~known].astype(int))
        every = np.append(np.flatnonzero(known), self._loose)
        self._fixed, self._entry = cohorts.first[known], cohorts.entry[every]
        self._truncated = cohorts.truncated[every]
        self._group = cohorts.group[every] if rows.grouped else None
        self._units = np.append(cohorts.count[known], np.ones(self._loose.size)).astype(np.int64)
        self.rows = int(self._units.size + 1.3 * failures)

    def _groups(self, cohort: Array) -> Array | None:
        return None if self._group is None else self._group[cohort]

    def _simulate(self, truth: Truth, size: int, rng: np.random.Generator) -> _Outcome:
        ages, cohorts = self._follow_up.exits.ages, np.arange(self._units.size)[:, None]
        fixed = np.broadcast_to(self._fixed[:, None], (self._fixed.size, size))
        place = np.vstack([fixed, self._follow_up.draw_exits(self._loose, size, rng)])
        group = self._groups(cohorts)
        entered = truth.logsf(self._entry[:, None], group)
        left = truth.logsf(ages, None)[place] if group is None else truth.logsf(ages[place], group)
        chance = -np.expm1(log_survival(left, entered))
        # A right-truncated unit is one that did fail in time.
        failures = rng.binomial(self._units[:, None], np.where(self._truncated[:, None], 1, chance))
        check_units(failures.sum(axis=0).max())
        sample, cohort = np.divmod(np.repeat(np.arange(place.size), failures.T.ravel()), len(place))
        logsf = np.broadcast_to(entered, place.shape)[cohort, sample] + np.log1p(
            -chance[cohort, sample] * rng.random(sample.size)
        )
        lower = upper = truth.ages(logsf, self._groups(cohort), sample)
        if self._recorder is not None:
            lower, upper = self._recorder(
                lower, 0 * cohort if group is None else group[cohort, 0], rng
            )
            lower = np.maximum(lower, self._entry[cohort])
            upper = np.minimum(upper, ages[place[cohort, sample]])
        return _Outcome(place, self._units[:, None] - failures, sample, cohort, lower, upper)

    @cached_property
    def _is_type_one(self) -> bool:
        return self._units.size == self._fixed.size == 1 and not (
            self._recorder or self._truncation
        )

    def draw(self, truth: Truth, size: int, rng: np.random.Generator) -> tuple[Batch, Survivors]:
        if self._is_type_one:
            return self._draw_one_cohort(truth, size, rng)
        place, unfailed, sample, cohort, lower, upper = self._simulate(truth, size, rng)
        exits = self._follow_up.exits
        if self._group is None:
            cells = (place * size + np.arange(size)).ravel()
            units = np.bincount(cells, unfailed.ravel(), exits.ages.size * size).reshape(-1, size)
            survivors = Survivors(exits.ages[:, None], units, None, 1.0 * exits.retired[:, None])
        else:
            survivors = Survivors(
                exits.ages[place], 1.0 * unfailed, self._group, 1.0 * exits.retired[place]
            )
        exact = lower == upper
        left = ~exact & (lower <= self._floor)
        kinds = {
            "exact": (exact, lower),
            "left": (left, upper),
            "interval": (~exact & ~left, lower, upper),
        }
        failed = {
            kind: _pack(
                size, sample[some], self._groups(cohort[some]), *(end[some] for end in ends)
            )
            for kind, (some, *ends) in kinds.items()
            if some.any()
        }
        return Batch.of(
            size, **failed, right=survivors.block(self._floor), **self._truncation
        ), survivors

    def _draw_one_cohort(
        self, truth: Truth, size: int, rng: np.random.Generator
    ) -> tuple[Batch, Survivors]:
        """Type I data, whose failures are alike and so fill a rectangle without being sorted into it."""
        exits = self._follow_up.exits
        age = exits.ages[self._fixed]
        chance = -np.expm1(truth.logsf(age, None))
        failures = rng.binomial(self._units[0], chance[0], size)
        rank = np.arange(check_units(failures.max()))[:, None]
        times = truth.ages(np.log1p(-chance * rng.random((rank.size, size))), None)
        unfailed = (self._units[0] - failures)[None].astype(float)
        survivors = Survivors(age[:, None], unfailed, None, 1.0 * exits.retired[self._fixed])
        exact = Block(times, (rank < failures).astype(float))
        return Batch.of(size, exact=exact, right=survivors.block(self._floor)), survivors

    def draw_rows(self, truth: Truth, rng: np.random.Generator) -> Observations:
        place, unfailed, _, cohort, lower, upper = self._simulate(truth, 1, rng)
        exits, every = self._follow_up.exits, np.append(cohort, np.arange(place.size))
        due, failed = exits.ages[place[every, 0]], np.arange(every.size) < cohort.size
        return Observations.of(
            self._floor,
            np.append(lower, due[~failed]),
            np.append(upper, np.full(place.size, np.inf)),
            np.append(np.ones(lower.size), unfailed),
            group=self._groups(every),
            entry=self._entry[every],
            truncation=np.where(self._truncated[every], due, np.inf),
            retired=exits.retired[place[every, 0]] & ~failed,
        )


def _pack(
    size: int, sample: Array, group: Array | None, value: Array, upper: Array | None = None
) -> Block:
    """Ragged rows, ordered by sample, as a padded block. Each row of it keeps to one group."""
    key = sample if group is None else group * size + sample
    lengths = np.bincount(key, minlength=(key.max() // size + 1) * size).reshape(-1, size)
    slots = lengths.max(axis=1)
    owner = np.repeat(np.arange(slots.size), slots)
    rank = (np.arange(check_units(owner.size)) - (np.cumsum(slots) - slots)[owner])[:, None]
    present = rank < lengths[owner]
    # Padding repeats a real row, which keeps it inside the support.
    firsts = np.cumsum(lengths).reshape(lengths.shape) - lengths
    source = np.minimum(firsts[owner] + rank * present, sample.size - 1)
    if group is not None:
        source = np.argsort(key, kind="stable")[source]
    ends = None if upper is None else upper[source]
    return Block(value[source], present.astype(float), ends, None if group is None else owner)
