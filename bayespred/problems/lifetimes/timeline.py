"""Lifetimes as they were known at an earlier moment, for backtests."""

from __future__ import annotations

import datetime
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.checks import Column
from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.past import Clock, Past

#: An age, a period or a date.
Moment: TypeAlias = float | str | datetime.date | np.datetime64

#: The actual count is of little use once more than this share of the units has left observation.
MOST_LOST = 0.1
_SHARES = (0.3, 0.45, 0.6, 0.75, 0.9)


class Rewound(NamedTuple):
    rows: Observations
    timeline: Timeline
    within: float
    #: The failures in the window among the units at risk, and the share that left it unfailed.
    actual: float
    lost: float


@dataclass(frozen=True)
class Timeline:
    """The moments of data without a calendar are ages: all units are taken to have begun together."""

    def position(self, cutoff: Moment) -> float:
        """A cut-off as a number, in the unit of age."""
        return checks.number(cutoff, "The cutoff of undated data, which is an age,")

    def moment(self, position: float) -> Moment:
        return position

    def births(self, rows: Observations) -> Array:
        """The position at which each unit had the age zero."""
        return np.zeros(1)

    def ages_at(self, rows: Observations, position: float) -> Array:
        """Each unit's age then; below its entry if it was not yet known of."""
        return np.broadcast_to(position - self.births(rows), rows.lower.shape)

    def found(self, rows: Observations) -> Array:
        """The age at which each failure became known."""
        return rows.upper

    def ending_at(self, position: float) -> Self:
        return self

    def past(self, rows: Observations, counted: Array, horizon: float) -> Past:
        """The failures in the `counted` rows."""
        oldest = rows.last_seen.max()
        return self._past("age", rows, counted, oldest, horizon)

    def _past(
        self, clock: Clock, rows: Observations, counted: Array, now: float, horizon: float
    ) -> Past:
        births = self.births(rows)
        span = (births + np.maximum(rows.entry, 0)).min(), now
        when = (births + self.found(rows))[counted]
        return Past.counted("failures", clock, when, rows.count[counted], span, horizon)

    def default_cutoffs(self, rows: Observations) -> list[Moment]:
        """Moments spread over the failures, of those at which the data can be cut."""
        when = (self.births(rows) + self.found(rows))[rows.failed]
        order = np.argsort(when)
        seen = np.cumsum(rows.count[rows.failed][order])
        chosen = (
            when[order][np.searchsorted(seen, np.array(_SHARES) * seen[-1])] if seen.size else ()
        )
        usable = []
        for moment in dict.fromkeys(map(self.moment, map(float, chosen))):
            with suppress(DataError):
                self.rewind(rows, moment, None)
                usable.append(moment)
        if not usable:
            raise DataError(
                "These data have no moment with failures before it and running units after it, so "
                "there is nothing to backtest."
            )
        return usable

    def rewind(self, rows: Observations, cutoff: Moment, within: float | None) -> Rewound:
        if rows.has("truncation", "window"):
            raise DataError(
                "Right-truncated data do not say how many units were at risk at a cutoff."
            )
        position = self.position(cutoff)
        # Ages that were converted from dates differ from their cut-off by rounding.
        slack = 1e-10 * max(
            np.abs(rows.lower[rows.lower > rows.floor]).max(initial=0), abs(position)
        )
        age, found = self.ages_at(rows, position), self.found(rows)
        begun = age >= np.maximum(rows.entry, 0) - slack
        seen = begun & (found <= age + slack)
        gone = ~rows.failed & (rows.lower < np.where(rows.retired, age + slack, age - slack))
        at_risk = begun & ~seen & ~gone
        if not seen.any():
            raise DataError(f"Nothing had failed by the cutoff {cutoff}: choose a later one.")
        ahead = np.where(rows.failed, found, rows.lower)[at_risk] - age[at_risk]
        if not (ahead > slack).any():
            raise DataError(
                f"No unit was followed after the cutoff {cutoff}: choose an earlier one."
            )
        unfailed, units = ~rows.failed[at_risk], rows.count[at_risk]
        within = _window(ahead, unfailed, units, within, slack)
        for end in (age, age + within):
            Column("The failure's upper end", rows.upper).refuse(
                at_risk & rows.failed & (rows.lower < end - slack) & (found > end + slack),
                f"it may lie on either side of the cutoff {cutoff} or of the window's end, so choose "
                "both at inspections",
            )
        now = np.maximum(age, rows.entry)
        earlier = replace(
            rows,
            lower=np.where(at_risk, now, rows.lower),
            upper=np.where(seen, rows.upper, np.inf),
            retired=gone,
            mode=rows.mode * seen,
            due=np.where(seen & (rows.due < now), rows.due, now),
        )
        actual = units[~unfailed & (ahead <= within + slack)].sum()
        lost = units[unfailed & (ahead < within - slack)].sum() / units.sum()
        return Rewound(earlier.select(begun), self.ending_at(position), within, actual, lost)


def _window(
    ahead: Array, unfailed: Array, units: Array, within: float | None, slack: float
) -> float:
    """It ends with the data; and unless it is given, before too many units have left."""
    if within is not None:
        ends_unfailed = (unfailed & (ahead > ahead.max() - slack)).any()
        return min(within, float(ahead.max())) if ends_unfailed else within
    order = np.argsort(ahead)
    lost = np.cumsum((units * unfailed)[order]) / units.sum()
    return float(ahead[order][(lost > MOST_LOST) & (ahead[order] > slack)].min(initial=ahead.max()))


@dataclass(frozen=True)
class Periods(Timeline):
    """The periods of a Nevada chart, counted from the oldest lot's first; `now` is the last."""

    now: float

    def position(self, cutoff: Moment) -> float:
        return checks.whole(cutoff, "The cutoff of a Nevada chart, which is a period,")

    def moment(self, position: float) -> Moment:
        return round(position)

    def births(self, rows: Observations) -> Array:
        return self.now - rows.due

    def ages_at(self, rows: Observations, position: float) -> Array:
        # The next period's lot is not shipped yet.
        ages = super().ages_at(rows, position)
        return np.where(ages > 0, ages, -1.0)

    def ending_at(self, position: float) -> Self:
        return replace(self, now=position)

    def past(self, rows: Observations, counted: Array, horizon: float) -> Past:
        return self._past("period", rows, counted, self.now, horizon)


@dataclass(frozen=True)
class Dates(Timeline):
    """Positions are counted from `now`, in a unit of age of which a day holds `per_day`."""

    now: np.datetime64
    per_day: float

    def position(self, cutoff: Moment) -> float:
        date = checks.date_column([cutoff], "The cutoff of dated data")
        date.refuse(np.isnat(date.values), "give a date")
        return float((date.values[0] - self.now) / np.timedelta64(1, "D") * self.per_day)

    def moment(self, position: float) -> pd.Timestamp:
        return self.now + pd.Timedelta(days=position / self.per_day).round("s")

    def births(self, rows: Observations) -> Array:
        return -rows.due

    def ages_at(self, rows: Observations, position: float) -> Array:
        # Whole days stay whole, so that ages which are tied by their dates stay tied.
        first = np.maximum(rows.entry, 0)
        return first + self.per_day * np.round((rows.due - first + position) / self.per_day, 6)

    def found(self, rows: Observations) -> Array:
        # A failure on a unit's first day is an interval that begins on its date.
        return np.where(rows.failed, rows.lower, np.inf)

    def ending_at(self, position: float) -> Self:
        return replace(self, now=np.datetime64(self.moment(position), "us"))

    def past(self, rows: Observations, counted: Array, horizon: float) -> Past:
        past = self._past("date", rows, counted, 0.0, horizon)
        return replace(past, moments=pd.DatetimeIndex(map(self.moment, past.moments)).to_numpy())
