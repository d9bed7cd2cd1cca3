"""The generalized gamma distribution in Prentice's form."""

from __future__ import annotations

import numpy as np

from bayespred.errors import InferenceError, warn
from bayespred.families import loggamma
from bayespred.families.location import ByNormalScore, Shapes, Tails
from bayespred.families.search import Within
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import Ops
from bayespred.priors.domains import POSITIVE, REAL

#: In small samples the likelihood often rises for ever with |λ|, so ML looks no further than this.
LAM_LIMIT = 6.0


class GeneralizedGamma(ByNormalScore):
    """log X = μ + σW, with W standardized log-gamma of shape λ, named `lam`.

    λ = 1 is the Weibull, 0 the lognormal, −1 the Fréchet, and λ = σ the gamma.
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

    # Optional: refinements and fast paths.

    search_axes = {1: Within(LAM_LIMIT)}
    costly_tails = True

    def shear(self, name: str, shapes: Shapes, xp: Ops) -> Real:
        """So that the location is near the log of the median, and the spread is σ√(1 + λ²)."""
        if name == "mu":
            return xp.exp(shapes[0]) * shapes[1] / xp.sqrt(9 + 2 * shapes[1] ** 2)
        return -xp.log1p(shapes[1] ** 2) / 2 if name == "sigma" else 0.0

    def finite_moments(self, tails: Tails) -> float:
        # For λ < 0 the upper tail is a power, of an order that any prior on σ lets be low.
        return 2.0 if "mean" in tails.stated else 0.0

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
