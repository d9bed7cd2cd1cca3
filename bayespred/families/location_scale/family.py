"""The (log-)location-scale families."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayespred import checks
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.location import Estimates, LocationFamily, Shapes, Tails
from bayespred.families.location_scale import newton
from bayespred.families.location_scale.standard import (
    LargestExtreme,
    Logistic,
    Normal,
    SmallestExtreme,
    Standard,
)
from bayespred.families.quantities import percentile_named
from bayespred.families.search import ROUGH
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.domains import POSITIVE, REAL, Link


@dataclass(frozen=True, repr=False)
class LocationScale(LocationFamily):
    """F(x) = Φ((g(x) − μ)/σ), with g the log when `logged` and the identity otherwise."""

    standard: Standard
    logged: bool
    name: str

    parameters = {"mu": "real", "sigma": "positive"}
    shapes = {"sigma": (0, POSITIVE)}

    def __post_init__(self) -> None:
        positions = {"mu": REAL} | ({"scale": POSITIVE} if self.logged else {})
        vars(self).update(
            floor=0.0 if self.logged else -np.inf, positions={**positions, **self.positions}
        )

    def sigma(self, p: Params) -> Real:
        return p.get("sigma", 1.0)

    def standardize(self, t: Array, p: Params, xp: Ops) -> Array:
        return (self.linked(t, xp) - p["mu"]) / self.sigma(p)

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        density = self.standard.logpdf(self.standardize(t, p, xp), xp)
        return density - xp.log(self.sigma(p)) - (xp.log(t) if self.logged else 0.0)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self.standard.logsf(self.standardize(t, p, xp), xp)

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self.standard.logcdf(self.standardize(t, p, xp), xp)

    def completed(self, given: Mapping[str, float]) -> dict[str, float]:
        if self.logged and "scale" in given:
            return {"mu": np.log(checks.number(given["scale"], "scale", above=0))}
        return {}

    # Optional: refinements and fast paths.

    equivariant = True

    def finite_moments(self, tails: Tails) -> float:
        if not self.logged:
            return max(0.0, tails.decay)
        # E[Y^k | σ] grows faster than exponentially in σ, so only a bound on σ keeps it finite.
        if isinstance(self.standard, Logistic | LargestExtreme) or tails.largest_spread == np.inf:
            return 1 / tails.largest_spread
        # With a flat prior on μ, a Weibull's scale^(1/σ) is inverse gamma with the failures as its shape.
        light = tails.located or isinstance(self.standard, Normal)
        return np.inf if light else tails.failures / tails.largest_spread

    def from_logcdf(self, logcdf: Array, p: Params) -> Array:
        return self.unlinked(p["mu"] + self.sigma(p) * self.standard.from_logcdf(logcdf))

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        return self.unlinked(p["mu"] + self.sigma(p) * self.standard.from_logsf(logsf))

    def mean(self, p: Params) -> Array:
        location, shapes = self.split(p)
        return self.unlinked(location + self.offset("mean", REAL, shapes, NUMPY))

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        if (share := percentile_named(name)) is None and name != "mean":
            return 0.0
        sigma = xp.exp(self.log_spread(shapes))
        if share is not None:
            return float(self.standard.from_logcdf(np.log(share))) * sigma
        return self.standard.log_mgf(sigma, xp) if self.logged else sigma * self.standard.mean

    def mean_of(self, p: Params, m: int, geometric: bool) -> tuple[Family, Params] | None:
        if isinstance(self.standard, Normal) and geometric == self.logged:
            return self, p | {"sigma": p["sigma"] / np.sqrt(m)}
        return None

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates:
        linked, has_sigma = batch.map(self.linked), "sigma" in self.parameters
        centre: Real
        spread: Real
        if near is None:
            low, centre = linked.span()
            spread, tolerance = (centre - low) / 3 if has_sigma else 1.0, 1e-12
            # At the largest value, the failed share has failed.
            failed = batch.failures()
            share = (failed + 0.5) / (failed + batch.units("right") + 1)
            intercept = self.standard.from_logcdf(np.log(share))
        else:
            centre, spread, tolerance = near["mu"], self.sigma(near), ROUGH
            intercept = np.zeros(batch.size)
        # A NaN start makes the search drop a sample at once.
        start = np.array([intercept, np.ones(batch.size)])[: 1 + has_sigma]
        start[:, ~batch.identifies(len(start))] = np.nan
        (a,), b, found = newton.maximize_likelihood(
            self.standard, linked.map(lambda x: (x - centre) / spread), start, tolerance
        )
        return {"mu": centre - spread * a / b} | ({"sigma": spread / b} if has_sigma else {}), found


class ShapeScale(LocationScale):
    """People also know these by shape = 1/σ and scale = exp(μ)."""

    shapes = {"sigma": (0, POSITIVE), "shape": (0, Link(-1))}

    def derived(self, p: Params, xp: Ops = NUMPY) -> Params:
        return {"shape": 1 / p["sigma"], "scale": xp.exp(p["mu"])}

    def completed(self, given: Mapping[str, float]) -> dict[str, float]:
        if "shape" not in given:
            return super().completed(given)
        return super().completed(given) | {
            "sigma": 1 / checks.number(given["shape"], "shape", above=0)
        }


FAMILIES = (
    ShapeScale(SmallestExtreme(), logged=True, name="weibull"),
    LocationScale(Normal(), logged=True, name="lognormal"),
    ShapeScale(Logistic(), logged=True, name="loglogistic"),
    ShapeScale(LargestExtreme(), logged=True, name="frechet"),
    LocationScale(Normal(), logged=False, name="normal"),
    LocationScale(Logistic(), logged=False, name="logistic"),
    LocationScale(SmallestExtreme(), logged=False, name="sev"),
    LocationScale(LargestExtreme(), logged=False, name="gumbel"),
)
