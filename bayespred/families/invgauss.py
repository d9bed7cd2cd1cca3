"""The inverse Gaussian distribution, whose mean may be infinite."""

from __future__ import annotations

import numpy as np

from bayespred.errors import warn
from bayespred.families import wald
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.location import ByNormalScore, Estimates, Shapes, Tails
from bayespred.families.search import EndAtZero
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.numerics.quantiles import interpolated
from bayespred.priors.domains import POSITIVE


class InverseGaussian(ByNormalScore):
    """f(x) = √(λ/2πx³) exp(−λ(x − μ)²/2μ²x), with mean μ and shape λ, named `mu` and `lam`."""

    name = priors = "invgauss"
    parameters = {"mu": "positive", "lam": "positive"}
    shapes = {"cv": (0, POSITIVE)}
    positions = {"mu": POSITIVE, "lam": POSITIVE}
    aliases = {"mean": "mu", "lambda": "lam", "shape": "lam"}

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        lam = p["lam"]
        return (xp.log(lam / (2 * np.pi)) - 3 * xp.log(t) - lam / t * (t / p["mu"] - 1) ** 2) / 2

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.numerical(wald.logsf, xp.log(t / p["lam"]), xp.log(p["lam"] / p["mu"]))

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.numerical(wald.logcdf, xp.log(t / p["lam"]), xp.log(p["lam"] / p["mu"]))

    def derived(self, p: Params, xp: Ops = NUMPY) -> Params:
        return {"cv": xp.sqrt(p["mu"] / p["lam"])}

    def shear(self, name: str, shapes: Shapes, xp: Ops) -> Real:
        """The location is the log of the harmonic mean, which stays finite as μ grows."""
        return 0.0 if name == "cv" else xp.softplus((2 if name == "mu" else -2) * shapes[0])

    # Optional: refinements and fast paths.

    search_axes = {0: EndAtZero(power=-1, least=0.02)}
    search_reach = 28.0

    def log_spread(self, shapes: Shapes, xp: Ops = NUMPY) -> Array:
        return -xp.softplus(-2 * shapes[0]) / 2

    def finite_moments(self, tails: Tails) -> float:
        return np.inf if tails.stated & {"cv", "mu", "mean"} else 0.5

    def from_score(self, z: Array, p: Params) -> Array:
        location, shapes = self.split(p)
        spread = np.exp(self.log_spread(shapes))
        return np.exp(location + spread * interpolated(wald.quantile, z, -2 * shapes[0]))

    def mean(self, p: Params) -> Array:
        return p["mu"]

    def mean_of(self, p: Params, m: int, geometric: bool) -> tuple[Family, Params] | None:
        return None if geometric else (self, {"mu": p["mu"], "lam": p["lam"] * m})

    def best_value(self, p: Params) -> Array:
        return p["mu"]

    def profile_log_pdf(self, y: Array, p: Params) -> Array:
        return (np.log(p["lam"] / (2 * np.pi)) - 3 * np.log(y)) / 2

    def natural(self, p: Params) -> list[Array]:
        # With μ itself, Davison's density would not fall off at all.
        return [1 / p["mu"], p["lam"]]

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates | None:
        if not batch.has_only("exact"):
            return None
        mean, scatter = mean_and_scatter(batch)
        return {"mu": mean, "lam": batch.failures() / scatter}, batch.identifies(2)

    def reviewed(self, estimate: dict[str, float] | None) -> dict[str, float] | None:
        if estimate is None or estimate["mu"] <= 1e8 * estimate["lam"]:
            return estimate
        warn(
            "The invgauss likelihood is greatest at an infinite mean: so many units outlast the "
            "early failures that the family fits poorly. Compare it with lognormal or weibull."
        )
        return estimate | {"mu": np.inf}


def mean_and_scatter(batch: Batch) -> tuple[Array, Array]:
    """Of complete samples: x̄, and Σ(1/x − 1/x̄), which is χ²(n − 1)/λ."""
    block = batch.blocks["exact"]
    mean = block.total(block.value) / batch.failures()
    return mean, block.total((block.value / mean - 1) ** 2 / block.value)


FAMILIES = (InverseGaussian(),)
