"""The generalized gamma distribution in Prentice's form."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from bayespred.errors import InferenceError
from bayespred.families.batch import Batch
from bayespred.families.shifted import loggamma
from bayespred.families.shifted.family import Shapes, Shifted
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior

#: In small samples the likelihood often rises for ever with |λ|, so ML looks no further than this.
LAM_LIMIT = 6.0
#: The standard deviation of the normal prior on λ, which must be proper.
LAM_PRIOR_SD = 1.5


class GeneralizedGamma(Shifted):
    """log X = μ + σW, with W standardized log-gamma of shape λ, named `lam`.

    λ = 1 is the Weibull, 0 the lognormal, −1 the Fréchet, and λ = σ the gamma. The location is
    close to the log of the median, and the shapes are log σ and λ.
    """

    name = "gengamma"
    parameters = ("mu", "sigma", "lam")
    positive_parameters = ("sigma",)
    shape_quantities: ClassVar = {"sigma": (0, 1), "lam": (1, 0)}
    position_quantities: ClassVar = {"mu": 0}
    aliases: ClassVar = {"lambda": "lam", "shape": "lam", "q": "lam"}
    later_shapes = ((-2.0,), (0.0,), (2.0,))

    def _median_offset(self, shapes: Shapes, xp: Any) -> Any:
        lam = shapes[1]
        return -xp.exp(self.log_spread(shapes, xp)) * lam / xp.sqrt(9 + 2 * lam**2)

    def assemble(self, location: Any, shapes: Shapes, xp: Any = NUMPY) -> Params:
        mu = location - self._median_offset(shapes, xp)
        return {"mu": mu, "sigma": xp.exp(shapes[0]), "lam": shapes[1]}

    def split(self, params: Params) -> tuple[Any, list[Any]]:
        shapes = [np.log(params["sigma"]), params["lam"]]
        return params["mu"] + self._median_offset(shapes, NUMPY), shapes

    def lean(self, later: Shapes, xp: Any = NUMPY) -> Any:
        return xp.log1p(later[0] ** 2) / 2

    def log_prior(self, index: int, shape: Any, tilt: Any, xp: Any) -> Any:
        return -((shape / LAM_PRIOR_SD) ** 2) / 2 if index else -tilt * shape

    def loosen(self, shapes: Shapes) -> list[Any]:
        # A search that began exactly on a turning point could not leave it.
        share = np.clip(np.arcsinh(shapes[1]) / np.arcsinh(LAM_LIMIT), -0.999, 0.999)
        return [self.log_spread(shapes), 2 * np.arcsin(share)]

    def tighten(self, loose: Shapes) -> list[Any]:
        lam = np.sinh(np.arcsinh(LAM_LIMIT) * np.sin(loose[1] / 2))
        return [loose[0] - self.lean([lam]), lam]

    def _w(self, x: Any, params: Params, xp: Any) -> Any:
        return (xp.log(x) - params["mu"]) / params["sigma"]

    def logpdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        density = loggamma.logpdf(self._w(x, params, xp), params["lam"], xp)
        return density - xp.log(params["sigma"]) - xp.log(x)

    def logcdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.numerical(loggamma.logcdf, self._w(x, params, xp), params["lam"])

    def logsf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.numerical(loggamma.logsf, self._w(x, params, xp), params["lam"])

    def from_score(self, z: Any, params: Params) -> Array:
        return np.exp(params["mu"] + params["sigma"] * loggamma.quantile(z, params["lam"]))

    def mean(self, params: Params) -> Array:
        return np.exp(params["mu"] + loggamma.log_mgf(params["sigma"], params["lam"]))

    def form(self, params: Params, linear: bool) -> Array:
        if not linear:
            raise InferenceError(
                "The arithmetic mean of gengamma values is not available. Predict their geometric "
                "mean, or use gamma, lognormal or weibull, which are its special cases."
            )
        return np.clip(params["lam"], -8, 8)

    def with_form(self, form: float, linear: bool) -> Params:
        return {"mu": 0.0, "sigma": 1 / np.hypot(1, form), "lam": form}

    def finite_moments(self, data: Batch, prior: Prior | None, time_censored: float) -> float:
        # For λ < 0 the upper tail is a power, of an order that any prior on σ lets be low.
        return 2.0 if prior and "mean" in prior.beliefs else 0.0

    def unidentified(self, cause: str, needs: str) -> InferenceError:
        if "no maximum" not in cause:
            return super().unidentified(cause, needs)
        return InferenceError(
            "The gengamma likelihood has no maximum: it is flat in lam, as is usual under heavy "
            "censoring. Use method 'bayes', whose prior on lam is proper, or a family with two "
            "parameters."
        )

    def caveat(self, estimate: Params) -> str | None:
        if abs(estimate["lam"]) < LAM_LIMIT - 1e-3:
            return None
        return (
            f"The gengamma likelihood still rises at lam = {estimate['lam']:.0f}, where the search "
            "ends: the data say little about that shape. Use method 'bayes', or a family with two "
            "parameters."
        )


FAMILIES = (GeneralizedGamma(),)
