"""The gamma distribution."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayespred import checks
from bayespred.families import loggamma
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.location import ByNormalScore, Estimates, Shapes
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.numerics.special import digamma_shortfall, trigamma_excess
from bayespred.priors.domains import POSITIVE, Link


class Gamma(ByNormalScore):
    """f(x) = x^(α−1) exp(−x/θ)/(Γ(α) θ^α), with shape α and scale θ."""

    parameters = {"shape": "positive", "scale": "positive"}
    priors = "gamma"
    # The coordinate is the log of cv = α^(−1/2).
    shapes = {"shape": (0, Link(-2))}
    positions = {"scale": POSITIVE, "rate": Link(-1)}
    aliases = {"alpha": "shape"}

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        shape, x = p["shape"], xp.log(t) - xp.log(p["shape"] * p["scale"])
        constant = xp.log(shape / (2 * np.pi)) / 2 - loggamma.stirling(1 / shape, xp)
        return constant - shape * (xp.expm1(x) - x) - xp.log(t)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.numerical(loggamma.logsf, *self._standardized(t, p, xp))

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.numerical(loggamma.logcdf, *self._standardized(t, p, xp))

    def _standardized(self, t: Array, p: Params, xp: Ops) -> tuple[Array, Array]:
        root = xp.sqrt(p["shape"])
        return root * (xp.log(t) - xp.log(p["shape"] * p["scale"])), 1 / root

    def derived(self, p: Params, xp: Ops = NUMPY) -> Params:
        return {"rate": 1 / p["scale"]}

    # Optional: refinements and fast paths.

    def completed(self, given: Mapping[str, float]) -> dict[str, float]:
        if "rate" in given:
            return {"scale": 1 / checks.number(given["rate"], "rate", above=0)}
        if {"mean", "shape"} <= given.keys():
            return {"scale": given["mean"] / checks.number(given["shape"], "shape", above=0)}
        return {}

    def shear(self, name: str, shapes: Shapes, xp: Ops) -> Real:
        """So that the location is the log of the mean."""
        return 2 * shapes[0] if name == "scale" else 0.0

    def log_spread(self, shapes: Shapes, xp: Ops = NUMPY) -> Array:
        return shapes[0] + xp.softplus(2 * shapes[0]) / 2

    def from_score(self, z: Array, p: Params) -> Array:
        cv = p["shape"] ** -0.5
        return self.mean(p) * np.exp(cv * loggamma.quantile(z, cv))

    def mean(self, p: Params) -> Array:
        return p["shape"] * p["scale"]

    def mean_of(self, p: Params, m: int, geometric: bool) -> tuple[Family, Params] | None:
        return None if geometric else (self, {"shape": p["shape"] * m, "scale": p["scale"] / m})

    def natural(self, p: Params) -> list[Array]:
        # With the scale itself, Davison's density would not fall off at all.
        return [p["shape"], np.log(p["scale"])]

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates | None:
        if not batch.has_only("exact"):
            return None
        mean, ratio = mean_and_log_ratio(batch)
        shape = (3 - ratio + np.sqrt((ratio - 3) ** 2 + 24 * ratio)) / (12 * ratio)
        # Newton steps in 1/α, in which log α − ψ(α) is nearly linear.
        for _ in range(4):
            slope = shape**2 * trigamma_excess(shape)
            shape = 1 / (1 / shape - (digamma_shortfall(shape) - ratio) / slope)
        found = batch.identifies(2) & np.isfinite(shape) & (shape > 0)
        return {"shape": shape, "scale": mean / shape}, found


def mean_and_log_ratio(batch: Batch) -> tuple[Array, Array]:
    """Of complete samples: the mean, and the log of its ratio to the geometric mean."""
    block, n = batch.blocks["exact"], batch.failures()
    mean = block.total(block.value) / n
    logs = np.log(block.value / mean)
    return mean, block.total(np.expm1(logs) - logs) / n


FAMILIES = (Gamma(),)
