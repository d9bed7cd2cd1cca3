"""What a problem says of its past, which is all that drift and the check of the model need."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Protocol, runtime_checkable

import numpy as np

from bayespred.numerics import Array, Params
from bayespred.predictive.drift import Bend
from bayespred.predictive.laws import Law
from bayespred.targets import Target

#: Larger data are represented by this many rows of each kind.
MOST_ROWS = 4096
#: The units over which `History.behind` averages.
TYPICAL_UNITS = 32


class History(ABC):
    """The events seen, and those that the model expects, by age.

    Attributes:
        noun: What the events are called, in the plural.
        repeated: Whether a unit stays in service after an event.
        counted: Whether the events are whole ones, and not weights, so that they can be tested.
        total: How many there were.
        span: The youngest and the oldest age observed.
        event_ages: The ages by which the events had happened, with repeats or without.
    """

    noun: str
    repeated: bool = False
    counted: bool = True
    total: float
    span: tuple[float, float]
    event_ages: Array

    @abstractmethod
    def tally(self, cuts: Array, params: Params) -> tuple[Array, Array]:
        """Events seen and expected in the stretches into which `cuts` divide all ages.

        Each is (cuts + 1, draws). An event known only to an interval is shared out by the model.
        """

    @abstractmethod
    def behind(self, params: Params) -> Array:
        """For each draw, the cumulative hazard of a typical unit's past, as `Bend` measures it."""

    def unrounded(self) -> Iterator[History]:
        """Where ages are tied, the histories that rounding may have turned into this one."""
        return iter(())

    def better_family(self) -> tuple[str, float] | None:
        """The name of one that fits clearly better, and how much lower its AIC is."""
        return None

    def blind_spot(self, target: Target, params: Params) -> str | None:
        """What this forecast rests on that the data are too young to check, if that is much."""
        return None


@runtime_checkable
class HasHistory(Protocol):
    """Enough for `drift=True`, and for the warning that the data contradict the model."""

    def history(self) -> History: ...

    def estimate(self) -> dict[str, float]: ...

    def drifting_law(self, target: Target, params: Params, bend: Bend) -> Law:
        """`law`, with `bend` applied to each unit's further cumulative hazard."""


def representatives(weights: Array, most: int) -> tuple[Array, Array]:
    """At most `most` rows, evenly spaced by weight, and factors that restore the total weight."""
    rows = np.flatnonzero(weights > 0)
    if rows.size <= most:
        return rows, np.ones(rows.size)
    total = np.cumsum(weights)
    rows, times = np.unique(evenly(total, most), return_counts=True)
    return rows, times * (total[-1] / most) / weights[rows]


def evenly(cumulative: Array, size: int) -> Array:
    """A systematic sample of rows. Its irrational offset keeps rounding from deciding a tie."""
    return np.searchsorted(cumulative, (np.arange(size) + np.pi / 6) / size * cumulative[-1])


def rounding_intervals(ages: Array, floor: float) -> Iterator[tuple[Array, Array]]:
    """If some `ages` are equal: where they lay if rounded up, to the nearest, or down."""
    distinct, place = np.unique(ages, return_inverse=True)
    if distinct.size < 2:
        return
    gaps = np.diff(distinct)
    step = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])[place]
    for share in (1.0, 0.5, 0.0):
        yield np.maximum(ages - share * step, floor), ages + (1 - share) * step
    # Found at an inspection, some time after the one before.
    yield np.r_[floor, distinct[:-1]][place], ages
