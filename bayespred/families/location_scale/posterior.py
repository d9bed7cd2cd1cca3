"""Coordinates in which a location-scale posterior is close to round, and when it is proper.

Under heavy censoring (μ, σ) lie along a curved ridge. The data pin down the failed share near
the failures, that is a = (centre − μ)/σ, whatever σ is. So the coordinates are (log σ, a), with
the centre chosen to make them uncorrelated.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayespred.errors import InferenceError, warn
from bayespred.families.batch import Batch
from bayespred.families.location_scale import likelihood
from bayespred.families.location_scale.beliefs import Beliefs
from bayespred.families.location_scale.standard import LargestExtreme, Logistic
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.priors.chart import Axis, Chart

if TYPE_CHECKING:
    from bayespred.families.location_scale.family import LocationScale

#: How far, in logs, the density must fall before an improper tail may be cut off; and how far
#: it must fall for the cut to pass without a warning.
_LEAST_FALL, _SAFE_FALL = 6.0, 11.0


def chart(family: LocationScale, data: Batch, prior: Prior, power: float) -> Chart:
    beliefs = Beliefs.of(family, prior)
    cause = family.why_not_estimable(data)
    if cause and not (beliefs.proper_spread and (beliefs.positions or data.locates())):
        raise family.unidentified(cause, family.prior_hint(data))
    linked = data.map(family.linked)
    mu, log_sigma = _start(family, data, linked, beliefs)
    spread_axis = beliefs.spread.axis if beliefs.spread else Axis()
    notes = {}
    if not beliefs.proper_spread and _may_not_fall_off(data, power + len(beliefs.positions)):
        limit = _sigma_limit(family, linked, mu, log_sigma, power + len(beliefs.positions))
        spread_axis, notes = Axis(high=limit), {"sigma_limit": float(np.exp(limit))}

    anchor = beliefs.positions[0] if beliefs.positions else None
    if anchor and data.locates() and not anchor.coordinate.axis.bounded:
        anchor = None
    if anchor:
        centre, (position, width) = 0.0, anchor.coordinate.middle_on_axis()
    else:
        centre, width = _centre(family, linked, mu, np.exp(log_sigma))
        position = (centre - mu) / np.exp(log_sigma)

    def evaluate(u: Any, constants: Mapping[str, Any], xp: Any) -> tuple[Params, Any]:
        log_sigma, log_jacobian = spread_axis.forward(u[0], xp)
        sigma = xp.exp(log_sigma)
        if anchor:
            value, log_slope = anchor.coordinate.axis.forward(u[1], xp)
            mu = value - anchor.offset(sigma, xp)
        else:
            mu, log_slope = constants["centre"] - sigma * u[1], log_sigma
        log_prior = beliefs.logpdf(mu, log_sigma, constants["power"], xp)
        return {"mu": mu, "sigma": sigma}, log_prior + log_jacobian + log_slope

    return Chart(
        evaluate,
        start=np.array([spread_axis.inverse(log_sigma), position]),
        scale=np.array([1 / np.sqrt(data.failures()[0] + 2), width]),
        constants={"centre": centre, "power": float(power)},
        key=(family.name, prior.key, spread_axis, anchor is None),
        notes=notes,
    )


def _start(
    family: LocationScale, data: Batch, linked: Batch, beliefs: Beliefs
) -> tuple[float, float]:
    """(μ, log σ) at the ML estimate, or failing that at a σ which the prior finds likely."""
    estimate, found = family.fit(data)
    mu, log_sigma = estimate["mu"][0], np.log(estimate["sigma"][0])
    if not beliefs.proper_spread:
        if not found[0]:
            raise family.unidentified("the likelihood has no maximum", family.prior_hint(data))
        return mu, log_sigma
    edges = beliefs.spread.axis if beliefs.spread else Axis()
    if found[0] and edges.low < log_sigma < edges.high:
        if np.isfinite(beliefs.logpdf(mu, log_sigma, 1.0, NUMPY)):
            return mu, log_sigma
    log_sigma = beliefs.typical_log_sigma()
    if beliefs.positions and (len(beliefs.positions) == 2 or not data.locates()):
        first = beliefs.positions[0]
        return first.coordinate.middle()[0] - first.offset(np.exp(log_sigma), NUMPY), log_sigma
    return best_mu(family, linked, np.exp([log_sigma]))[0][0], log_sigma


def best_mu(family: LocationScale, linked: Batch, sigma: Array) -> tuple[Array, Array]:
    """The ML estimate of μ at each σ, and where it was found."""
    top = likelihood.span(linked)[1]
    start = np.broadcast_to(likelihood.first_intercept(family.standard, linked), sigma.shape)
    shifted = linked.map(lambda x: x - top)
    a, found = likelihood.maximize_intercept(family.standard, shifted, start, 1 / sigma)
    return top - a * sigma, found


def _centre(family: LocationScale, linked: Batch, mu: float, sigma: float) -> tuple[float, float]:
    """The value whose standardized position is uncorrelated with σ, and that position's error."""
    standardized = linked.map(lambda x: (x - mu) / sigma)
    hessian = likelihood.derivatives(family.standard, standardized, np.zeros(1), np.ones(1))[2]
    curvature, cross = hessian[0, :, 0]
    if not curvature < -1e-3:
        return float(np.mean(likelihood.span(linked))), 1.0
    return mu + sigma * cross / curvature, 1 / np.sqrt(-curvature)


def _tail_power(data: Batch, power: float) -> float:
    """For large σ the posterior density of log σ falls as σ to minus this power."""
    return data.units("exact", "interval")[0] + power - 2


def _may_not_fall_off(data: Batch, power: float) -> bool:
    return bool(data.all_enter_late() or _tail_power(data, power) <= 0)


def _sigma_limit(
    family: LocationScale, linked: Batch, mu: float, log_sigma: float, power: float
) -> float:
    """Where to cut log σ off when the likelihood levels out instead of vanishing.

    That happens when each unit is inspected once, or all enter late. The posterior is then
    improper in theory, but with fair data a deep valley separates the peak from the plateau.
    """
    logs = log_sigma + np.linspace(0, np.log(300), 24)
    sigma = np.exp(logs)
    mus, found = best_mu(family, linked, sigma)
    reached = np.logical_and.accumulate(found)
    shifted = linked.map(lambda x: x - mu)
    height = likelihood.derivatives(family.standard, shifted, (mu - mus) / sigma, 1 / sigma)[0]
    height = np.where(reached, height + (2 - power) * logs, np.inf)
    bottom = int(height.argmin())
    fall = height[: bottom + 1].max() - height[bottom]
    if not fall >= _LEAST_FALL:
        raise InferenceError(
            f"The {family.name} posterior is improper under this prior: the data do not rule out "
            "an arbitrarily wide distribution. Give a proper prior on "
            f"{family.prior_hint(linked)}."
        )
    if fall < _SAFE_FALL:
        warn(
            f"The data barely rule out very large sigma, so the prior is cut off at "
            f"{sigma[bottom]:.3g}, where the posterior is {np.exp(-fall):.1g} of its peak. Extreme "
            "limits depend on that cut: prefer a proper prior on the spread."
        )
    return float(logs[bottom])


def finite_moments(family: LocationScale, data: Batch, prior: Prior, power: float) -> float:
    """The order below which a new value's predictive moments are finite."""
    beliefs = Beliefs.of(family, prior)
    if family.logged:
        # E[Y^k | σ] grows faster than exponentially in σ, so only a bound on σ keeps it finite.
        largest = np.exp(beliefs.spread.axis.high) if beliefs.spread else np.inf
        if not np.isfinite(largest):
            return 0.0
        if isinstance(family.standard, Logistic | LargestExtreme):
            return float(1 / largest)
        return np.inf if beliefs.positions else _weibull_moments(family, data, largest)
    if beliefs.proper_spread:
        return np.inf
    return max(0.0, _tail_power(data, power + len(beliefs.positions)))


def _weibull_moments(family: LocationScale, data: Batch, largest_sigma: float) -> float:
    """With a flat prior on μ, scale^(1/σ) is inverse gamma with the failures as its shape."""
    return data.failures()[0] / largest_sigma if family.has_shape else np.inf
