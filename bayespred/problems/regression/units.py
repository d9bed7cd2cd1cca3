"""A regression's data, with equal rows joined, and its simulation under the same design."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayespred.families.location_scale.family import LocationScale
from bayespred.numerics import Array
from bayespred.numerics.grouping import distinct_rows
from bayespred.problems.regression.likelihood import Stack
from bayespred.problems.sample.follow_up import FollowUp
from bayespred.problems.sample.plans import check_units
from bayespred.problems.sample.rows import Rows


@dataclass(frozen=True)
class Units:
    """Each row is `count` units at the design row `cells[cell]`, with a value on the linked scale."""

    cells: Array
    cell: Array
    value: Array
    failed: Array
    count: Array

    def merged(self) -> tuple[Units, Array]:
        """Sorted by cell and then value, failures first; and each row's place in the result."""
        (cell, value, running), place = distinct_rows(self.cell, self.value, ~self.failed)
        return Units(self.cells, cell, value, ~running, np.bincount(place, self.count)), place

    @cached_property
    def design(self) -> Array:
        return self.cells[self.cell]

    def stack(self, family: LocationScale) -> Stack:
        # A survivor of age zero says nothing.
        masks = {"exact": self.failed, "right": ~self.failed & (self.value > -np.inf)}
        parts = {
            k: (self.design[m], self.value[m, None], self.count[m, None]) for k, m in masks.items()
        }
        return Stack.of(family, 1, **parts)


class Part(NamedTuple):
    """Rows of simulated data sets: their cells, and values and counts as (rows, sets) or (rows, 1)."""

    cell: Array
    value: Array
    units: Array


class Plan(ABC):
    #: Whether the design is free of fixed ages, so that pivots are exact.
    pivotal: bool
    #: About how many numbers one simulated data set holds.
    rows: int

    @abstractmethod
    def draw(
        self, family: LocationScale, mu: Array, sigma: float, size: int, rng: np.random.Generator
    ) -> tuple[Part, Part]:
        """The failures and the survivors, given each cell's `mu`."""


class FailureCensored(Plan):
    """Complete data, or Type II within each cell: survivors leave when a unit of their cell fails."""

    pivotal = True

    def __init__(self, units: Units) -> None:
        self.rows = check_units(units.count[units.failed].sum())
        failures = np.where(units.failed, units.count, 0).astype(int)
        self._cell = np.repeat(units.cell, failures)
        self._removed = np.bincount(
            np.cumsum(failures)[~units.failed] - 1, units.count[~units.failed], self.rows
        )
        self._first = np.searchsorted(self._cell, self._cell)
        gone = np.cumsum(np.append(0, self._removed + 1))
        self._at_risk = gone[np.searchsorted(self._cell, self._cell, side="right")] - gone[:-1]

    def draw(
        self, family: LocationScale, mu: Array, sigma: float, size: int, rng: np.random.Generator
    ) -> tuple[Part, Part]:
        stops, hazard = self._removed > 0, rng.standard_exponential((self.rows, size))
        if stops.any():
            spacings = hazard / self._at_risk[:, None]
            total = np.cumsum(spacings, axis=0)
            hazard = total - total[self._first] + spacings[self._first]
        value = mu[self._cell, None] + sigma * family.standard.from_logsf(-hazard)
        return (
            Part(self._cell, value, np.ones((self.rows, 1))),
            Part(self._cell[stops], value[stops], self._removed[stops, None]),
        )


class TimeCensored(Plan):
    """Survivors keep their ages. A failed unit's is drawn from the reverse Kaplan-Meier estimate.

    That estimate is from its own cell where the cell has survivors, since accelerated tests stop
    each stress at its own time; otherwise from all the data.
    """

    pivotal = False

    def __init__(self, units: Units) -> None:
        failed, running = units.failed, ~units.failed
        check_units(units.count[failed].sum())
        mixed = np.intersect1d(units.cell[failed], units.cell[running])
        pools = [(units.cell == cell,) * 2 for cell in mixed]
        pools.append((np.ones(failed.size, bool), ~np.isin(units.cell, mixed)))
        self._pools: list[tuple[FollowUp, Array]] = []
        cells = [units.cell[running]]
        for donors, takers in pools:
            drawn = np.repeat(
                np.flatnonzero(takers & failed), units.count[takers & failed].astype(int)
            )
            value = units.value[donors]
            upper, entry = np.where(failed[donors], value, np.inf), np.full(value.size, -np.inf)
            rows = Rows(value, upper, units.count[donors], entry, -np.inf)
            follow_up = FollowUp.infer(rows, None, np.inf)
            self._pools.append((follow_up, np.searchsorted(follow_up.ages, units.value[drawn])))
            cells.append(units.cell[drawn])
        self._ages, self._cell = units.value[running], np.concatenate(cells)
        self._units = np.ones((self._cell.size, 1), np.int64)
        self._units[: self._ages.size, 0] = units.count[running]
        self.rows = int(2 * self._cell.size)

    def draw(
        self, family: LocationScale, mu: Array, sigma: float, size: int, rng: np.random.Generator
    ) -> tuple[Part, Part]:
        drawn = [pool.ages[pool.draw_places(first, size, rng)] for pool, first in self._pools]
        ages = np.vstack([np.broadcast_to(self._ages[:, None], (self._ages.size, size)), *drawn])
        centre = mu[self._cell, None]
        chance = -np.expm1(family.standard.logsf((ages - centre) / sigma))
        failures = rng.binomial(self._units, chance)
        # Each cohort gets as many rows as it has failures in any data set.
        slots = failures.max(axis=1)
        cohort = np.repeat(np.arange(slots.size), slots)
        rank = np.arange(check_units(slots.sum())) - (np.cumsum(slots) - slots)[cohort]
        present = rank[:, None] < failures[cohort]
        share = np.where(present, chance[cohort] * (1 - rng.random(present.shape)), 0.5)
        value = centre[cohort] + sigma * family.standard.from_logcdf(np.log(share))
        return (
            Part(self._cell[cohort], value, present.astype(float)),
            Part(self._cell, ages, (self._units - failures).astype(float)),
        )
