"""`Correlated` as a `pm.Model`. R(θ) is never formed: the densities are the library's own."""

from __future__ import annotations

from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayespred.numerics import Array, quiet
from bayespred.ppl.numerical import STEP, numerical
from bayespred.ppl.variables import plain_variable
from bayespred.problems.correlated.marginal import Marginal
from bayespred.problems.correlated.problem import Correlated
from bayespred.problems.posterior import variable_name


def _steps(problem: Correlated, point: Array) -> Array:
    """For the coefficients, σ and θ."""
    p, domains = len(problem.columns), problem.errors.domains.values()
    slopes = [
        np.exp(d.log_slope(d.linked(v))) for d, v in zip(domains, point[p + 1 :], strict=True)
    ]
    return STEP * np.r_[point[p] / np.abs(problem.design).max(axis=0), point[p], slopes]


def _loglik(problem: Correlated, points: Array, values: Array, design: Array) -> Array:
    p, logged = design.shape[1], problem.dist == "lognormal"
    linked = np.log(values) if logged else values
    errors = (linked[:, None] - design @ points[:p]) / points[p]
    log_determinant, squares = problem.errors.gram(points[p + 1 :], errors.T[:, :, None])
    spread = linked.size * np.log(2 * np.pi * points[p] ** 2)
    return -(log_determinant + squares[:, 0, 0] + spread) / 2 - logged * linked.sum()


def _observed(problem: Correlated, point: TensorVariable) -> None:
    p = len(problem.columns)

    def logp(
        values: TensorVariable, point: TensorVariable, design: TensorVariable
    ) -> TensorVariable:
        return numerical(partial(_loglik, problem), partial(_steps, problem), point, values, design)

    @quiet
    def random(
        point: Array, design: Array, rng: np.random.Generator, size: tuple[int, ...] | None
    ) -> Array:
        point, shape = point.ravel(), () if size is None else tuple(size)
        errors = problem.errors.simulate(point[p + 1 :, None], int(np.prod(shape)), rng)
        linked = design @ point[:p] + point[p] * errors.T.reshape(*shape, -1)
        return np.exp(linked) if problem.dist == "lognormal" else linked

    design = pm.Data("design", problem.design.copy(), dims=("observation", "term"))
    response = pm.Data("response", problem.response.copy(), dims="observation")
    pm.CustomDist(
        "observed", point, design, logp=logp, random=random, signature="(k),(n,p)->(n)",
        observed=response, dims="observation",
    )  # fmt: skip


def correlated_model(marginal: Marginal) -> pm.Model:
    problem, whole = marginal.problem, marginal.whole()
    errors, start = problem.errors, whole.params(whole.parameterization.start[:, None])
    names, start = list(start), start | problem.derived(start)
    coords = {"observation": np.arange(len(problem.design)), "term": list(problem.columns)}

    def derived(name: str, points: Array) -> Array:
        return problem.derived(dict(zip(names, points, strict=True)))[name]

    with pm.Model(coords=coords, model=None) as model:
        held = {
            name: pm.Data(variable_name(name), value)
            for name, value in marginal.prior.fixed.items()
        }
        for name in (marginal.spoken.get(name, name) for name in names):
            if name not in held:
                held[name] = plain_variable(
                    name, marginal.beliefs.get(name), marginal.ends(name), start[name][0]
                )
        for name, spoken in marginal.spoken.items():
            held[name] = pm.Deterministic(
                name, held[spoken] / held["sigma"] ** errors.scaled[spoken][1]
            )
        point, steps = pt.stack([held[name] for name in names]), partial(_steps, problem)
        if "sigma" not in marginal.prior.beliefs:
            pm.Potential("sigma_prior", -pt.log(held["sigma"]))
        if marginal.objective:
            theta_prior = numerical(
                lambda points: marginal.log_objective(points[-len(errors.domains) :]), steps, point
            )
            pm.Potential("covariance_prior", theta_prior)
        for name in start:
            if name not in held:
                pm.Deterministic(name, numerical(partial(derived, name), steps, point))
        _observed(problem, point)
    return model
