"""Families whose support ends at a parameter: the two-parameter exponential and the uniform."""

from __future__ import annotations

from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayespred.families.batch import Batch
from bayespred.families.search import Objective, Optimum, spread_over
from bayespred.families.shifted.beliefs import Beliefs
from bayespred.families.shifted.family import Shapes, Shifted
from bayespred.numerics import Array, Params
from bayespred.numerics.climb import Top, climb, from_edge
from bayespred.numerics.ops import NUMPY, log1mexp
from bayespred.priors import Prior


class Edged(Shifted):
    """The likelihood has a cliff or a kink at its peak, so Newton steps cannot find the edge."""

    equivariant = True
    regular = False

    def from_score(self, z: Any, params: Params) -> Array:
        lower = self.from_logcdf(special.log_ndtr(z), params)
        return np.where(z < 0, lower, self.from_logsf(special.log_ndtr(-z), params))

    def _searched(self, batch: Batch, start: Params) -> tuple[Params, Array]:
        batch = batch.tallied()
        best = self.edge_search(
            batch, partial(self.loglik_of, batch), np.arange(batch.size), start, None
        )
        return best.params, best.converged & self.estimable(batch)


class Exponential2(Edged):
    """F(x) = 1 − exp(−(x − μ)/σ) above the threshold μ, which may be of either sign."""

    name = "exponential2"
    parameters = ("mu", "sigma")
    positive_parameters = ("sigma",)
    floor = -np.inf
    shape_quantities: ClassVar = {"sigma": (0, 1)}
    position_quantities: ClassVar = {"mu": 0}
    aliases: ClassVar = {"threshold": "mu", "location": "mu", "loc": "mu", "scale": "sigma"}

    def assemble(self, location: Any, shapes: Shapes, xp: Any = NUMPY) -> Params:
        return {"mu": location, "sigma": xp.exp(shapes[0])}

    def split(self, params: Params) -> tuple[Any, list[Any]]:
        return params["mu"], [np.log(params["sigma"])]

    def logpdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.where(
            x >= params["mu"], self.logsf(x, params, xp) - xp.log(params["sigma"]), -np.inf
        )

    def logcdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.log1mexp(self.logsf(x, params, xp))

    def logsf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return -xp.maximum(x - params["mu"], 0.0) / params["sigma"]

    def from_logcdf(self, logcdf: Any, params: Params) -> Array:
        return self.from_logsf(log1mexp(logcdf), params)

    def from_logsf(self, logsf: Any, params: Params) -> Array:
        return params["mu"] - params["sigma"] * logsf

    def mean(self, params: Params) -> Array:
        return params["mu"] + params["sigma"]

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        ratio = estimate["sigma"] / resampled["sigma"]
        mu = estimate["mu"] + ratio * (estimate["mu"] - resampled["mu"])
        return {"mu": mu, "sigma": ratio * estimate["sigma"]}

    def edge(self, data: Batch) -> tuple[float, int] | None:
        ceiling = data.overlap()[1][0]
        return (ceiling, -1) if np.isfinite(ceiling) else None

    def finite_moments(self, data: Batch, prior: Prior | None, time_censored: float) -> float:
        beliefs = Beliefs.of(self, prior or Prior())
        order = data.units("exact", "interval")[0] + self.tilt(prior, time_censored) - 1
        return np.inf if beliefs.proper_spread else order + len(beliefs.positions)

    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        floor, ceiling = batch.overlap()
        if {"left", "interval"} & batch.blocks.keys():
            params, found = self._searched(batch, near or {"sigma": floor - ceiling})
            if batch.all_enter_late():
                # Below every entry age the threshold no longer affects the likelihood.
                found &= params["mu"] > batch.blocks["entry"].value.min()
            return params, found
        beyond = sum(block.total(np.maximum(block.value - ceiling, 0)) for _, block in batch)
        sigma = beyond / batch.failures()
        return {"mu": ceiling, "sigma": sigma}, self.estimable(batch) & (sigma > 0)

    def edge_search(
        self, batch: Batch, objective: Objective, sets: Array, start: Params, reach: Array | None
    ) -> Optimum:
        floor, ceiling = (end[sets] for end in batch.overlap())
        if reach is not None:
            floor, ceiling = np.maximum(floor, reach), np.minimum(ceiling, reach)
        unit = np.maximum(spread_over(start, sets.size)["sigma"], (floor - ceiling) / 3)
        latest = np.zeros((1, sets.size))

        def params(distance: Array, log_sigma: Array, which: Array) -> Params:
            return {
                "mu": ceiling[which] - unit[which] * distance,
                "sigma": unit[which] * np.exp(log_sigma),
            }

        def best_sigma(distance: Array, which: Array) -> Top:
            def height(u: Array, some: Array) -> Array:
                return objective(params(distance[some], u[0], which[some]), which[some])

            top = climb(height, latest[:, which], 1e-6)
            latest[:, which] = top.point
            return top

        everyone = np.arange(sets.size)
        distance = from_edge(lambda d, which: best_sigma(d, which).value, sets.size)
        top = best_sigma(distance, everyone)
        return Optimum(
            params(distance, top.point[0], everyone), top.value, top.converged & (distance < 48)
        )


class Uniform(Edged):
    """Uniform between 0 and `scale`."""

    name = "uniform"
    parameters = positive_parameters = ("scale",)
    position_quantities: ClassVar = {"scale": 1}
    aliases: ClassVar = {"theta": "scale", "upper": "scale"}

    def assemble(self, location: Any, shapes: Shapes, xp: Any = NUMPY) -> Params:
        return {"scale": xp.exp(location)}

    def split(self, params: Params) -> tuple[Any, list[Any]]:
        return np.log(params["scale"]), []

    def logpdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        # The slack is for a scale that has been through a log and back.
        return xp.where(x <= params["scale"] * (1 + 1e-14), -xp.log(params["scale"]), -np.inf)

    def logcdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.minimum(xp.log(x / params["scale"]), 0.0)

    def logsf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.log1mexp(self.logcdf(x, params, xp))

    def from_logcdf(self, logcdf: Any, params: Params) -> Array:
        return params["scale"] * np.exp(logcdf)

    def from_logsf(self, logsf: Any, params: Params) -> Array:
        return -params["scale"] * np.expm1(logsf)

    def mean(self, params: Params) -> Array:
        return params["scale"] / 2

    def summit(self, params: Params) -> Array:
        return params["scale"]

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        return {"scale": estimate["scale"] ** 2 / resampled["scale"]}

    def edge(self, data: Batch) -> tuple[float, int] | None:
        floor = data.overlap()[0][0]
        return (np.log(floor), 1) if np.isfinite(floor) else None

    def finite_moments(self, data: Batch, prior: Prior | None, time_censored: float) -> float:
        return np.inf if prior and prior.informative else float(data.failures()[0])

    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        return self._searched(batch, {})

    def edge_search(
        self, batch: Batch, objective: Objective, sets: Array, start: Params, reach: Array | None
    ) -> Optimum:
        least = np.maximum(batch.overlap()[0][sets], 0.0 if reach is None else reach)
        distance = from_edge(
            lambda d, which: objective({"scale": least[which] * np.exp(d)}, which), sets.size
        )
        params = {"scale": least * np.exp(distance)}
        value = objective(params, np.arange(sets.size))
        return Optimum(params, value, np.isfinite(value) & (distance < 48))


FAMILIES = (Exponential2(), Uniform())
