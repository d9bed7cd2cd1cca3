"""Each unit's number of events as the observed variable, with its frailty integrated out.

A unit's log-density is that of its count, Poisson or negative binomial, plus that of when its
recorded events came, given their number. The sum is `likelihood.by_unit`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import numpy as np
from scipy import special

from bayespred.numerics import Array, Params, Real
from bayespred.numerics.grouping import group_rows
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.problems.generative import Outcome, in_groups
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.likelihood import Point, log_rising, unit_constants

_TINY = 1e-300


def counts_outcome(
    h: Histories,
    curve: Curve,
    point_of: Callable[[Params, Ops], Point],
    frailty: bool,
    grouped: bool | None,
) -> tuple[Outcome, dict[str, tuple[str, ...]], dict[str, Sequence[Hashable]]]:
    """With its `dims` and `coords`. Only units without events can be equal, and so be grouped."""
    units = np.flatnonzero(h.watched)
    row, member = group_rows(h.cohorts[0][units], np.where(h.counts[units] > 0, units, -1))
    grouped = in_groups(grouped, units.size, member.size)
    units = units[member] if grouped else units
    window, example = group_rows(h.start[units], h.end[units])
    data = {
        "window": window,
        "in_service": h.in_service[units],
        "constant": (unit_constants(h, curve) + special.gammaln(h.counts + 1))[units],
    }
    data |= {"presale": h.presale[units]} if h.has_presale else {}
    data |= {"count": np.bincount(row).astype(float)} if grouped else {}
    shared = curve.windows(h.start[units[example]] / h.span, h.end[units[example]] / h.span)
    records = h.records.select(np.flatnonzero(h.records.count > 0))
    if curve.rate.names and records.count.size:
        records = records.select(np.argsort(records.unit, kind="stable"))
        lower, upper = records.lower / h.span, records.upper / h.span
        slot, first = group_rows(lower, upper)
        shared |= {"slot": slot, "slot_count": records.count}
        shared |= (
            {"times": curve.rate.features(upper[first])}
            if h.timed
            else curve.windows(lower[first], upper[first], "slot_")
        )
        data["first_record"], data["end_record"] = (
            np.searchsorted(records.unit, units, side) for side in ("left", "right")
        )
    dim = "row" if grouped else "unit"
    dims: dict[str, tuple[str, ...]] = dict.fromkeys(shared, ())
    coords: dict[str, Sequence[Hashable]] = {} if grouped else {dim: _labels(h, units)}
    if h.covariates.names:
        data["x"], dims["x"], coords["term"] = h.x[units], (dim, "term"), h.covariates.names

    def baseline(point: Point, data: Params, xp: Ops) -> Array:
        return point.height * curve.mass(data, point.shape, xp)[data["window"]] + point.presale

    def log_density(count: Array, values: Params, data: Params, xp: Ops) -> Array:
        point = point_of(values, xp)
        level, n = xp.maximum(baseline(point, data, xp), _TINY), xp.maximum(count, np.float64(0))
        mean, v = level * point.multiplier(data.get("x"), xp), point.variance
        terms = n * xp.log(mean) - xp.gammaln(n + 1)
        terms += log_rising(n, v, xp) - (1 / v + n) * xp.log1p(v * mean) if frailty else -mean
        terms += data["constant"] + data["in_service"] * xp.log(point.height / level)
        if "presale" in data:
            terms += data["presale"] * xp.log(point.presale / level)
        return xp.where(count < 0, -np.inf, terms + _timing(curve, point, data, xp))

    def draw(values: Params, data: Params, size: int, rng: np.random.Generator) -> Array:
        point = point_of(values, NUMPY)
        mean = baseline(point, data, NUMPY) * point.multiplier(data.get("x"))
        if frailty:
            mean = mean * rng.gamma(1 / point.variance, point.variance, size)
        # A wide prior can ask for more events than NumPy can draw.
        return rng.poisson(np.minimum(mean, 1e18))

    value = np.rint(h.counts[units]).astype(np.int64)
    return Outcome("events", dim, value, data | shared, log_density, draw), dims, coords


def _labels(h: Histories, units: Array) -> Sequence[Hashable]:
    labels = h.labels[units]
    return (labels.map(str) if labels.dtype == object else labels).tolist()


def _timing(curve: Curve, point: Point, data: Params, xp: Ops) -> Real:
    """Each unit's sum over its records, as a difference of running totals."""
    if "slot" not in data:
        return 0.0
    if "times" in data:
        logs = curve.rate.log_rate(data["times"], point.shape, xp)
    else:
        logs = xp.log(xp.maximum(curve.mass(data, point.shape, xp, "slot_"), _TINY))
    totals = (data["slot_count"] * logs[data["slot"]]).cumsum()
    before, through = (
        xp.where(data[end] > 0, totals[data[end] - 1], 0.0)
        for end in ("first_record", "end_record")
    )
    return through - before
