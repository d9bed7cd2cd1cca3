"""Estimates other than maximum likelihood, for plug-in prediction (Fredette 2004, §3.3.2, §4.2)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayespred.errors import DataError, InferenceError, warn
from bayespred.numerics import Array
from bayespred.numerics.grouping import group_rows
from bayespred.problems.recurrent import likelihood
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.shared import SharedRates

#: The search stays this near the ML estimate, in the fitter's coordinates.
_REACH = 12.0


def moments(model: SharedRates) -> Array:
    """Match the mean and variance of the units' own rates n/M; the rest stays at its ML estimate."""
    h, theta = model.histories, model.theta.copy()
    point, used = model.fitter.point(theta[:, None]), h.end > h.start
    mass = model.curve.between(h.start[used] / h.span, h.end[used] / h.span, point.shape)
    expected = np.ravel(point.height * mass * point.multiplier(h.x[used]))
    ratio = h.in_service[used] / expected
    mean = ratio.mean()
    theta[0] += np.log(mean)
    if model.frailty:
        excess = ratio.var(ddof=1) - mean * (1 / expected).mean() if ratio.size > 1 else 0.0
        theta[-1] = np.sqrt(max(excess, 0.0)) / mean
    return theta


def early_part(h: Histories, share: float) -> Histories:
    """The histories up to the age by which `share` of the events had happened."""
    if h.counts_only:
        raise DataError(
            "This needs the ages of the events, and these data have one count per unit. Use the "
            "estimator 'ml' or 'moments', or give event histories."
        )
    early = h.up_to(h.age_at_share(share))
    if early.in_service.sum() == h.in_service.sum():
        raise InferenceError(
            f"No event comes after the first {share:.0%}, so there is nothing to predict from "
            "them. Lower share, or use maximum likelihood."
        )
    return early


def discrepancy(model: SharedRates, share: float) -> Array:
    """Least squares between the later counts and their predictions from the early ones (eq. 3.9)."""
    h, curve, start = model.histories, model.curve, model.theta
    early = early_part(h, share)
    later = h.counts - early.counts
    group, unit = group_rows(h.cohorts[0], early.end, early.counts, later)
    weight = np.bincount(group) * h.watched[unit] / (later @ later)
    before = curve.windows(h.start[unit] / h.span, early.end[unit] / h.span)
    after = curve.windows(early.end[unit] / h.span, h.end[unit] / h.span)

    def loss(theta: Array) -> float:
        point = model.fitter.point(theta[:, None])
        multiplier, variance = point.multiplier(h.x[unit]), point.variance
        seen = (point.height * curve.mass(before, point.shape) + point.presale) * multiplier
        credibility = (1 + variance * early.counts[unit]) / (1 + variance * seen)
        predicted = credibility * point.height * curve.mass(after, point.shape) * multiplier
        return ((later[unit] - predicted) ** 2 @ weight).item()

    return cautioned(model, _minimize(model, loss, start)[0])


def predictive(model: SharedRates, share: float) -> tuple[Array, float]:
    """The maximizer of the later events' density given the early ones (eq. 4.8), and its log."""
    curve, whole, start = model.curve, model.fitter.data, model.theta
    early = likelihood.reduce(early_part(model.histories, share), curve, model.frailty)
    events = whole["observed"].item()

    def loss(theta: Array) -> float:
        point = model.fitter.point(theta[:, None])
        given, both = (likelihood.loglik(data, curve, point).item() for data in (early, whole))
        return (given - both) / events

    theta, least = _minimize(model, loss, start)
    return theta, -least * events


def cautioned(model: SharedRates, theta: Array) -> Array:
    """Both criteria judge only the units' own futures, which can leave the fleet's level open."""
    level, usual = (model.floats_at(x)["rate"] for x in (theta, model.theta))
    if not 0.1 < level / usual < 10 or np.abs(theta - model.theta).max() > 0.99 * _REACH:
        warn(
            "This estimator's criterion barely fixes the parameters here, and its answer is far "
            "from the ML estimate, so its limits are unreliable. Prefer method 'bayes'."
        )
    return theta


def _minimize(
    model: SharedRates, loss: Callable[[Array], float], start: Array
) -> tuple[Array, float]:
    from scipy import optimize

    start = start.copy()
    bounds = np.column_stack([start - _REACH, start + _REACH])
    if model.fitter.order and model.curve.rate.link == "square":
        start[1] = max(start[1], 0.3)
    if model.histories.has_presale:
        # Claims before sale are all in the early part, so these criteria say little of them.
        bounds[-1 - model.frailty] = start[-1 - model.frailty]
    if model.frailty:
        start[-1] = max(start[-1], 0.3)
    found = optimize.minimize(
        lambda theta: np.nan_to_num(loss(theta), nan=1e100, posinf=1e100, neginf=1e100),
        start,
        method="L-BFGS-B",
        jac="3-point",
        bounds=bounds,
        options={"ftol": 1e-13, "gtol": 1e-8},
    )
    if found.fun >= 1e100:
        raise InferenceError("This estimator has no answer for these data: use 'ml'.")
    return found.x, float(found.fun)
