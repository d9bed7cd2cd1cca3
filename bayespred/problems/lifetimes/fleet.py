"""The law of the number of future failures among the units at risk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayespred.families.base import Family
from bayespred.families.competing import Competing
from bayespred.families.frozen import Distribution
from bayespred.families.likelihood import logsf_at
from bayespred.numerics import Array, Params, Real, draw_count, take
from bayespred.numerics.special import TANH_SINH
from bayespred.predictive.count_laws import CountLaw
from bayespred.predictive.drift import Bend
from bayespred.predictive.laws import log_survival
from bayespred.targets import Failures
from bayespred.targets.values import Label

#: More distinct ages than this are pooled into as many cohorts. A big fleet's may be quartered.
MAX_COHORTS, _LEAST_COHORTS, _BIG_FLEET = 2048, 256, 20_000

#: A window is cut at these shares of it, to divide its failures among the modes.
_CUTS = np.sin(np.linspace(0, np.pi / 2, 25)[1:]) ** 2


@dataclass(frozen=True)
class RiskSet:
    """Cohorts of units in service.

    `ages` and `units` are (cohorts, 1), or (cohorts, draws) where each draw has its own.
    `members` turns the model's parameters into the family's for each cohort.
    """

    ages: Array
    units: Array
    members: Callable[[Params], Params]

    def size(self, limit: float | None) -> float:
        """The most units that could fail, in any draw."""
        return float((self.units * (self.ages < (limit or np.inf))).sum(axis=0).max(initial=0))


def pool(ages: Array, units: Array, most: int | None = None) -> tuple[Array, Array]:
    """One population's survivors in a limited number of cohorts, two for each band of ages.

    Bands are narrow both in rank and in age. The two cohorts have whole units, and keep the band's
    mean and variance, which cancels the errors of the first and the second order.
    """
    fewer = min(max(len(ages) // 4, _LEAST_COHORTS), MAX_COHORTS)
    most = most or (fewer if units[:, 0].sum() > _BIG_FLEET else MAX_COHORTS)
    if len(ages) <= most or ages.shape[1] > 1:
        return ages, units
    bands = most // 4
    by_age = np.searchsorted(
        ages[:, 0], np.linspace(ages[0, 0], ages[-1, 0], bands, endpoint=False)
    )
    starts = np.union1d(by_age, np.linspace(0, len(ages), bands, endpoint=False).astype(int))
    least = ages[starts]
    above = ages - np.repeat(least, np.diff(starts, append=len(ages)), axis=0)
    total, first, second = (np.add.reduceat(units * above**k, starts) for k in range(3))
    mean = first / np.maximum(total, 1)
    spread = np.sqrt(np.maximum(second / np.maximum(total, 1) - mean**2, 0))
    young = np.floor(total / 2)
    old = total - young
    below = np.minimum(spread * np.sqrt(old / np.maximum(young, 1)), mean)
    pairs = least + mean - below, least + mean + below * young / np.maximum(old, 1)
    return np.vstack(pairs), np.vstack([young, old])


def failure_law(
    family: Family,
    target: Failures,
    params: Params,
    in_service: RiskSet,
    new: Callable[[Params], Params],
    bend: Bend | None = None,
) -> CountLaw:
    """`new` is as `RiskSet.members`, for the shipments."""
    shipped_for, lots = target.lots()
    sets: list[tuple[RiskSet, Real]] = [(in_service, target.within)]
    if lots.size:
        sets.append((RiskSet(np.zeros((lots.size, 1)), lots[:, None], new), shipped_for[:, None]))
    exits = [_exits(cohorts.ages, duration, target) for cohorts, duration in sets]

    def terms(draws: Array | slice) -> tuple[Array, Array]:
        def own(array: Array) -> Array:
            return array if array.shape[1] == 1 else array[:, draws]

        def bent(further: Array) -> Array:
            return bend(further, draws) if bend else further

        means, chances = [], []
        for (cohorts, _), ends in zip(sets, exits, strict=True):
            members, start = cohorts.members(take(params, draws)), own(cohorts.ages)
            reached, chance = logsf_at(family, start, members), np.zeros(1)
            for end, share in ends:
                failing = _failing(family, target.mode, members, start, own(end), reached, bent)
                chance = chance + np.where(own(end) > start, own(share) * failing, 0.0)
            means.append(own(cohorts.units) * chance)
            chances.append(np.minimum(np.broadcast_to(chance, means[-1].shape), 1))
        return (np.vstack(means), np.vstack(chances)) if lots.size else (means[0], chances[0])

    most = in_service.size(target.limit) + lots.sum() if target.within else 0
    return CountLaw(terms, (len(in_service.ages) + lots.size, draw_count(params)), most)


def _failing(
    family: Family,
    mode: Label,
    members: Params,
    start: Array,
    end: Array,
    reached: Array,
    bent: Callable[[Array], Array],
) -> Array:
    """The chance of failing by `end`, by `mode` if one is named. `reached` is log S(start)."""
    if mode is None:
        return -np.expm1(-bent(-log_survival(logsf_at(family, end, members), reached)))
    assert isinstance(family, Competing)
    part, own = family.parts[f"_{mode}"], family.of(f"_{mode}", members)
    chance, failed, whole, mine = (np.zeros(1), np.zeros(1), reached, logsf_at(part, start, own))
    # In a short stretch, a mode's share of the failures is its share of the hazard.
    for age in (start + cut * (end - start) for cut in _CUTS):
        before = failed, whole, mine
        whole, mine = logsf_at(family, age, members), logsf_at(part, age, own)
        failed = -np.expm1(-bent(-log_survival(whole, reached)))
        chance = chance + (failed - before[0]) * np.clip(
            np.nan_to_num((mine - before[2]) / (whole - before[1])), 0, 1
        )
    return chance


def _exits(start: Array, duration: Real, target: Failures) -> list[tuple[Array, Array]]:
    """The ages at which a unit stops being counted if it does not fail, each with its chance.

    Retirement is integrated over its own probability scale, so its law may be as sharp as it likes.
    """
    end = np.maximum(np.minimum(start + duration, target.limit or np.inf), start)
    retirement: Distribution | None = target.retirement
    if retirement is None:
        return [(end, np.ones((1, 1)))]
    in_service = retirement.logsf(start)
    leaves = -np.expm1(log_survival(retirement.logsf(end), in_service))
    exits = [(end, 1 - leaves)]
    for node, weight in zip(*TANH_SINH, strict=True):
        age = retirement.isf(np.exp(in_service) * (1 - node * leaves))
        exits.append(
            (np.where(in_service > -700, np.clip(age, start, end), start), weight * leaves)
        )
    return exits
