"""The gamma distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.families.batch import Batch
from bayespred.families.shifted import loggamma
from bayespred.families.shifted.family import Shapes, Shifted
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY


def trigamma_excess(shape: Any) -> Any:
    """ψ′(α) − 1/α as a sum of positive terms, so it is accurate for every α and works in PyTensor."""
    z = 1 / (shape + 10)
    series = z**2 * (1 / 2 + z * (1 / 6 - z**2 * (1 / 30 - z**2 * (1 / 42 - z**2 / 30))))
    return series + sum(1 / ((shape + j) ** 2 * (shape + j + 1)) for j in range(10))


def digamma_shortfall(shape: Any) -> Any:
    """log α − ψ(α), without the cancellation at large α."""
    z = 1 / shape
    return np.where(
        shape > 300, z / 2 + z**2 / 12 - z**4 / 120, np.log(shape) - special.digamma(shape)
    )


def mean_and_log_ratio(batch: Batch) -> tuple[Array, Array]:
    """Of complete samples: the mean, and the log of its ratio to the geometric mean."""
    block, n = batch.blocks["exact"], batch.failures()
    mean = block.total(block.value) / n
    logs = np.log(block.value / mean)
    return mean, block.total(np.expm1(logs) - logs) / n


class Gamma(Shifted):
    """f(x) = x^(α−1) exp(−x/θ)/(Γ(α) θ^α), with shape α and scale θ.

    The location is the log of the mean, and the one shape is the log of cv = α^(−1/2).
    """

    name = "gamma"
    parameters = positive_parameters = ("shape", "scale")
    shape_quantities: ClassVar = {"shape": (0, -2)}
    position_quantities: ClassVar = {"scale": 1, "rate": -1}
    aliases: ClassVar = {"alpha": "shape"}

    def assemble(self, location: Any, shapes: Shapes, xp: Any = NUMPY) -> Params:
        return {"shape": xp.exp(-2 * shapes[0]), "scale": xp.exp(location + 2 * shapes[0])}

    def split(self, params: Params) -> tuple[Any, list[Any]]:
        return np.log(self.mean(params)), [-np.log(params["shape"]) / 2]

    def log_spread(self, shapes: Shapes, xp: Any = NUMPY) -> Any:
        return shapes[0] + xp.softplus(2 * shapes[0]) / 2

    def log_prior(self, index: int, shape: Any, tilt: Any, xp: Any) -> Any:
        """On α: √(ψ′(α) − 1/α), which is Jeffreys's rule for α alone; `jeffreys` has √α more."""
        return xp.log(trigamma_excess(xp.exp(-2 * shape))) / 2 - (2 + tilt) * shape

    def _standardized(self, x: Any, params: Params, xp: Any) -> tuple[Any, Any]:
        root = xp.sqrt(params["shape"])
        return root * (xp.log(x) - xp.log(self.mean(params))), 1 / root

    def logpdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        shape, logx = params["shape"], xp.log(x)
        t = logx - xp.log(self.mean(params))
        constant = xp.log(shape / (2 * np.pi)) / 2 - loggamma.stirling(1 / shape, xp)
        return constant - shape * (xp.expm1(t) - t) - logx

    def logcdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.numerical(loggamma.logcdf, *self._standardized(x, params, xp))

    def logsf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.numerical(loggamma.logsf, *self._standardized(x, params, xp))

    def from_score(self, z: Any, params: Params) -> Array:
        cv = params["shape"] ** -0.5
        return self.mean(params) * np.exp(cv * loggamma.quantile(z, cv))

    def mean(self, params: Params) -> Array:
        return params["shape"] * params["scale"]

    def summit(self, params: Params) -> Array:
        return self.mean(params)

    def natural(self, params: Params) -> list[Array]:
        # With the scale itself, Davison's density would not fall off at all.
        return [params["shape"], np.log(params["scale"])]

    def averaged(self, params: Params, m: int) -> Params:
        return {"shape": params["shape"] * m, "scale": params["scale"] / m}

    def derived(self, params: Params, xp: Any = NUMPY) -> Params:
        return {"rate": 1 / params["scale"]}

    def canonical(self, given: Mapping[str, float]) -> dict[str, float]:
        values = dict(given)
        if "scale" not in values and "rate" in values:
            values["scale"] = 1 / checks.number(values["rate"], "rate", above=0)
        if "scale" not in values and {"mean", "shape"} <= set(values):
            values["scale"] = values.pop("mean") / checks.number(values["shape"], "shape", above=0)
        return super().canonical(values)

    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        if list(batch.blocks) != ["exact"]:
            return super().fit(batch, near)
        mean, ratio = mean_and_log_ratio(batch)
        shape = (3 - ratio + np.sqrt((ratio - 3) ** 2 + 24 * ratio)) / (12 * ratio)
        # Newton steps in 1/α, in which log α − ψ(α) is nearly linear.
        for _ in range(4):
            slope = shape**2 * trigamma_excess(shape)
            shape = 1 / (1 / shape - (digamma_shortfall(shape) - ratio) / slope)
        found = self.estimable(batch) & np.isfinite(shape) & (shape > 0)
        return {"shape": shape, "scale": mean / shape}, found


FAMILIES = (Gamma(),)
