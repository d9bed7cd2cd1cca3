"""The inverse Gaussian distribution, whose mean may be infinite."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayespred.families.batch import Batch
from bayespred.families.shifted.beliefs import Beliefs
from bayespred.families.shifted.family import Shapes, Shifted
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY, log1mexp, softplus
from bayespred.numerics.quantiles import interpolated, solve_score
from bayespred.priors import Prior

# These functions take t = log(x/λ) and drift = log(λ/μ), which is −∞ for an infinite mean.


def _ends(t: Any, drift: Any) -> tuple[Array, Array]:
    """a and b − a in F = Φ(a√2) + exp(2λ/μ) Φ(−b√2)."""
    t = np.clip(t, -700, 700)
    half_gap = np.exp(-t / 2) / np.sqrt(2)
    return np.expm1(np.minimum(t + drift, 700)) * half_gap, 2 * half_gap


def _smaller_tail(t: Any, drift: Any) -> tuple[Array, Array]:
    """Its log, and where it is the lower one."""
    a, gap = np.broadcast_arrays(*_ends(t, drift))
    low, tail = a < -0.5, np.empty(a.shape)
    below = a[low]
    tail[low] = np.log((special.erfcx(-below) + special.erfcx(below + gap[low])) / 2) - below**2
    tail[~low] = _upper_tail(a[~low], gap[~low])
    return tail, low


def logcdf(t: Any, drift: Any) -> Array:
    tail, low = _smaller_tail(t, drift)
    return np.where(low, tail, log1mexp(tail))


def logsf(t: Any, drift: Any) -> Array:
    tail, low = _smaller_tail(t, drift)
    return np.where(low, log1mexp(tail), tail)


def _upper_tail(a: Array, gap: Array) -> Array:
    middle = a + gap / 2
    # Where the two terms nearly cancel, their difference is the gap times the slope between them.
    slope = np.where(
        middle > 3e3, middle**-2, 2 - 2 * np.sqrt(np.pi) * middle * special.erfcx(middle)
    )
    close = gap < 1e-5 * np.maximum(1, middle)
    difference = np.where(
        close, gap * slope / np.sqrt(np.pi), special.erfcx(a) - special.erfcx(a + gap)
    )
    return np.log(difference / 2) - a * a


def _quantile(z: Array, drift: Array) -> Array:
    """Standardized, so that it is close to z: t = spread·v − log(1 + λ/μ)."""

    def t_at(v: Array, drift: Array) -> Array:
        return v * np.exp(-softplus(drift) / 2) - softplus(drift)

    def logpdf(v: Array, drift: Array) -> Array:
        t = t_at(v, drift)
        return -(_ends(t, drift)[0] ** 2) - (t + softplus(drift) + np.log(2 * np.pi)) / 2

    return solve_score(
        lambda v, d: logcdf(t_at(v, d), d), lambda v, d: logsf(t_at(v, d), d), logpdf, z, drift
    )


def mean_and_scatter(batch: Batch) -> tuple[Array, Array]:
    """Of complete samples: x̄, and Σ(1/x − 1/x̄), which is χ²(n − 1)/λ."""
    block = batch.blocks["exact"]
    mean = block.total(block.value) / batch.failures()
    return mean, block.total((block.value / mean - 1) ** 2 / block.value)


class InverseGaussian(Shifted):
    """f(x) = √(λ/2πx³) exp(−λ(x − μ)²/2μ²x), with mean μ and shape λ, named `mu` and `lam`.

    The location is the log of the harmonic mean, which stays finite as μ grows without bound, and
    the one shape is the log of cv = √(μ/λ).
    """

    name = "invgauss"
    parameters = positive_parameters = ("mu", "lam")
    search_reach = 28.0
    shape_quantities: ClassVar = {"cv": (0, 1)}
    position_quantities: ClassVar = {"mu": 1, "lam": 1}
    aliases: ClassVar = {"mean": "mu", "lambda": "lam", "shape": "lam"}

    def assemble(self, location: Any, shapes: Shapes, xp: Any = NUMPY) -> Params:
        above, below = xp.softplus(2 * shapes[0]), xp.softplus(-2 * shapes[0])
        return {"mu": xp.exp(location + above), "lam": xp.exp(location + below)}

    def split(self, params: Params) -> tuple[Any, list[Any]]:
        mu, lam = params["mu"], params["lam"]
        return -np.log(1 / mu + 1 / lam), [np.log(mu / lam) / 2]

    def log_spread(self, shapes: Shapes, xp: Any = NUMPY) -> Any:
        return -xp.softplus(-2 * shapes[0]) / 2

    def log_prior(self, index: int, shape: Any, tilt: Any, xp: Any) -> Any:
        """On log cv, `jeffreys` is 1/cv. The modified form, 1/√(1 + cv²), is flat in the normal limit."""
        return -tilt * shape - (1 - tilt) * xp.softplus(2 * shape) / 2

    def loosen(self, shapes: Shapes) -> list[Any]:
        # A search that began exactly on the turning point could not leave it.
        return [np.maximum(np.arcsinh(np.exp(-shapes[0])), 0.02)]

    def tighten(self, loose: Shapes) -> list[Any]:
        return [-np.log(np.abs(np.sinh(loose[0])))]

    def _logs(self, x: Any, params: Params, xp: Any) -> tuple[Any, Any]:
        return xp.log(x / params["lam"]), xp.log(params["lam"] / params["mu"])

    def logpdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        lam = params["lam"]
        return (
            xp.log(lam / (2 * np.pi)) - 3 * xp.log(x) - lam / x * (x / params["mu"] - 1) ** 2
        ) / 2

    def logcdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.numerical(logcdf, *self._logs(x, params, xp))

    def logsf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return xp.numerical(logsf, *self._logs(x, params, xp))

    def from_score(self, z: Any, params: Params) -> Array:
        location, shapes = self.split(params)
        return np.exp(
            location + np.exp(self.log_spread(shapes)) * interpolated(_quantile, z, -2 * shapes[0])
        )

    def mean(self, params: Params) -> Array:
        return params["mu"]

    def summit(self, params: Params) -> Array:
        return params["mu"]

    def log_summit(self, y: Any, params: Params) -> Array:
        return (np.log(params["lam"] / (2 * np.pi)) - 3 * np.log(y)) / 2

    def natural(self, params: Params) -> list[Array]:
        # With μ itself, Davison's density would not fall off at all.
        return [1 / params["mu"], params["lam"]]

    def averaged(self, params: Params, m: int) -> Params:
        return {"mu": params["mu"], "lam": params["lam"] * m}

    def derived(self, params: Params, xp: Any = NUMPY) -> Params:
        return {"cv": xp.sqrt(params["mu"] / params["lam"])}

    def finite_moments(self, data: Batch, prior: Prior | None, time_censored: float) -> float:
        beliefs = Beliefs.of(self, prior or Prior())
        held = beliefs.shapes or {"mu", "mean"} & {position.name for position in beliefs.positions}
        return np.inf if held else 0.5

    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        if list(batch.blocks) == ["exact"]:
            mean, scatter = mean_and_scatter(batch)
            return {"mu": mean, "lam": batch.failures() / scatter}, self.estimable(batch)
        params, found = super().fit(batch, near)
        return params | {
            "mu": np.where(params["mu"] > 1e8 * params["lam"], np.inf, params["mu"])
        }, found

    def caveat(self, estimate: Params) -> str | None:
        if np.isfinite(estimate["mu"]):
            return None
        return (
            "The invgauss likelihood is greatest at an infinite mean: so many units outlast the "
            "early failures that the family fits poorly. Compare it with lognormal or weibull."
        )


FAMILIES = (InverseGaussian(),)
