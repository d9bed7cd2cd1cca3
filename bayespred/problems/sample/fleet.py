"""The law of the number of future failures among survivors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bayespred.families.base import Family
from bayespred.numerics import Array, Params, draw_count, take
from bayespred.predictive.count_laws import CountLaw
from bayespred.predictive.laws import log_survival
from bayespred.problems.sample.plans import logsf_at
from bayespred.targets import Failures

#: More distinct ages than this are pooled into as many narrow bands.
MAX_COHORTS = 2048


def pool(ages: Array, running: Array) -> tuple[Array, Array]:
    """Survivors (ages, samples) in at most `MAX_COHORTS` bands, each at its mean age.

    Bands are narrow both in rank and in age. Taking the mean age cancels the first-order error,
    which leaves a relative error near 1e-6 in the expected count.
    """
    if len(ages) <= MAX_COHORTS or ages.shape[1] > 1:
        return ages, running
    half = MAX_COHORTS // 2
    by_age = np.searchsorted(ages[:, 0], np.linspace(ages[0, 0], ages[-1, 0], half, endpoint=False))
    starts = np.union1d(by_age, np.linspace(0, len(ages), half, endpoint=False).astype(int))
    pooled = np.add.reduceat(running, starts)
    return np.where(
        pooled > 0, np.add.reduceat(running * ages, starts) / pooled, ages[starts]
    ), pooled


def failure_law(
    family: Family,
    target: Failures,
    params: Params,
    ages: Array,
    running: Array,
    members: Callable[[Params], Params] = dict,
) -> CountLaw:
    """`ages` and `running` are (cohorts, 1), or (cohorts, draws) when each draw has its own.

    `members` gives the family's parameters for each cohort, where they differ.
    """
    shipped_for, lots = target.lots()

    def own(array: Array, draws: Any) -> Array:
        return array if array.shape[1] == 1 else array[:, draws]

    def terms(draws: Any) -> tuple[Array, Array]:
        some = members(take(params, draws))

        def chance(start: Array, duration: Any) -> Array:
            end = np.maximum(np.minimum(start + duration, target.limit or np.inf), start)
            p = -np.expm1(log_survival(logsf_at(family, end, some), logsf_at(family, start, some)))
            return np.where(end > start, p, 0.0)

        old = chance(own(ages, draws), target.within)
        if not lots.size:
            return own(running, draws) * old, old
        new = chance(np.zeros((lots.size, 1)), shipped_for[:, None])
        return np.vstack([own(running, draws) * old, lots[:, None] * new]), np.vstack([old, new])

    covered = (running * (ages < (target.limit or np.inf))).sum(axis=0).max() + lots.sum()
    return CountLaw(
        terms, (len(ages) + lots.size, draw_count(params)), covered if target.within else 0
    )
