"""How a simulated failure time gets written down: exactly, or as the interval around it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayespred.numerics import Array
from bayespred.problems.lifetimes.observations import Observations

#: Failure times and their groups -> the lower and upper ends recorded for them.
Recorder = Callable[[Array, Array, np.random.Generator], tuple[Array, Array]]


@dataclass(frozen=True)
class Schedule:
    """Inspection ages shared by all units. Cell j is (cuts[j], cuts[j + 1]]."""

    cuts: Array
    #: The cells in which failure times are seen exactly.
    watched: Array

    @classmethod
    def infer(cls, rows: Observations, extra_cuts: Array) -> Schedule | None:
        """The schedule made of the rows' own ends; None if they fit no single schedule."""
        exact = rows.kinds["exact"]
        inspected = rows.failed & ~exact
        lower, upper = rows.lower[inspected], rows.upper[inspected]
        cuts = np.unique(np.concatenate([[rows.floor, np.inf], lower, upper, extra_cuts]))
        cells = np.searchsorted(cuts, lower)
        exact_cells = np.searchsorted(cuts, rows.lower[exact], side="right") - 1
        if (cuts[cells + 1] != upper).any() or np.isin(exact_cells, cells).any():
            return None
        return cls(cuts, exact.any() & ~np.isin(np.arange(cuts.size - 1), cells))

    def __call__(self, times: Array, group: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        cell = np.clip(np.searchsorted(self.cuts, times) - 1, 0, self.watched.size - 1)
        seen = self.watched[cell]
        return np.where(seen, times, self.cuts[cell]), np.where(seen, times, self.cuts[cell + 1])


class Irregular:
    """A likeness of inspections that differ from unit to unit, which the data do not record.

    A failure gets the interval width of the observed failure nearest in time, at a random phase.
    Where exact values stand beside left-censored ones, the latter are non-detects: each unit gets
    a detection limit from their Kaplan-Meier estimate.
    """

    def __init__(self, rows: Observations) -> None:
        left = rows.kinds["left"]
        detects = rows.kinds["exact"].any() or not np.isfinite(rows.floor)
        self._floor = rows.floor
        self._limits, self._limit_cdf = _detection_limits(rows, left & detects)
        donors = rows.failed & ~(left & detects)
        middle = (rows.lower[donors] + rows.upper[donors]) / 2
        order = np.argsort(middle)
        self._widths = (rows.upper[donors] - rows.lower[donors])[order]
        self._borders = (middle[order][1:] + middle[order][:-1]) / 2

    def __call__(self, times: Array, group: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        width = self._widths[np.searchsorted(self._borders, times)]
        lower = times - width * rng.random(times.size)
        limit = self._limits[np.searchsorted(self._limit_cdf, rng.random(times.size))]
        hidden = times < limit
        return np.where(hidden, self._floor, lower), np.where(hidden, limit, lower + width)


@dataclass(frozen=True)
class ByGroup:
    """Each stress of an accelerated test has a schedule of its own; one without failures, `others`."""

    own: dict[int, Recorder]
    others: Recorder

    def __call__(self, times: Array, group: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        lower, upper = self.others(times, group, rng)
        for label, recorder in self.own.items():
            mine = group == label
            lower[mine], upper[mine] = recorder(times[mine], group[mine], rng)
        return lower, upper


def _detection_limits(rows: Observations, hidden: Array) -> tuple[Array, Array]:
    """Possible limits, the floor first, and their cdf. A detected value is above its own limit."""
    limits = np.unique(rows.upper[hidden])
    at = np.bincount(np.searchsorted(limits, rows.upper[hidden]), rows.count[hidden], limits.size)
    bound = np.where(hidden, rows.upper, rows.lower)
    at_risk = np.bincount(np.searchsorted(limits, bound), rows.count, limits.size + 1).cumsum()[:-1]
    below = np.cumprod((1 - at / at_risk)[::-1])[::-1]
    return np.append(rows.floor, limits), np.append(below, 1.0)
