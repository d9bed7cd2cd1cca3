"""The generalized gamma distribution in Prentice's form."""

from __future__ import annotations

import numpy as np

from bayespred.errors import InferenceError, warn
from bayespred.families import loggamma
from bayespred.families.location import ByNormalScore, Shapes, Tails
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.domains import POSITIVE, REAL, Link

#: In small samples the likelihood often rises for ever with |λ|, so ML looks no further than this.
LAM_LIMIT = 6.0


class _WithinLimit:
    def forward(self, u: Array, xp: Ops) -> tuple[Array, float]:
        return np.sinh(np.arcsinh(LAM_LIMIT) * np.sin(u / 2)), 0.0

    def inverse(self, value: Array) -> Array:
        # A search that began exactly on a turning point could not leave it.
        return 2 * np.arcsin(np.clip(np.arcsinh(value) / np.arcsinh(LAM_LIMIT), -0.999, 0.999))


class GeneralizedGamma(ByNormalScore):
    """log X = μ + σW, with W standardized log-gamma of shape λ, named `lam`.

    λ = 1 is the Weibull, 0 the lognormal, −1 the Fréchet, and λ = σ the gamma. The location is
    close to the log of the median, and the shapes are log(σ√(1 + λ²)) and λ.
    """

    name = priors = "gengamma"
    parameters = {"mu": "real", "sigma": "positive", "lam": "real"}
    shapes = {"sigma": (0, POSITIVE), "lam": (1, REAL)}
    positions = {"mu": REAL}
    aliases = {"lambda": "lam", "shape": "lam", "q": "lam"}

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        density = loggamma.logpdf((xp.log(t) - p["mu"]) / p["sigma"], p["lam"], xp)
        return density - xp.log(p["sigma"]) - xp.log(t)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.numerical(loggamma.logsf, (xp.log(t) - p["mu"]) / p["sigma"], p["lam"])

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.numerical(loggamma.logcdf, (xp.log(t) - p["mu"]) / p["sigma"], p["lam"])

    def assemble(self, location: Array, shapes: Shapes, xp: Ops = NUMPY) -> Params:
        sigma = xp.exp(shapes[0] + self.offset("sigma", POSITIVE, shapes, xp))
        return {
            "mu": location + self.offset("mu", REAL, shapes, xp),
            "sigma": sigma,
            "lam": shapes[1],
        }

    def split(self, p: Params) -> tuple[Array, list[Array]]:
        shapes = [np.log(p["sigma"] * np.hypot(1, p["lam"])), p["lam"]]
        return p["mu"] - self.offset("mu", REAL, shapes, NUMPY), shapes

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        if name == "sigma":
            return -xp.log1p(shapes[1] ** 2) / 2
        if name == "mu":
            return xp.exp(shapes[0]) * shapes[1] / xp.sqrt(9 + 2 * shapes[1] ** 2)
        return super().offset(name, link, shapes, xp)

    def finite_moments(self, tails: Tails) -> float:
        # For λ < 0 the upper tail is a power, of an order that any prior on σ lets be low.
        return 2.0 if "mean" in tails.stated else 0.0

    # Fast paths.

    search_axes = {1: _WithinLimit()}
    costly_tails = True

    def from_score(self, z: Array, p: Params) -> Array:
        return np.exp(p["mu"] + p["sigma"] * loggamma.quantile(z, p["lam"]))

    def mean(self, p: Params) -> Array:
        return np.exp(p["mu"] + loggamma.log_mgf(p["sigma"], p["lam"]))

    def best_value(self, p: Params) -> Array:
        return np.exp(p["mu"])

    def reviewed(self, estimate: dict[str, float] | None) -> dict[str, float] | None:
        if estimate is None:
            raise InferenceError(
                "The gengamma likelihood has no maximum: it is flat in lam, as is usual under heavy "
                "censoring. Use method 'bayes', whose prior on lam is proper, or a family with two "
                "parameters."
            )
        if abs(estimate["lam"]) > LAM_LIMIT - 1e-3:
            warn(
                f"The gengamma likelihood still rises at lam = {estimate['lam']:.0f}, where the search "
                "ends: the data say little about that shape. Use method 'bayes', or a family with two "
                "parameters."
            )
        return estimate


FAMILIES = (GeneralizedGamma(),)
