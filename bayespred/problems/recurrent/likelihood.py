"""The marginal likelihood (Fredette 2004, eqs. 4.7 and 5.4), on cohort statistics.

With frailty variance v, a unit that had n events where M were expected adds

    Σ log intensity(event) + Σ_{j<n} log(1 + jv) − (1/v + n) log(1 + vM).

The first sum needs only the ages of the fleet's events, the second the histogram of the counts,
and the last each cohort's numbers of units and of events. At v = 0 it is the Poisson likelihood.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from bayespred.numerics import Array, Params, ParamsLike, Real, blocks, draw_count, take
from bayespred.numerics.grouping import group_rows
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.problems.recurrent.cohorts import condense
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.rates import Coefficients

#: Stands for a frailty variance of 0, at which the formulas are 0/0.
NO_VARIANCE = 1e-100
_MAX_POINTWISE = 25_000_000

Statistics = Mapping[str, Array]


class Point(NamedTuple):
    """Parameters as the formulas want them, each broadcastable against a last axis of rows.

    A unit expects (`height` × the curve's mass + `presale`) × exp(x'`effects`) events.
    """

    height: Array
    shape: Coefficients
    effects: Coefficients
    presale: Real
    variance: Real

    @classmethod
    def of(
        cls, params: Params, curve: Curve, names: tuple[str, ...], data: Statistics, xp: Ops = NUMPY
    ) -> Point:
        """`names` are the coefficients'; `data` needs `span`, `scales` and the whole window."""
        shape = curve.rate.from_params(params, data["span"])
        return cls(
            params["rate"] * data["span"] / total(curve.mass(data, shape, xp, "whole_")),
            shape,
            [params[name] * data["scales"][j] for j, name in enumerate(names)],
            params.get("presale", 0.0),
            params.get("cv", 0.0) ** 2 + NO_VARIANCE,
        )

    def multiplier(self, x: Array | None, xp: Ops = NUMPY) -> Real:
        """Each row's factor from its covariates."""
        if x is None or not self.effects:
            return 1.0
        return xp.exp(sum(effect * x[:, j] for j, effect in enumerate(self.effects)))


def scales(histories: Histories, curve: Curve) -> dict[str, Array]:
    """What `Point.of` needs."""
    found = {"span": np.asarray(float(histories.span)), **curve.whole}
    if histories.covariates.names:
        found["scales"] = np.array(histories.covariates.scale)
    return found


def shape_of(histories: Histories, curve: Curve, params: ParamsLike) -> Coefficients:
    """The curve's coefficients alone, as columns."""
    columns = {name: np.asarray(params[name], float)[..., None] for name in curve.rate.names}
    return curve.rate.from_params(columns, histories.span)


def point_of(params: ParamsLike, histories: Histories, curve: Curve) -> Point:
    """From floats, or from arrays of draws, which become columns."""
    columns = {name: np.asarray(values, float)[..., None] for name, values in params.items()}
    return Point.of(columns, curve, histories.covariates.names, scales(histories, curve))


def log_rising(n: Real, variance: Real, xp: Ops = NUMPY) -> Array:
    """Σ_{j<n} log(1 + jv). For small v the gamma functions cancel, so Stirling's series is used."""
    large, small = xp.maximum(variance, 0.02), xp.minimum(variance, 0.02)
    direct = xp.gammaln(1 / large + n) - xp.gammaln(1 / large) + n * xp.log(large)

    def remainder(z: Array) -> Array:
        return z * (1 / 12 - z * z * (1 / 360 - z * z / 1260))

    series = (1 / small + n - 0.5) * xp.log1p(n * small) - n
    series = series + remainder(small / (1 + n * small)) - remainder(small)
    return xp.where(variance > 0.02, direct, series)


def total(terms: Array) -> Array:
    """The sum over rows, on an axis of length 1 that PyTensor knows it may broadcast."""
    return terms.sum(axis=-1, keepdims=True)


def count_terms(data: Statistics, expected: Array, variance: Real, xp: Ops = NUMPY) -> Array:
    """The part of the log-likelihood in which the frailty appears."""
    if "tally" not in data:
        return -total(data["units"] * expected)
    sizes = data["units"] / variance + data["events"]
    bunching = total(data["tally"] * log_rising(data["values"], variance, xp))
    return bunching - total(sizes * xp.log1p(variance * expected))


def timing_terms(data: Statistics, curve: Curve, shape: Coefficients, xp: Ops = NUMPY) -> Real:
    """The part that says when the events came."""
    if "times" in data:
        return total(data["time_count"] * curve.rate.log_rate(data["times"], shape, xp))
    if "slot_count" in data:
        mass = xp.maximum(curve.mass(data, shape, xp, "slot_"), 1e-300)
        return total(data["slot_count"] * xp.log(mass))
    return 0.0


def conditional_loglik(
    data: Statistics, curve: Curve, shape: Coefficients, xp: Ops = NUMPY
) -> Array:
    """Of the events' ages given each unit's count, whatever the units' rates (eq. 5.8)."""
    mass = xp.maximum(curve.mass(data, shape, xp), 1e-300)
    return timing_terms(data, curve, shape, xp) - total(data["in_service"] * xp.log(mass))


def loglik(data: Statistics, curve: Curve, point: Point, xp: Ops = NUMPY) -> Array:
    """The log-likelihood, with a last axis of length 1."""
    expected = point.height * curve.mass(data, point.shape, xp) + point.presale
    expected = expected * point.multiplier(data.get("x"), xp)
    value = data["constant"] + total(data["in_service"]) * xp.log(point.height)
    if "presale_events" in data:
        value = value + data["presale_events"] * xp.log(point.presale)
    for j, effect in enumerate(point.effects):
        value = value + effect * total(data["events"] * data["x"][:, j])
    value = value + timing_terms(data, curve, point.shape, xp)
    return value + count_terms(data, expected, point.variance, xp)


def reduce(histories: Histories, curve: Curve, frailty: bool) -> dict[str, Array]:
    """The statistics that `loglik` reads. The first is the fleet's number of events."""
    h, (cohort, member) = histories, histories.cohorts
    weights = np.array([np.bincount(cohort, w) for w in (np.ones(h.size), h.in_service, h.presale)])
    member, weights = member[h.watched[member]], weights[:, h.watched[member]]
    rows, ends, (units, in_service, presale) = condense(
        h.end[member] / h.span, weights, h.start[member], *h.x[member].T
    )
    counts = h.counts[h.watched]
    data = {
        "observed": np.array([counts.sum()]),
        "units": units,
        "events": in_service + presale,
        "in_service": in_service,
        **curve.windows(h.start[member[rows]] / h.span, ends),
        **scales(h, curve),
    }
    if h.covariates.names:
        data["x"] = h.x[member[rows]]
    if h.has_presale:
        data["presale_events"] = np.array([presale.sum()])
    if frailty:
        data["values"], tally = np.unique(counts, return_counts=True)
        data["tally"] = tally.astype(float)
    data["constant"] = np.asarray(unit_constants(h, curve).sum())
    return data | _timing_statistics(h, curve)


def _timing_statistics(h: Histories, curve: Curve) -> dict[str, Array]:
    records = h.records.select(h.records.count > 0)
    if not curve.rate.names or not records.count.size:
        return {}
    group, member = group_rows(records.upper, records.lower)
    lower, upper = records.lower[member] / h.span, records.upper[member] / h.span
    count = np.bincount(group, records.count)
    if not h.timed:
        return {"slot_count": count, **curve.windows(lower, upper, "slot_")}
    _, ages, weights = condense(upper, count[None])
    return {"times": curve.rate.features(ages), "time_count": weights[0]}


def unit_constants(h: Histories, curve: Curve) -> Array:
    """Each unit's terms that hold no parameter."""
    records = h.records.select(h.records.count > 0)
    lower, upper = records.lower / h.span, records.upper / h.span
    if h.timed:
        terms = records.count * np.log(curve.share(upper) / h.span)
    else:
        terms = -special.gammaln(records.count + 1)
        if not curve.rate.names:
            terms += records.count * np.log(curve.between(lower, upper, []))
    return np.bincount(records.unit, terms, h.size) - h.watched * special.gammaln(h.presale + 1)


def by_unit(
    h: Histories, curve: Curve, points: Callable[[Params], Point], params: Params
) -> tuple[Array, Array] | None:
    """Each watched unit's log-likelihood (draws, units) and count; None if that is too large.

    `points` turns a block of the draws into a `Point`.
    """
    from scipy import sparse

    size, records = draw_count(params), h.records.select(h.records.count > 0)
    if size * (h.size + records.count.size) > _MAX_POINTWISE:
        return None
    owners = sparse.csr_array(
        (records.count, (records.unit, np.arange(records.unit.size))), (h.size, records.unit.size)
    )
    lower, upper = records.lower / h.span, records.upper / h.span
    slots = {"times": curve.rate.features(upper)} if h.timed else curve.windows(lower, upper)
    lives, constants = curve.windows(h.start / h.span, h.end / h.span), unit_constants(h, curve)
    result = np.empty((size, int(h.watched.sum())))
    for part in blocks(size, h.size + records.count.size):
        point = points(take(params, part))
        multiplier, variance = point.multiplier(h.x), point.variance
        expected = (point.height * curve.mass(lives, point.shape) + point.presale) * multiplier
        value = constants + special.xlogy(h.in_service, point.height * multiplier)
        value += special.xlogy(h.presale * h.watched, point.presale * multiplier)
        value += log_rising(h.counts, variance)
        value -= (1 / variance + h.counts) * np.log1p(variance * expected)
        if point.shape and h.timed:
            value += (owners @ curve.rate.log_rate(slots["times"], point.shape, NUMPY).T).T
        elif point.shape:
            value += (owners @ np.log(curve.mass(slots, point.shape)).T).T
        result[part] = value[:, h.watched]
    return result, h.counts[h.watched]
