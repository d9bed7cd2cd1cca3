"""Each unit's record as one number, which can be simulated and has the usual likelihood.

As in `pm.Censored`, a unit that outlasts its `censored_at` is recorded at that age. A failure that
is known only to lie in an interval is recorded at its middle, or just below its end if it has no
start. The intervals are those between shared `inspections`, or else each unit's own `lower` and
`upper`. Any other failure is recorded exactly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayespred.errors import DataError
from bayespred.families.batch import TRUNCATED
from bayespred.families.likelihood import logsf_at
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.problems.generative import Outcome, in_groups
from bayespred.problems.lifetimes.follow_up import FollowUp
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.plans import check_units
from bayespred.problems.lifetimes.pointwise import by_kind, fillers, pointwise
from bayespred.problems.lifetimes.structure import Structure

#: `(variables, data, xp)` to what `Structure.by_data` takes.
Parameters = Callable[[Params, Params, Ops], Params]
_MOST_GROUPS = 100


def lifetimes_outcome(
    structure: Structure, given: Observations, grouped: bool | None, params: Parameters
) -> Outcome:
    if given.weighted and grouped is False:
        raise DataError("Some counts are fractional weights, and not units: drop grouped=False.")
    merged = given.merged()[0]
    grouped = given.weighted or in_groups(grouped, given.count.sum(), merged.count.size)
    if not grouped:
        check_units(given.count.sum())
        given = given.select(np.repeat(np.arange(given.count.size), given.count.astype(int)))
    rows, rescaling = structure.for_posterior(
        merged if grouped else replace(given, count=np.ones(given.count.size))
    )
    data, kinds = _scheme(rows)
    if np.ndim(rescaling):
        data["rescaling"] = np.asarray(rescaling)
    data |= {"lot": rows.group} if structure.latent else structure.symbolic_data(rows)
    if grouped:
        data["count"] = rows.count
    value = np.where(rows.failed, _middle(rows.lower, rows.upper), rows.lower)
    records = _Records(structure, params, kinds, *fillers(value, rows.floor))
    data = {name: np.array(column) for name, column in data.items()}
    dim = "row" if grouped else "unit"
    return Outcome(structure.family.name, dim, value, data, records.log_density, records.draw)


def _middle(lower: Array, upper: Array) -> Array:
    return np.where(np.isfinite(lower), (lower + upper) / 2, np.nextafter(upper, -np.inf))


def _scheme(rows: Observations) -> tuple[Params, tuple[str, ...]]:
    """How each unit was watched, and the kinds of row that can come of it."""
    data: Params = {}
    exact, inspected = rows.kinds["exact"], rows.kinds["left"] | rows.kinds["interval"]
    kinds = {kind for kind in TRUNCATED if rows.has(kind)} | {"exact"}
    if rows.has("entry", "window"):
        data["entry"] = rows.entry
    if rows.has("truncation", "window"):
        data["truncated_at"] = rows.truncation
    only_inspected = inspected.any() and not exact.any()
    last = rows.last_seen.max() if only_inspected else np.inf
    if only_inspected or not rows.failed.all() or np.isfinite(rows.due).any():
        once = bool(only_inspected) and not rows.has("interval")
        data["censored_at"] = _censoring_ages(rows, last, once)
        kinds.add("right")
    if not inspected.any():
        return data, tuple(sorted(kinds))
    lower, upper = rows.lower[inspected], rows.upper[inspected]
    cuts = np.unique([*lower, *upper, *[rows.floor, last] * bool(only_inspected)])
    if only_inspected and not rows.has("interval"):
        cuts = cuts[[0, -1]]
    between = (rows.upper[exact] > cuts[0]) & (rows.upper[exact] <= cuts[-1])
    if (cuts[np.searchsorted(cuts, upper) - 1] == lower).all() and not between.any():
        data["inspections"] = cuts
        kinds -= {"exact"} if only_inspected else set()
    else:
        data["lower"], data["upper"] = (
            np.where(inspected, end, rows.floor) for end in (rows.lower, rows.upper)
        )
    kinds |= {"left"} if cuts[0] == rows.floor else set()
    kinds |= {"interval"} if rows.has("interval", "entry", "window") or cuts.size > 2 else set()
    return data, tuple(sorted(kinds))


def _censoring_ages(rows: Observations, last: float, inspected_once: bool) -> Array:
    """A failure hides its unit's, so that is drawn once from the survivors', as resampling does."""
    ages, rng = rows.last_seen, np.random.default_rng(0)
    if inspected_once:
        return ages
    mixed = np.intersect1d(rows.group[rows.failed], rows.group[~rows.failed])
    pools = [rows.group == g for g in mixed] if rows.grouped and mixed.size <= _MOST_GROUPS else []
    for pool in (np.ones(ages.size, bool), *pools):
        some = rows.select(pool)
        exits = FollowUp.infer(replace(some, group=0 * some.group), last).exits
        first = np.minimum(np.searchsorted(exits.ages, some.upper), exits.ages.size - 1)
        place = exits.drawn_from(first, rng.exponential(size=first.size))
        drawn = exits.ages[np.clip(place, first, exits.ages.size - 1)]
        drawn = np.where(some.truncation < np.inf, last, drawn)
        ages[pool] = np.where(np.isnan(some.due), drawn, some.due)
    # A failure at the very moment of censoring is still a failure.
    least = np.where(rows.kinds["exact"], np.nextafter(rows.upper, np.inf), rows.upper)
    return np.where(rows.failed, np.maximum(np.minimum(ages, last), least), rows.lower)


@dataclass(frozen=True)
class _Records:
    """`typical` and `width` are as in `by_kind`."""

    structure: Structure
    params: Parameters
    kinds: tuple[str, ...]
    typical: float
    width: float

    def _ends(self, value: Array, data: Params, xp: Ops) -> tuple[Array, Array]:
        """The interval that a life or a record of this value lies in."""
        lower = upper = value
        if "inspections" in data or "lower" in data:
            if "inspections" in data:
                cuts = data["inspections"]
                place = cuts[1:-1].searchsorted(value)
                low, high = cuts[place], cuts[place + 1]
            else:
                low, high = data["lower"], data["upper"]
            inside = (value > low) & (value <= high)
            low = xp.maximum(low, data["entry"]) if "entry" in data else low
            for end in data.keys() & {"censored_at", "truncated_at"}:
                high = xp.minimum(high, data[end])
            lower, upper = xp.where(inside, low, value), xp.where(inside, high, value)
        if "censored_at" not in data:
            return lower, upper
        running = value >= data["censored_at"]
        return xp.where(running, data["censored_at"], lower), xp.where(running, np.inf, upper)

    def log_density(self, value: Array, variables: Params, data: Params, xp: Ops) -> Array:
        floor, (lower, upper) = self.structure.family.floor, self._ends(value, data, xp)
        entry, end = data.get("entry", 0 * value + floor), data.get("truncated_at", value + np.inf)
        ends = {"lower": lower, "upper": upper, "entry": entry, "truncation": end}
        rows = {name: data[name] for name in data.keys() & {"design", "mode"}}
        rows |= by_kind(ends, self.kinds, floor, self.typical, self.width, xp)
        if "rescaling" in data:
            rows["rescaling"] = xp.where((lower < upper) & (upper < np.inf), data["rescaling"], 0.0)
        terms = pointwise(self.structure, self.params(variables, data, xp), rows, xp)
        unseen = (value < entry) | (value > end) | ((lower >= upper) & (value <= floor))
        return xp.where(unseen, -np.inf, terms)

    def draw(self, variables: Params, data: Params, size: int, rng: np.random.Generator) -> Array:
        family = self.structure.family
        params = {k: np.atleast_1d(v) for k, v in self.params(variables, data, NUMPY).items()}
        members = self.structure.by_data(params, data, NUMPY)
        early, late = (
            logsf_at(family, data.get(name, np.array([default])), members)
            for name, default in (("entry", family.floor), ("truncated_at", np.inf))
        )
        lives = family.from_logsf(
            early + np.log1p(rng.random(size) * np.expm1(late - early)), members
        )
        lower, upper = self._ends(np.maximum(lives, np.nextafter(family.floor, 1)), data, NUMPY)
        return np.where((lower < upper) & (upper < np.inf), _middle(lower, upper), lower)
