"""The censored and truncated likelihood, for any family and any structure on its parameters.

A unit adds f(t) if it failed at t, 1 − F(t) if it outlived t, and F(u) − F(l) if it failed in
(l, u]. A truncated one is divided by its chance of being seen (Meeker and Escobar, *Statistical
Methods for Reliability Data*).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayespred.families.base import Family
from bayespred.families.batch import TRUNCATED, Batch, Block
from bayespred.numerics import Array, Params, blocks, draw_count, take
from bayespred.numerics.ops import NUMPY, Ops

#: From a model's parameters (draws,) and the rows' groups to the family's (rows, draws).
ByRow = Callable[[Params, Array | None], Params]


def unchanged(params: Params, group: Array | None) -> Params:
    return params


def row_terms(
    family: Family, kind: str, value: Array, upper: Array | None, p: Params, xp: Ops = NUMPY
) -> Array:
    """The log-probability or log-density of rows of one kind."""
    if upper is None:
        function = {"exact": family.log_pdf, "left": family.log_cdf, "right": family.log_sf}
        return function[TRUNCATED.get(kind, kind)](value, p, xp)
    cdf_low, cdf_high = family.log_cdf(value, p, xp), family.log_cdf(upper, p, xp)
    sf_low, sf_high = family.log_sf(value, p, xp), family.log_sf(upper, p, xp)
    return log_between(cdf_low, cdf_high, sf_low, sf_high, xp)


def log_likelihood(
    family: Family,
    batch: Batch,
    params: Params,
    sets: Array | None = None,
    by_row: ByRow = unchanged,
) -> Array:
    """At each draw: of the one sample, or of the sample that `sets` names for that draw."""

    def terms(kind: str, block: Block, some: Params) -> Array:
        return row_terms(family, kind, block.value, block.upper, by_row(some, block.group))

    return summed(terms, batch, params, sets)


def summed(
    terms: Callable[[str, Block, Params], Array], batch: Batch, params: Params, sets: Array | None
) -> Array:
    """The count-weighted sum of `terms` over the rows, a few draws at a time."""
    total = np.zeros(draw_count(params))
    for part in blocks(total.size, batch.rows):
        some = take(params, part)
        for kind, whole in batch:
            block = whole if batch.size == 1 else whole.take(part if sets is None else sets[part])
            each, padded = terms(kind, block, some), block.count.shape[1] > 1 or batch.size > 1
            total[part] += block.total(np.where(block.count == 0, 0, each) if padded else each)
    return np.where(total < np.inf, total, -np.inf)


def log_between(
    cdf_low: Array, cdf_high: Array, sf_low: Array, sf_high: Array, xp: Ops = NUMPY
) -> Array:
    """The log-probability of an interval from the log tails at its ends, using the smaller tail."""
    upper_half = sf_low < cdf_high
    larger = xp.where(upper_half, sf_low, cdf_high)
    return larger + xp.log1mexp(xp.where(upper_half, sf_high, cdf_low) - larger)


def logsf_at(family: Family, ages: Array, p: Params) -> Array:
    """The log survival function, also at the floor and at infinity."""
    inside = family.log_sf(ages, p, NUMPY)
    return np.where(ages <= family.floor, 0.0, np.where(ages == np.inf, -np.inf, inside))
