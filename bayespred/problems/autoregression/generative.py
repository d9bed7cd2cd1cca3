"""The autoregression as `to_pymc` writes it. Each value's density is given those before it."""

from __future__ import annotations

from functools import partial

import numpy as np

from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import Ops
from bayespred.priors.beliefs import ScipyBelief
from bayespred.priors.domains import POSITIVE, REAL
from bayespred.priors.parameterization import Coordinate
from bayespred.problems.autoregression import likelihood, priors, process
from bayespred.problems.generative import Generative, Guide, Guided, Outcome, Variable
from bayespred.problems.posterior import Posterior


def generative(posterior: Posterior, series: Array, order: int) -> Generative:
    """The partial autocorrelations are free, which keeps it stationary. The last is the last φ."""
    from scipy.stats import beta

    beliefs = priors.read_beliefs(posterior.prior, order)
    summary = posterior.parameterization.constants
    partials = [*(f"pacf{lag}" for lag in range(1, order)), f"phi{order}"]
    variables = []
    for lag, name in enumerate(partials, 1):
        shapes = priors.OBJECTIVE[str(posterior.prior.name)](lag)
        belief = beliefs.get(f"pacf{lag}") or ScipyBelief(beta(*shapes, loc=-1, scale=2))
        axis = Guided(REAL, Coordinate(belief, REAL, (-1.0, 1.0)).transform)
        variables.append(Variable(name, REAL, belief, axis, within=(-1.0, 1.0)))

    def polynomial(values: Params) -> process.Polynomial:
        return process.step_up([values[name] for name in partials])[-1]

    def sigma_guide(values: Params, xp: Ops) -> tuple[Real, Real]:
        return xp.log(likelihood.profiled(polynomial(values), summary)[2]) / 2, 1.0

    def mu_guide(values: Params, xp: Ops) -> tuple[Real, Real]:
        best, weight, _ = likelihood.profiled(polynomial(values), summary)
        return summary["centre"] + summary["spread"] * best, values["sigma"] / xp.sqrt(weight)

    guides: dict[str, Guide] = {"sigma": sigma_guide, "mu": mu_guide}
    for name, link in (("sigma", POSITIVE), ("mu", REAL)):
        if name in beliefs:
            stated = Coordinate.of(beliefs[name], name, link)
            variables.append(Variable(name, link, stated.belief, Guided(link, stated.transform)))
        else:
            variables.append(Variable(name, link, None, Guided(link, guide=guides[name])))

    def params(values: Params, xp: Ops | None = None) -> Params:
        return process.named(values["mu"], polynomial(values), values["sigma"])

    def locate(found: Params) -> Params:
        stages = process.step_down(process.polynomial(found))[1:]
        return found | {k: -np.asarray(s[-1]) for k, s in zip(partials, stages, strict=True)}

    def log_density(value: Array, values: Params, data: Params, xp: Ops) -> Array:
        time = data["time"]
        lags = xp.stack([value[xp.maximum(time - lag, 0)] for lag in range(1, order + 1)])
        rows = {"y": value, "lags": lags, "stage": xp.minimum(time, order)}
        return process.pointwise(params(values), rows, xp)

    def draw(values: Params, data: Params, size: int, rng: np.random.Generator) -> Array:
        return process.simulate(params(values), size, 1, rng)[:, 0]

    data = {"time": np.arange(series.size)}
    outcome = Outcome("autoregression", "time", np.array(series), data, log_density, draw)
    improper = partial(_log_improper, "sigma" in beliefs)
    return Generative(posterior, variables, params, locate, improper, outcome)


def _log_improper(sigma_stated: bool, values: Params, xp: Ops) -> Real:
    return 0.0 if sigma_stated else -xp.log(values["sigma"])
