"""Simulation under the data's own design: whole histories, or just a bootstrap's statistics."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import InferenceError
from bayespred.numerics import Array, Params
from bayespred.problems.recurrent.cohorts import age_bins
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories, Records
from bayespred.problems.recurrent.likelihood import NO_VARIANCE, Point, scales
from bayespred.problems.recurrent.rates import Coefficients

#: Up to this many units are simulated one by one, and each resample remembers their counts.
FEW_UNITS = 300
_AGES = np.unique(np.r_[0, np.geomspace(1e-12, 1e-2, 400), np.linspace(1e-2, 1, 1000)])
#: Resampled events are placed in cells at these levels of the rate's integral, or finer.
_LEVELS = np.r_[np.geomspace(1e-4, 0.02, 7), np.linspace(0.04, 0.96, 24)]


def _frailties(variance: float, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return rng.gamma(1 / variance, variance, shape) if variance > NO_VARIANCE else np.ones(shape)


def _poisson(means: Array, rng: np.random.Generator) -> Array:
    if not means.max(initial=0) < checks.MAX_COUNT:
        raise InferenceError(
            "These parameters give too many events to simulate: check their units."
        )
    return rng.poisson(means).astype(float)


def _age_at(curve: Curve, shape: Coefficients, masses: Array) -> Array:
    """The inverse of the rate's integral."""
    return np.interp(masses, np.maximum.accumulate(curve.between(0.0, _AGES, shape)), _AGES)


def simulate(h: Histories, curve: Curve, point: Point, rng: np.random.Generator) -> Histories:
    """New events for the same units and follow-up (Fredette 2004, Proposition 4.1)."""
    factor = _frailties(float(np.ravel(point.variance)[0]), (h.size,), rng) * point.multiplier(h.x)
    height, presale = factor * point.height, _poisson(factor * point.presale * h.watched, rng)
    if not h.timed:
        rows = h.records
        mass = curve.between(rows.lower / h.span, rows.upper / h.span, point.shape)
        return replace(h, records=replace(rows, count=_poisson(height[rows.unit] * mass, rng)))
    ends, place = np.unique(h.end / h.span, return_inverse=True)
    mass = curve.between(0.0, ends, point.shape)[place]
    counts = _poisson(height * mass, rng)
    if counts.sum() > checks.MAX_ROWS:
        raise InferenceError(
            f"These parameters give {counts.sum():,.0f} events, too many to list: check their units."
        )
    unit = np.repeat(np.arange(h.size), counts.astype(int))
    ages = h.span * _age_at(curve, point.shape, mass[unit] * (1 - rng.random(unit.size)))
    ages = np.minimum(ages, h.end[unit])
    return replace(h, presale=presale, records=Records(unit, ages, ages, np.ones(unit.size)))


@dataclass(frozen=True, eq=False)
class Resampler:
    """Draws the likelihood's statistics directly, with no list of units or events for a large fleet.

    Events are placed in short cells of age (§5.4), and the cells' counts are fitted as such, so the
    rounding adds no bias. In a large fleet, follow-ups within 5% of each other share their mean.
    """

    histories: Histories
    curve: Curve
    point: Point
    frailty: bool
    #: Whether to keep the units apart however many they are.
    apart: bool = False

    @property
    def _inspected(self) -> bool:
        return bool(self.point.shape) and not self.histories.timed

    @cached_property
    def _one_by_one(self) -> bool:
        return self.apart or self._inspected or self.histories.size <= FEW_UNITS

    @cached_property
    def _cohorts(self) -> tuple[Array, Array, Array]:
        """A unit of each cohort, the cohort's size, and the end of its follow-up in spans."""
        h = self.histories
        watched = np.flatnonzero(h.watched)
        ends, keys = h.end[watched] / h.span, (h.start[watched], *h.x[watched].T)
        if self._one_by_one:
            order = np.lexsort((h.counts[watched], *keys, ends))
            return watched[order], np.ones(order.size), ends[order]
        rounded = age_bins(ends, keys[0])[0]
        ends = (np.bincount(rounded, ends) / np.bincount(rounded))[rounded]
        cohort, member = age_bins(ends, rounded, *keys)
        return watched[member], np.bincount(cohort).astype(float), ends[member]

    @cached_property
    def _slots(self) -> tuple[Array, Array, Array]:
        """The distinct windows in which events are counted, and the one of each record or cohort."""
        h, ends = self.histories, self._cohorts[2]
        if self._inspected:
            pairs = np.array([h.records.lower, h.records.upper]) / h.span
            (lower, upper), slot = np.unique(pairs, axis=1, return_inverse=True)
            return lower, upper, slot.ravel()
        most = self.curve.between(0.0, ends.max(keepdims=True), self.point.shape)
        edges = np.unique(np.r_[0, ends, _age_at(self.curve, self.point.shape, most * _LEVELS)])
        return edges[:-1], edges[1:], np.searchsorted(edges, ends) - 1

    @cached_property
    def design(self) -> dict[str, Array]:
        h, (member, units, ends) = self.histories, self._cohorts
        design = {"units": units, **self.curve.windows(h.start[member] / h.span, ends)}
        if h.covariates.names:
            design["x"] = h.x[member]
        if self.point.shape:
            design |= self.curve.windows(*self._slots[:2], "slot_")
        return design | scales(h, self.curve)

    @cached_property
    def _expected(self) -> tuple[Array, Array]:
        """A unit's expected count in each cohort, and the share of it before sale."""
        point, member = self.point, self._cohorts[0]
        height = np.broadcast_to(point.height, self.histories.size)[member]
        whole = height * np.ravel(self.curve.mass(self.design, point.shape)) + point.presale
        early = np.where(whole > 0, point.presale / whole, 0)
        return whole * point.multiplier(self.design.get("x")), early

    @property
    def _variance(self) -> float:
        return float(np.ravel(self.point.variance)[0])

    @cached_property
    def _by_level(self) -> bool:
        """Whether counting the units that reach 1, 2, … events is cheaper than drawing each."""
        most, units = self._expected[0].max(), self._cohorts[1]
        levels = 2 * most + 8 * (1 + self._variance * most)
        return not self._one_by_one and levels * units.size < 3 * units.sum()

    @property
    def rows(self) -> int:
        units = self._cohorts[1]
        slots = self._slots[0].size if self.point.shape else 0
        records = self.histories.records.unit.size if self._inspected else 0
        return int(units.size if self._by_level else units.sum()) + slots + records

    def draw(self, size: int, rng: np.random.Generator) -> tuple[dict[str, Array], Params]:
        """The statistics of `size` data sets, and their units' counts if those are kept."""
        h, (member, _, _) = self.histories, self._cohorts
        if self._inspected:
            counts, slot_count = self._inspections(size, rng)
            data = {"events": counts[:, member], "slot_count": slot_count}
            data |= _histogram(counts)
        else:
            data = self._levels(size, rng) if self._by_level else self._units(size, rng)
        data["in_service"] = events = data["events"]
        if h.has_presale:
            early = rng.binomial(events.astype(np.int64), self._expected[1])
            data["in_service"] = events - early
            data["presale_events"] = early.sum(axis=1, keepdims=True).astype(float)
        if self.point.shape and h.timed:
            data["slot_count"] = self._cells(data["in_service"], rng)
        if not self.frailty:
            del data["values"], data["tally"]
        state = {}
        if self.apart or h.size <= FEW_UNITS:
            state["counts"] = np.tile(h.counts[:, None], size)
            state["counts"][member] = events.T
        return self.design | data, state

    def _units(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        units = self._cohorts[1].astype(int)
        expected = np.repeat(self._expected[0], units)
        counts = _poisson(expected * _frailties(self._variance, (size, expected.size), rng), rng)
        events = np.add.reduceat(counts, np.cumsum(units) - units, axis=1)
        return {"events": events, **_histogram(counts)}

    def _levels(self, size: int, rng: np.random.Generator) -> dict[str, Array]:
        expected, variance = self._expected[0], self._variance
        left = np.tile(self._cohorts[1].astype(np.int64), (size, 1))
        events, reaching, before = np.zeros(left.shape), [left.sum(axis=1)], np.ones(expected.size)
        while left.any():
            beyond = 1 - count_cdf(len(reaching) - 1, expected, variance)
            left = rng.binomial(left, np.where(before > 0, np.clip(beyond / before, 0, 1), 0))
            events, before = events + left, beyond
            reaching.append(left.sum(axis=1))
        tally = -np.diff(reaching, axis=0).T.astype(float)
        return {"events": events, "values": np.arange(float(tally.shape[1])), "tally": tally}

    def _cells(self, events: Array, rng: np.random.Generator) -> Array:
        """Going back from the oldest cell, every event not yet placed has the same chance of it."""
        lower, _, last = self._slots
        mass = np.ravel(self.curve.mass(self.design, self.point.shape, name="slot_"))
        chance = np.nan_to_num(mass / np.cumsum(mass), nan=1.0)
        cells, waiting = np.zeros((lower.size, len(events))), np.zeros(len(events), np.int64)
        np.add.at(cells, last[last >= 0], events.T[last >= 0])
        for cell in reversed(range(lower.size)):
            waiting += cells[cell].astype(np.int64)
            placed = rng.binomial(waiting, chance[cell])
            cells[cell], waiting = placed, waiting - placed
        return cells.T

    def _inspections(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        h, point, (lower, _, slot) = self.histories, self.point, self._slots
        mass = np.ravel(self.curve.mass(self.design, point.shape, name="slot_"))[slot]
        height = _frailties(self._variance, (size, h.size), rng) * point.height
        found = _poisson((height * point.multiplier(h.x))[:, h.records.unit] * mass, rng)
        counts, slots = np.zeros((h.size, size)), np.zeros((lower.size, size))
        np.add.at(counts, h.records.unit, found.T)
        np.add.at(slots, slot, found.T)
        return counts.T, slots.T


def count_cdf(n: Array | int, expected: Array, variance: float) -> Array:
    """P(N ≤ n) for a unit that expects this many events."""
    if variance < 1e-12:
        return special.gammaincc(n + 1, expected)
    return special.betaincc(n + 1, 1 / variance, variance * expected / (1 + variance * expected))


def _histogram(counts: Array) -> dict[str, Array]:
    """Each data set's counts as values and how many units have them, in the shorter form."""
    size, width = len(counts), int(counts.max()) + 1
    if width >= counts.shape[1]:
        return {"values": counts, "tally": np.ones(counts.shape[1])}
    places = (counts + width * np.arange(size)[:, None]).astype(int).ravel()
    tally = np.bincount(places, minlength=size * width).reshape(size, width)
    return {"values": np.arange(float(width)), "tally": tally.astype(float)}
