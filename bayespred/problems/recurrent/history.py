"""The past of an event process, for drift and for the check of the model."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bayespred.numerics import Array, Params
from bayespred.numerics.grouping import stable_order
from bayespred.problems.history import (
    MOST_ROWS,
    TYPICAL_UNITS,
    History,
    evenly,
    representatives,
    rounding_intervals,
)
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.likelihood import shape_of


class EventHistory(History):
    """Given a unit's count, its events fall over its ages by the rate's shape alone.

    So the events expected do not depend on the pooling, the frailties or the covariates.
    """

    noun, repeated = "events", True

    def __init__(self, h: Histories, curve: Curve) -> None:
        self._h, self._curve, records = h, curve, h.records
        order = stable_order(records.upper)
        rows, factor = representatives(records.count[order], MOST_ROWS)
        rows = order[rows]
        self._lower, self._upper = records.lower[rows], records.upper[rows]
        self._count, unit = records.count[rows] * factor, records.unit[rows]
        self._start, self._end = h.start[unit], np.maximum(h.end[unit], self._upper)
        self.span, self.event_ages = (h.start.min(), h.end.max()), self._upper
        self.total = h.counts.sum()

    @cached_property
    def _typical(self) -> Array:
        by_age = stable_order(self._h.end)
        exposure = np.maximum(self._h.end - self._h.start, 0)[by_age]
        return by_age[evenly(np.cumsum(exposure), TYPICAL_UNITS)]

    def _mass(self, lower: Array, upper: Array, params: Params) -> Array:
        """The curve's integral, (windows, draws)."""
        h, curve = self._h, self._curve.matching(params)
        windows = curve.windows(lower / h.span, upper / h.span)
        return np.atleast_2d(curve.mass(windows, shape_of(h, curve, params))).T

    def tally(self, cuts: Array, params: Params) -> tuple[Array, Array]:
        columns = [cuts, self._lower, self._upper, self._start, self._end]
        ages, place = np.unique(np.concatenate(columns), return_inverse=True)
        mass = self._mass(np.zeros(ages.size), ages, params)[place]
        at_cuts, (lower, upper, start, end) = mass[: cuts.size], np.split(mass[cuts.size :], 4)
        passed = (self._upper <= cuts[:, None])[..., None]

        def spread(low: Array, high: Array) -> Array:
            share = np.where(high > low, (at_cuts[:, None] - low) / (high - low), passed)
            return np.diff(
                self._count @ np.clip(share, 0, 1), axis=0, prepend=0, append=self._count.sum()
            )

        return spread(lower, upper), spread(start, end)

    def behind(self, params: Params) -> Array:
        h, units = self._h, self._typical
        return self._mass(h.start[units], h.end[units], params).mean(axis=0)

    def unrounded(self) -> Iterator[History]:
        tied = np.unique(self._upper).size < self._h.in_service.sum()
        for lower, upper in rounding_intervals(self._upper, 0.0) if tied and self._h.timed else ():
            twin = copy.copy(self)
            twin._lower, twin._upper = lower, np.minimum(upper, self._end)
            yield twin
