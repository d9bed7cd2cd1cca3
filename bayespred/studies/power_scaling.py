"""How a posterior responds when its prior, or its likelihood, is raised to a power near 1."""

from __future__ import annotations

import numpy as np

from bayespred.errors import DataError
from bayespred.methods.fit import Fit
from bayespred.numerics import Array, Real, quiet

#: Rules of thumb for a shift per doubling of the power.
MATTERS, CONFLICT = 0.05, 0.25


@quiet
def power_scaling(fit: Fit) -> dict[str, object]:
    """The largest shift in the cdf of any quantity with a stated prior, per doubling of the power.

    Raising a factor h of the posterior to the power α changes the cdf at x at the rate
    Cov(1[q ≤ x], log h) per unit of log α, so no refitting is needed.
    """
    if fit.posterior is None or len(fit.prior.fixed) == len(fit.prior.beliefs):
        return {}
    draws, quantities = fit.draws(), []
    log_prior: Real = 0.0
    for name, belief in fit.prior.beliefs.items():
        if name in fit.prior.fixed:
            continue
        try:
            name = name or fit.problem.key_quantities()[0]
            quantities.append(fit.evaluate(name, draws.params))
        except (DataError, IndexError):
            return {}
        values, (low, high) = quantities[-1], _range_of(fit, name)
        # On the log or logit scale a vague prior is flat, so that raising it to a power does nothing.
        log_prior += belief.on_range(low, high).logpdf(values)
        log_prior += (np.log(values) if low == 0 else 0) + (np.log1p(-values) if high == 1 else 0)
    prior, likelihood = (
        max(_shift(values, draws.weights.values, factor) for values in quantities)
        for factor in (log_prior, fit.posterior.loglik(draws.params))
    )
    if min(prior, likelihood) >= CONFLICT:
        diagnosis = "conflict"
    elif prior < MATTERS:
        diagnosis = "data dominate" if prior < likelihood / 2 else "both matter"
    else:
        diagnosis = "prior dominates" if likelihood < MATTERS else "both matter"
    return {"prior_power": prior, "likelihood_power": likelihood, "diagnosis": diagnosis}


def _range_of(fit: Fit, name: str) -> tuple[float, float]:
    """Whether the quantity is real, positive or a probability, from its values far from the peak."""
    assert fit.posterior is not None
    peak = fit.posterior.peak
    far = peak.mode[:, None] + 30 * np.random.default_rng(0).standard_normal((peak.mode.size, 200))
    values = fit.evaluate(name, fit.posterior.params(far))
    return (-np.inf if (values < 0).any() else 0.0), (
        1.0 if ((values >= 0) & (values <= 1)).all() else np.inf
    )


def _shift(values: Array, weights: Array, log_factor: Real) -> float:
    weights = np.where(np.isfinite(log_factor), weights, 0)
    log_factor = np.where(weights > 0, log_factor, 0)
    centred = weights * (log_factor - weights @ log_factor)
    return float(np.log(2) * np.abs(np.cumsum(centred[np.argsort(values)])).max())
