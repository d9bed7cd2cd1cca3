"""The (log-)location-scale families with both parameters unknown."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.location_scale import likelihood, posterior
from bayespred.families.location_scale.standard import (
    LargestExtreme,
    Logistic,
    Normal,
    SmallestExtreme,
    Standard,
)
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.priors.chart import Chart

#: Resampled estimates are good to this many standard errors, far below their Monte Carlo error.
RESAMPLE_TOLERANCE = 1e-4


@dataclass(frozen=True, repr=False)
class LocationScale(Family):
    """F(x) = Φ((g(x) − μ)/σ), with g the log when `logged` and the identity otherwise."""

    name: str
    standard: Standard
    logged: bool
    #: Whether people also know it by shape = 1/σ and scale = exp(μ).
    has_shape: bool = False

    parameters = ("mu", "sigma")
    positive_parameters = ("sigma",)
    equivariant = True

    @property
    def floor(self) -> float:  # type: ignore[override]
        return 0.0 if self.logged else -np.inf

    def sigma(self, params: Params) -> Any:
        return params["sigma"]

    def standardize(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return (self.linked(x, xp) - params["mu"]) / self.sigma(params)

    def logpdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        density = self.standard.logpdf(self.standardize(x, params, xp), xp)
        return density - xp.log(self.sigma(params)) - (xp.log(x) if self.logged else 0.0)

    def logcdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return self.standard.logcdf(self.standardize(x, params, xp), xp)

    def logsf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return self.standard.logsf(self.standardize(x, params, xp), xp)

    def from_logcdf(self, logcdf: Any, params: Params) -> Array:
        return self.unlinked(params["mu"] + self.sigma(params) * self.standard.from_logcdf(logcdf))

    def from_logsf(self, logsf: Any, params: Params) -> Array:
        return self.unlinked(params["mu"] + self.sigma(params) * self.standard.from_logsf(logsf))

    def mean_offset(self, sigma: Any, xp: Any = NUMPY) -> Any:
        """g(mean) − μ."""
        return self.standard.log_mgf(sigma, xp) if self.logged else sigma * self.standard.mean

    def mean(self, params: Params) -> Array:
        return self.unlinked(params["mu"] + self.mean_offset(self.sigma(params)))

    def derived(self, params: Params, xp: Any = NUMPY) -> Params:
        if not self.has_shape:
            return {}
        return {"shape": 1 / params["sigma"], "scale": xp.exp(params["mu"])}

    def canonical(self, given: Mapping[str, float]) -> dict[str, float]:
        values = dict(given)
        if self.has_shape and "shape" in values:
            restate(values, "shape", "sigma", 1 / checks.number(values["shape"], "shape", above=0))
        if self.logged and "scale" in values:
            restate(values, "scale", "mu", np.log(checks.number(values["scale"], "scale", above=0)))
        return values

    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        linked = batch.map(self.linked)
        if near is None:
            low, centre = likelihood.span(linked)
            spread, tolerance = (centre - low) / 3, 1e-12
            intercept = likelihood.first_intercept(self.standard, batch)
        else:
            centre, spread, tolerance = near["mu"], near["sigma"], RESAMPLE_TOLERANCE
            intercept = np.zeros(batch.size)
        # A NaN start makes the search drop a sample at once.
        start = np.array([intercept, np.where(self.estimable(batch), 1.0, np.nan)])
        (a, b), found = likelihood.maximize_both(
            self.standard, linked.map(lambda x: (x - centre) / spread), start, tolerance
        )
        return {"mu": centre - spread * a / b, "sigma": spread / b}, found

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        """GPQ draws: μ̂ + σ̂(μ̂ − μ*)/σ* and σ̂²/σ* (Review eq. 9)."""
        ratio = self.sigma(estimate) / self.sigma(resampled)
        draws = {"mu": estimate["mu"] + ratio * (estimate["mu"] - resampled["mu"])}
        return draws | ({"sigma": ratio * estimate["sigma"]} if "sigma" in estimate else {})

    def default_prior(self) -> str:
        return "matched"

    def objective_priors(self) -> tuple[str, ...]:
        return ("matched", "modified_jeffreys", "jeffreys", "flat")

    def prior_power(self, prior: Prior, time_censored: float) -> float:
        """p in the objective prior σ^−p."""
        name = checks.choice(prior.name or self.default_prior(), "prior", self.objective_priors())
        return {"matched": 1 + time_censored, "modified_jeffreys": 1, "jeffreys": 2, "flat": 0}[
            name
        ]

    def prior_is_exact(self, prior: Prior) -> bool:
        return not prior.informative and self.prior_power(prior, 0.0) == 1

    def chart(self, data: Batch, prior: Prior, time_censored: float) -> Chart:
        return posterior.chart(self, data, prior, self.prior_power(prior, time_censored))

    def finite_moments(self, data: Batch, prior: Prior | None, time_censored: float) -> float:
        power = 1.0 if prior is None else self.prior_power(prior, time_censored)
        return posterior.finite_moments(self, data, prior or Prior(), power)

    def prior_hint(self, data: Batch) -> str:
        spread = "shape" if self.has_shape else "sigma"
        example = f"'{spread}': bp.priors.between(low, high)"
        if data.locates():
            return f"{spread}, such as prior={{{example}}}"
        return f"{spread} and B10, such as prior={{{example}, 'B10': bp.priors.between(low, high)}}"


def restate(values: dict[str, float], alias: str, name: str, value: float) -> None:
    """Replace `alias` by `name`, which may be there already if it agrees."""
    del values[alias]
    if not np.isclose(values.setdefault(name, float(value)), value, rtol=1e-6):
        raise DataError(f"{alias} and {name} are both given and disagree: give one of them.")


FAMILIES = (
    LocationScale("weibull", SmallestExtreme(), logged=True, has_shape=True),
    LocationScale("lognormal", Normal(), logged=True),
    LocationScale("loglogistic", Logistic(), logged=True, has_shape=True),
    LocationScale("frechet", LargestExtreme(), logged=True, has_shape=True),
    LocationScale("normal", Normal(), logged=False),
    LocationScale("logistic", Logistic(), logged=False),
    LocationScale("sev", SmallestExtreme(), logged=False),
    LocationScale("gumbel", LargestExtreme(), logged=False),
)
