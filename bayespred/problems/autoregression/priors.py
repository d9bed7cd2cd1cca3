"""Priors on the stationary region, and coordinates in which the posterior is simple.

Given the partial autocorrelations, σ is measured against its conditional estimate, and μ in its
conditional standard errors. Under an objective prior those two coordinates are then independent
of the rest, which removes the funnel that μ has near a unit root.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayespred.errors import DataError
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import Ops
from bayespred.priors import Belief, Prior
from bayespred.priors.domains import REAL
from bayespred.priors.parameterization import Coordinate, Parameterization, Transform
from bayespred.problems.autoregression import likelihood, process

#: Each objective prior makes (1 + rₖ)/2 a beta variable, with these shapes at lag k.
OBJECTIVE = {
    "jeffreys": lambda lag: (0.5, 0.5),
    "flat": lambda lag: ((lag + 1) // 2, lag // 2 + 1),
}
_STATIONARY = Transform(-1.0, 1.0)


@dataclass(frozen=True)
class _Coordinates:
    """The partial autocorrelations, then σ, then μ. None stands for the objective prior."""

    name: str
    partials: tuple[Coordinate | None, ...]
    sigma: Coordinate | None
    mu: Coordinate | None

    def __call__(self, u: Array, summary: Params, xp: Ops) -> tuple[Params, Real]:
        partials = []
        log_prior: Real = 0.0
        for k, believed in enumerate(self.partials):
            if believed is None:
                a, b = OBJECTIVE[self.name](k + 1)
                r = _STATIONARY.forward(u[k], xp)[0]
                density = -a * xp.softplus(-u[k]) - b * xp.softplus(u[k])
            else:
                r, density = believed.at(u[k], xp)
            partials.append(r)
            log_prior = log_prior + density
        beta, spread = process.step_up(partials)[-1], summary["spread"]
        best, weight, least = likelihood.profiled(beta, summary)
        if self.sigma is None:
            sigma = spread * xp.sqrt(least / summary["terms"][0, 0]) * xp.exp(u[-2])
        else:
            log_sigma, density = self.sigma.at(u[-2], xp)
            sigma, log_prior = xp.exp(log_sigma), log_prior + density
        if self.mu is None:
            error = sigma / xp.sqrt(weight)
            mu = summary["centre"] + spread * best + error * u[-1]
            log_prior = log_prior + xp.log(error)
        else:
            mu, density = self.mu.at(u[-1], xp)
            log_prior = log_prior + density
        return process.named(mu, beta, sigma), log_prior


def read_beliefs(prior: Prior, order: int) -> dict[str, Belief]:
    # The last coefficient is the last partial autocorrelation.
    aliases = {"mean": "mu", f"phi{order}": f"pacf{order}"} | (
        {"phi": "pacf1"} if order == 1 else {}
    )
    known = ["mu", "sigma", *(f"pacf{lag}" for lag in range(1, order + 1))]
    beliefs = {aliases.get(name, name): belief for name, belief in prior.beliefs.items()}
    if set(beliefs) - set(known) or len(beliefs) < len(prior.beliefs):
        raise DataError(
            f"Give a dict with at most one prior on each of {', '.join(known)}; got {list(prior.beliefs)}. "
            f"The partial autocorrelations (pacf) keep the series stationary, and the last is phi{order}."
        )
    for name in set(beliefs) - {"mu", "sigma"}:
        beliefs[name] = beliefs[name].on_range(-1, 1)
        if not abs(beliefs[name].ppf(0.5)) < 1:
            raise DataError(
                f"{name} lies between -1 and 1, but half or more of its prior {beliefs[name]!r} does "
                "not. Difference a series that is not stationary."
            )
    return beliefs


def parameterize(summary: Params, estimate: dict[str, float], prior: Prior) -> Parameterization:
    stages, n = process.step_down(process.polynomial(estimate)), summary["terms"][0, 0]
    beliefs = read_beliefs(prior, len(stages) - 1)
    partials = tuple(
        Coordinate(beliefs[name], REAL, (-1.0, 1.0)) if name in beliefs else None
        for name in (f"pacf{lag}" for lag in range(1, len(stages)))
    )
    sigma, mu = (
        Coordinate.of(beliefs[name], name, power) if name in beliefs else None
        for name, power in (("sigma", 1), ("mu", 0))
    )
    starts = []
    for believed, stage in zip(partials, stages[1:], strict=True):
        r = -float(stage[-1])
        guess = r, np.sqrt((1 - r**2) / n)
        starts.append(believed.start(*guess) if believed else _STATIONARY.start(*guess))
    error = (2 * n) ** -0.5
    starts.append(sigma.start(np.log(estimate["sigma"]), error) if sigma else (0.0, error))
    starts.append(mu.start(estimate["mu"], summary["spread"] / np.sqrt(n)) if mu else (0.0, 1.0))
    coordinates = _Coordinates(str(prior.name), partials, sigma, mu)
    start, scale = np.array(starts, float).T
    return Parameterization(coordinates, start, scale, summary, key=coordinates)
