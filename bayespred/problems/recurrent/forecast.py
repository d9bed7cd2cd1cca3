"""Which units a target covers and for how long, and the law of their further events."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayespred.errors import DataError
from bayespred.numerics import Array, Params, draw_count, take
from bayespred.numerics.grouping import Rows, group_rows
from bayespred.predictive.drift import Bend
from bayespred.predictive.wide_counts import WideCountLaw
from bayespred.problems.recurrent.cohorts import condense
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.likelihood import NO_VARIANCE, point_of
from bayespred.targets.events import Events

#: Units with no date of sale are taken to be sold in this many equal lots.
_LOTS = 40
#: Expected counts are capped here, far beyond any bound, so that their cubes stay finite.
HUGE = 1e40


@dataclass(frozen=True, eq=False)
class Groups(Rows):
    """Rows of alike units. Times are in spans.

    Attributes:
        horizon: How much longer they run.
        begun: Whether their time before sale lies in the past.
        events: Their events so far, (rows, 1) or (rows, resamples).
    """

    age: Array
    start: Array
    x: Array
    horizon: Array
    begun: Array
    units: Array
    events: Array


def selection(h: Histories, target: Events) -> tuple[Array, Array]:
    """The positions of the target's units, and each one's horizon."""
    if target.within is None and target.until is None and h.limit == np.inf:
        raise DataError(
            "Say how far ahead to count: bp.Events(within=...) for a further time, or "
            "bp.Events(until=...) for an age."
        )
    chosen = np.arange(h.size) if target.units is None else h.positions(target.units)
    return chosen, np.broadcast_to(np.array(horizon_of(target), float), chosen.shape)


def horizon_of(target: Events) -> float | tuple[float, ...]:
    return np.inf if target.within is None else target.within


def last_age(h: Histories, target: Events) -> float:
    return min(h.limit, np.inf if target.until is None else target.until)


def future_window(age: Array, horizon: Array, last: float) -> tuple[Array, Array]:
    lower = np.maximum(age, 0)
    return lower, np.maximum(np.minimum(age + horizon, last), lower)


def selling_time(h: Histories) -> float:
    """How long the units with no date of sale would take to sell, at the recent pace."""
    ages = h.age[h.watched]
    recent = min(h.span / 12, ages.max())
    pace = (ages <= recent).sum() / recent if (ages <= recent).any() else ages.size / ages.max()
    return float(np.isinf(h.age).sum() / pace)


def groups_of(h: Histories, target: Events, state: Params | None) -> tuple[Groups, Array]:
    """The groups that can have further events, and the events so far of all the target's units."""
    chosen, horizon = selection(h, target)
    counts = state["counts"][chosen] if state else h.counts[chosen, None]
    group, member = group_rows(h.cohorts[0][chosen], horizon)
    events = np.zeros((member.size, counts.shape[1]))
    np.add.at(events, group, counts)
    unit = chosen[member]
    groups = Groups(
        np.minimum(h.age[unit], h.limit) / h.span,
        h.start[unit] / h.span,
        h.x[unit],
        horizon[member] / h.span,
        h.watched[unit] | (h.presale[unit] > 0),
        np.bincount(group).astype(float),
        events,
    )
    groups = _dated(h, groups)
    if target.new:
        x = h.covariates.encode(dict(target.at or ()))[None]
        ahead = np.array([horizon_of(target)]) / h.span
        zero, none = np.zeros(1), np.zeros((1, events.shape[1]))
        groups += Groups(zero, zero, x, ahead, np.zeros(1, bool), zero + target.new, none)
    last = last_age(h, target) / h.span
    lower, upper = future_window(groups.age, groups.horizon, last)
    groups = groups.select((upper > lower) | (~groups.begun & (groups.age + groups.horizon > 0)))
    if not state:
        keys = groups.start, groups.horizon, groups.begun, groups.age + groups.horizon > last
        weights = np.array([groups.units, groups.events[:, 0]])
        rows, age, (units, seen) = condense(groups.age, weights, *keys, *groups.x.T)
        groups = replace(groups.select(rows), age=age, units=units, events=seen[:, None])
    return groups, counts.sum(axis=0)


def _dated(h: Histories, groups: Groups) -> Groups:
    """Give the units that are not sold yet a finite age."""
    # With no horizon, the date of sale makes no difference.
    endless = (groups.age < 0) & (groups.horizon == np.inf)
    groups = replace(groups, age=np.where(endless, 0.0, groups.age))
    undated = np.flatnonzero(np.isinf(groups.age))
    if not undated.size:
        return groups
    lots = groups.select(np.repeat(undated, _LOTS))
    waits = (np.arange(_LOTS) + 0.5) / _LOTS * selling_time(h) / h.span
    lots = replace(
        lots,
        age=-np.tile(waits, undated.size),
        units=lots.units / _LOTS,
        events=lots.events / _LOTS,
    )
    return groups.select(np.isfinite(groups.age)) + lots


def bent(mass: Array, bend: Bend | None, draws: Array | slice) -> Array:
    """The curve's further mass, (draws, rows) or (rows,), under drift if there is any."""
    return mass if bend is None else bend(np.atleast_2d(mass).T, draws).T


def frailty_law(
    h: Histories,
    curve: Curve,
    target: Events,
    groups: Groups,
    seen: Array,
    params: Params,
    bend: Bend | None = None,
) -> WideCountLaw:
    """Alike units' negative binomials add up to one (Fredette 2004, Proposition 5.1)."""
    curve = curve.matching(params)
    past = curve.windows(groups.start, np.maximum(groups.age, 0))
    future = curve.windows(*future_window(groups.age, groups.horizon, last_age(h, target) / h.span))

    def terms(draws: Array | slice) -> tuple[Array, Array]:
        point = point_of(take(params, draws), h, curve)
        multiplier, height = point.multiplier(groups.x), np.minimum(point.height, 1e200)
        before = height * curve.mass(past, point.shape) + point.presale * groups.begun
        mass = bent(curve.mass(future, point.shape), bend, draws)
        after = height * mass + point.presale * ~groups.begun
        ratio = np.fmin(after * multiplier / (1 + point.variance * before * multiplier), HUGE)
        if np.all(point.variance == NO_VARIANCE):
            return (ratio @ groups.units)[None], np.zeros((1, 1))
        events = groups.events if groups.events.shape[1] == 1 else groups.events[:, draws]
        means = (groups.units + point.variance * events.T) * ratio
        return np.ascontiguousarray(means.T), np.ascontiguousarray((-point.variance * ratio).T)

    return count_law(terms, groups.age.size, draw_count(params), seen if target.total else None)


def count_law(
    terms: Callable[[Array | slice], tuple[Array, Array]], rows: int, size: int, seen: Array | None
) -> WideCountLaw:
    """The law of the terms' sum, plus `seen`, which as a binomial with p = 1 is a constant."""
    if seen is None:
        return WideCountLaw(terms, (max(rows, 1), size))

    def shifted(draws: Array | slice) -> tuple[Array, Array]:
        means, p = np.broadcast_arrays(*terms(draws))
        so_far = np.broadcast_to(seen, size)[draws]
        return np.vstack([means, so_far]), np.vstack([p, so_far > 0])

    return WideCountLaw(shifted, (rows + 1, size))
