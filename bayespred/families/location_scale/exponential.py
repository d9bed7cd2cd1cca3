"""The exponential distribution: a Weibull whose shape is known to be 1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayespred import checks
from bayespred.families.batch import Batch
from bayespred.families.location_scale import posterior
from bayespred.families.location_scale.beliefs import Beliefs
from bayespred.families.location_scale.family import LocationScale, restate
from bayespred.families.location_scale.standard import SmallestExtreme
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.priors.chart import Axis, Chart


def exposure(batch: Batch) -> Array | None:
    """Total time on test, which with the number of failures is sufficient; None if inspected."""
    if {"left", "interval"} & batch.blocks.keys():
        return None
    return sum((block.total(block.value) for _, block in batch), np.zeros(batch.size))


class Exponential(LocationScale):
    """μ is the log of the mean. With σ fixed, every named prior is flat in μ."""

    parameters = ("mu",)  # type: ignore[assignment]
    positive_parameters = ()  # type: ignore[assignment]

    def sigma(self, params: Params) -> Any:
        return 1.0

    def derived(self, params: Params, xp: Any = NUMPY) -> Params:
        return {"scale": xp.exp(params["mu"]), "rate": xp.exp(-params["mu"])}

    def canonical(self, given: Mapping[str, float]) -> dict[str, float]:
        values = {k: v for k, v in given.items() if not (k in ("sigma", "shape") and v == 1)}
        for alias, sign in (("scale", 1), ("mean", 1), ("rate", -1)):
            if alias in values:
                restate(
                    values, alias, "mu", sign * np.log(checks.number(values[alias], alias, above=0))
                )
        return values

    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        if (total := exposure(batch)) is not None:
            mu, found = np.log(total / batch.failures()), total > 0
        else:
            mu, found = posterior.best_mu(self, batch.map(np.log), np.ones(batch.size))
        return {"mu": mu}, found & np.isfinite(mu) & self.estimable(batch)

    def prior_is_exact(self, prior: Prior) -> bool:
        return not prior.informative

    def chart(self, data: Batch, prior: Prior, time_censored: float) -> Chart:
        self.prior_power(prior, time_censored)
        positions = Beliefs.of(self, prior).positions
        belief = positions[0] if positions else None
        cause = self.why_not_estimable(data)
        if cause and not belief:
            raise self.unidentified(cause, self.prior_hint(data))
        axis, offset = (
            (belief.coordinate.axis, belief.offset(1.0, NUMPY)) if belief else (Axis(), 0)
        )
        start = np.nan if cause else axis.inverse(self.fit(data)[0]["mu"][0] + offset)
        if belief and not np.isfinite(start):
            start = belief.coordinate.middle_on_axis()[0]

        def evaluate(u: Any, constants: Mapping[str, Any], xp: Any) -> tuple[Params, Any]:
            value, log_slope = axis.forward(u[0], xp)
            log_prior = belief.coordinate.logpdf(value, xp) if belief else 0 * value
            return {"mu": value - offset}, log_prior + log_slope

        scale = 1 / np.sqrt(data.failures() + 1)
        return Chart(evaluate, np.array([start]), scale, key=(self.name, prior.key))

    def finite_moments(self, data: Batch, prior: Prior | None, time_censored: float) -> float:
        return np.inf if prior and prior.informative else float(data.failures()[0])

    def prior_hint(self, data: Batch) -> str:
        return "the mean, such as prior={'mean': bp.priors.between(low, high)}"


FAMILIES = (Exponential("exponential", SmallestExtreme(), logged=True),)
