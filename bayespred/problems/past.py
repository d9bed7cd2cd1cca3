"""What has happened so far, as a plot shows it in front of a forecast."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from bayespred.numerics import Array
from bayespred.numerics.grouping import tally
from bayespred.targets import Target

_MOST_POINTS = 600
Clock = Literal["date", "period", "time", "age", "step"]


@dataclass(frozen=True)
class Past:
    """A curve that ends now.

    Attributes:
        noun: What `values` count or measure.
        clock: What `moments` are. Ages are each unit's own, and say nothing of the calendar.
        length: From the first moment to now, in the unit of `horizon`.
        horizon: How far ahead the target looks.
        carried: What the forecast is added to.
    """

    noun: str
    clock: Clock
    moments: Array
    values: Array
    length: float
    horizon: float
    carried: float = 0.0

    @classmethod
    def counted(
        cls,
        noun: str,
        clock: Clock,
        when: Array,
        counts: Array,
        span: tuple[float, float],
        horizon: float,
    ) -> Past:
        """The running total of `counts`, from the start of `span` to its end."""
        times, totals = tally(when, counts)
        kept = np.unique(np.linspace(0, times.size - 1, min(times.size, _MOST_POINTS)).astype(int))
        start, total = times.min(initial=span[0]), float(counts.sum())
        moments, values = np.r_[start, times[kept], span[1]], np.r_[0, totals.cumsum()[kept], total]
        return cls(noun, clock, moments, values, span[1] - start, horizon, total)

    @classmethod
    def of_series(cls, values: Array, steps: int) -> Past:
        """The latest values."""
        shown = values[-_MOST_POINTS:]
        places = np.arange(values.size - shown.size, values.size) + 1
        return cls("value", "step", places, shown, shown.size - 1, steps)


@runtime_checkable
class HasPast(Protocol):
    def past(self, target: Target) -> Past | None:
        """Of the units that `target` is about; None if it does not unfold over time."""
