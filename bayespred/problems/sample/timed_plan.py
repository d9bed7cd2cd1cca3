"""The general plan: units enter and leave at fixed ages, and each failure is simulated."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayespred.families.base import Family
from bayespred.families.batch import Batch, Block
from bayespred.numerics import Array, Params
from bayespred.predictive.laws import log_survival
from bayespred.problems.sample.follow_up import FollowUp
from bayespred.problems.sample.plans import Plan, Simulated, check_units, logsf_at, survivor_block
from bayespred.problems.sample.recording import Recorder
from bayespred.problems.sample.rows import Rows, entry_block


class _Outcome(NamedTuple):
    #: (cohorts, samples): where each cohort is censored, and how many get there.
    place: Array
    running: Array
    #: One element per failure, ordered by sample.
    sample: Array
    entry: Array
    lower: Array
    upper: Array


class TimeCensored(Plan):
    """Failures are counted per cohort, so a million survivors cost no more than one."""

    def __init__(
        self, follow_up: FollowUp, failures: float, recorder: Recorder | None = None
    ) -> None:
        self._follow_up, self._recorder = follow_up, recorder
        # Units whose censoring age is drawn become cohorts of one, after the others.
        known = follow_up.known
        check_units(failures)
        loose = np.repeat(np.flatnonzero(~known), follow_up.count[~known].astype(int))
        self._fixed, self._first = follow_up.place[known], follow_up.place[loose]
        self._entry = np.append(follow_up.entry[known], follow_up.entry[loose])
        self._units = np.append(follow_up.count[known], np.ones(loose.size)).astype(np.int64)
        self.rows = int(self._units.size + 1.3 * failures)

    def _simulate(
        self, family: Family, params: Params, size: int, rng: np.random.Generator
    ) -> _Outcome:
        ages = self._follow_up.ages
        fixed = np.broadcast_to(self._fixed[:, None], (self._fixed.size, size))
        place = np.vstack([fixed, self._follow_up.draw_places(self._first, size, rng)])
        entered = logsf_at(family, self._entry, params)
        chance = -np.expm1(log_survival(logsf_at(family, ages, params)[place], entered[:, None]))
        failures = rng.binomial(self._units[:, None], chance)
        check_units(failures.sum(axis=0).max())

        def per_failure(by_cohort: Array) -> Array:
            return np.repeat(np.broadcast_to(by_cohort, place.shape).T, failures.T.ravel())

        share = per_failure(chance)
        logsf = per_failure(entered[:, None]) + np.log1p(-share * rng.random(share.size))
        lower = upper = family.from_logsf(logsf, params)
        entry = per_failure(self._entry[:, None])
        if self._recorder is not None:
            lower, upper = self._recorder(lower, rng)
            lower, upper = np.maximum(lower, entry), np.minimum(upper, per_failure(ages[place]))
        sample = np.repeat(np.arange(size), failures.sum(axis=0))
        return _Outcome(place, self._units[:, None] - failures, sample, entry, lower, upper)

    def draw(
        self, family: Family, params: Params, size: int, rng: np.random.Generator
    ) -> Simulated:
        if self._units.size == 1 and self._recorder is None and self._entry[0] <= family.floor:
            return self._draw_one_cohort(family, params, size, rng)
        place, running, sample, _, lower, upper = self._simulate(family, params, size, rng)
        ages = self._follow_up.ages
        cells = (place * size + np.arange(size)).ravel()
        running = np.bincount(cells, running.ravel(), ages.size * size).reshape(-1, size)
        if self._recorder is None:
            failed = {"exact": _pack(size, sample, lower)}
        else:
            exact = lower == upper
            left = ~exact & (lower <= family.floor)
            between = ~exact & ~left
            failed = {
                "exact": _pack(size, sample[exact], lower[exact]),
                "left": _pack(size, sample[left], upper[left]),
                "interval": _pack(size, sample[between], lower[between], upper[between]),
            }
        batch = Batch.of(
            size,
            **failed,
            right=survivor_block(ages, running, family.floor),
            entry=entry_block(self._entry, self._units, family.floor),
        )
        finite = np.isfinite(ages)
        return Simulated(batch, ages[finite, None], running[finite])

    def _draw_one_cohort(
        self, family: Family, params: Params, size: int, rng: np.random.Generator
    ) -> Simulated:
        """Type I data, whose failures are alike and so fill a rectangle without being sorted into it."""
        age = self._follow_up.ages[self._follow_up.place]
        chance = -np.expm1(logsf_at(family, age, params))
        failures = rng.binomial(self._units[0], chance[0], size)
        rank = np.arange(check_units(failures.max()))[:, None]
        times = family.from_logsf(np.log1p(-chance * rng.random((rank.size, size))), params)
        running = (self._units[0] - failures)[None].astype(float)
        batch = Batch.of(
            size,
            exact=Block(times, (rank < failures).astype(float)),
            right=survivor_block(age, running, family.floor),
        )
        finite = np.isfinite(age)
        return Simulated(batch, age[finite, None], running[finite])

    def draw_rows(self, family: Family, params: Params, rng: np.random.Generator) -> Rows:
        place, running, _, entry, lower, upper = self._simulate(family, params, 1, rng)
        return Rows(
            np.append(lower, self._follow_up.ages[place]),
            np.append(upper, np.full(place.size, np.inf)),
            np.append(np.ones(lower.size), running),
            np.append(entry, self._entry),
            family.floor,
        )


def _pack(size: int, sample: Array, value: Array, upper: Array | None = None) -> Block | None:
    """Ragged rows, ordered by sample, as a padded block."""
    if not sample.size:
        return None
    lengths = np.bincount(sample, minlength=size)
    rank = np.arange(lengths.max())[:, None]
    present = rank < lengths
    # Padding repeats a real row, which keeps it inside the support.
    source = np.minimum(np.cumsum(lengths) - lengths + rank * present, sample.size - 1)
    return Block(value[source], present.astype(float), None if upper is None else upper[source])
