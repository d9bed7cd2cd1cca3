"""The past of a set of lifetimes, for drift and for the check of the model."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator

import numpy as np

from bayespred.families.likelihood import logsf_at
from bayespred.families.limited import Limited
from bayespred.numerics import Array, Params, draw_count, take
from bayespred.problems.history import (
    MOST_ROWS,
    TYPICAL_UNITS,
    History,
    evenly,
    representatives,
    rounding_intervals,
)
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.structure import Structure
from bayespred.targets import Failures, Target

#: Infant mortality: under this share has failed, and the hazard falls faster than 1/√age.
_EARLY_SHARE, _EARLY_SHAPE = 0.05, 0.5


def _by_age(hazards: Array) -> Array:
    """From (rows, k, draws), k arrays (rows, 1, draws)."""
    return hazards.swapaxes(0, 1)[:, :, None]


def _over_rows(weights: Array, terms: Array) -> Array:
    return (weights @ terms.reshape(weights.size, -1)).reshape(terms.shape[1:])


class LifetimeHistory(History):
    """The failures expected of a unit are its cumulative hazard while it was at risk.

    So any family with a survival function will do. A unit that is in the data only because it
    failed by some age has the hazard of its life given that.
    """

    noun = "failures"

    def __init__(
        self,
        data: Observations,
        structure: Structure,
        better: Callable[[], tuple[str, float] | None],
    ) -> None:
        self._better = better
        self.total, self.counted = data.failures, not data.weighted
        data = data.thinned() if data.large else data
        self._data, self._structure = data, structure
        lower, upper, entry, count = data.lower, data.upper, data.entry, data.count
        failed = data.failed
        last = np.where(failed, upper, lower)
        order = np.argsort(last, kind="stable")
        self._lower, self._upper, self._entry, self._count = lower, upper, entry, count
        self._unfailed = order[~failed[order]]
        rows, factor = representatives((count * failed)[order], MOST_ROWS)
        self._failed = order[rows]
        self._failures, self.event_ages = count[self._failed] * factor, upper[self._failed]
        self._found = np.maximum(lower, entry)[self._failed], self.event_ages
        # On the whole real line, ages are counted from 0 unless some value lies below it.
        start = np.where(np.isfinite(entry), entry, min(0.0, last.min()))
        self.span = start.min(), last.max()
        exposure = (count * (last - start))[order]
        typical = order[evenly(np.cumsum(exposure), TYPICAL_UNITS)]
        self._typical = typical, np.column_stack([entry[typical], last[typical]])
        # The longest of n lives has a cumulative hazard near log n. A family with an upper end,
        # fitted by ML, would give it an infinite one.
        self._most = np.log(count.sum()) + 3

    def better_family(self) -> tuple[str, float] | None:
        return self._better()

    def _hazard(self, ages: Array, rows: Array, params: Params) -> Array:
        """From ages (rows or 1, k), the cumulative hazards (rows or 1, k, draws)."""
        data, structure = self._data, self._structure
        members = structure.by_row(params, data.group[rows] if data.grouped else None)
        log_sf = logsf_at(structure.family, ages.T[..., None], members)
        return np.minimum(-log_sf.swapaxes(0, 1), 1e12)

    def _observed_hazard(self, ages: Array, rows: Array, params: Params) -> Array:
        hazard = self._hazard(ages, rows, params)
        if not self._data.has("truncation", "window"):
            return hazard
        left = self._hazard(self._data.truncation[rows, None], rows, params) - hazard
        return np.minimum(hazard - np.log(-np.expm1(-np.maximum(left, 0))), 1e12)

    def tally(self, cuts: Array, params: Params) -> tuple[Array, Array]:
        ends = np.append(cuts, self.span[1])
        seen, expected = self._of_failed(ends, params)
        if self._unfailed.size:
            expected = expected + self._of_unfailed(ends, params)
        for running_total in (seen, expected):
            running_total[1:] = running_total[1:] - running_total[:-1]
        return seen, expected

    def _of_failed(self, ends: Array, params: Params) -> tuple[Array, Array]:
        """Failures and hazard up to each end, averaged over where in its interval a unit failed."""
        rows, weights = self._failed, self._failures
        if not rows.size:
            return np.zeros((2, ends.size, draw_count(params)))  # type: ignore[return-value]
        ages = np.column_stack([self._entry[rows], *self._found])
        entry, lower, upper = _by_age(self._observed_hazard(ages, rows, params))
        reached = self._observed_hazard(ends[None], rows, params)
        exposed = np.minimum(np.clip(reached, entry, lower) - entry, self._most)
        seen = np.broadcast_to((self._found[1][:, None] <= ends)[..., None], exposed.shape)
        if (wide := upper - lower > 1e-12 * upper).any():
            inside, chance = np.clip(reached, lower, upper) - lower, -np.expm1(lower - upper)
            share = -np.expm1(-inside) / chance
            seen = np.where(wide, share, seen)
            exposed = exposed + np.where(wide, share - np.exp(lower - upper) * inside / chance, 0)
        return _over_rows(weights, seen), _over_rows(weights, exposed)

    def _of_unfailed(self, ends: Array, params: Params) -> Array:
        rows, weights = self._unfailed, self._count[self._unfailed]
        ages = np.column_stack([self._entry[rows], self._lower[rows]])
        if rows.size > MOST_ROWS:
            middle = take(params, [draw_count(params) // 2])
            risk = np.diff(self._hazard(ages, rows, middle), axis=1)[:, 0, 0]
            kept, factor = representatives(weights * risk, MOST_ROWS)
            rows, ages, weights = rows[kept], ages[kept], weights[kept] * factor
        entry, last = _by_age(self._hazard(ages, rows, params))
        exposed = np.clip(self._hazard(ends[None], rows, params), entry, last) - entry
        return _over_rows(weights, np.minimum(exposed, self._most))

    def behind(self, params: Params) -> Array:
        rows, ages = self._typical
        return np.diff(self._hazard(ages, rows, params), axis=1).mean(axis=(0, 1))

    def unrounded(self) -> Iterator[History]:
        lower, upper = self._found
        exact, entry = lower == upper, self._entry[self._failed]
        if np.unique(upper[exact]).size >= self._count[self._failed][exact].sum():
            return
        for low, high in rounding_intervals(upper[exact], -np.inf):
            twin = copy.copy(self)
            twin._found = lower.copy(), upper.copy()
            twin._found[0][exact] = np.maximum(low, entry[exact])
            twin._found[1][exact] = np.minimum(high, self.span[1])
            yield twin

    def blind_spot(self, target: Target, params: Params) -> str | None:
        """Early failures at a steeply falling rate look the same whether or not they will stop.

        No test can tell the two apart until they do (Meeker 1987, *Limited failure population life
        tests*), so this is said whenever the forecast at least triples the age.
        """
        failures, oldest = self.total, self.span[1]
        # A limited population already allows for it.
        if isinstance(self._structure.family, Limited):
            return None
        if not isinstance(target, Failures) or not 0 < failures < _EARLY_SHARE * self._count.sum():
            return None
        reach = min(oldest + target.within, target.limit or np.inf)
        if not 0 < 3 * oldest <= reach:
            return None
        hazard = self._hazard(np.array([[oldest, reach]]), self._typical[0], params)
        so_far, by_then = hazard.mean(axis=(0, 2))
        shape = np.log(by_then / so_far) / np.log(reach / oldest)
        # The log of a Weibull shape from r early failures has the standard error 1/√r.
        at_most = shape * np.exp(1.6 / np.sqrt(min(failures, 50)))
        # A curve that has levelled off already forecasts too few failures to matter.
        if by_then < 1.3 * so_far or not at_most < _EARLY_SHAPE:
            return None
        return (
            f"{failures / self._count.sum():.1%} of the units have failed, at a steeply falling "
            f"rate. The forecast has the failures go on to {reach / oldest:.3g} times the oldest "
            "age, but such data look the same if they are about to stop"
        )
