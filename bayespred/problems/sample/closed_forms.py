"""Samples whose posterior is known in closed form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred.families.base import Family, percentile_named
from bayespred.families.batch import Batch
from bayespred.families.location_scale.exponential import Exponential, exposure
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.location_scale.standard import Normal
from bayespred.families.shifted.edges import Exponential2, Uniform
from bayespred.numerics import Array, Params
from bayespred.predictive import Predictive
from bayespred.predictive.continuous import Lomax, StudentT
from bayespred.predictive.edges import BeyondLargest, BeyondThreshold
from bayespred.predictive.normal_tolerance import NormalValue
from bayespred.priors import Prior
from bayespred.problems.protocols import ClosedForm
from bayespred.targets import Next, Target
from bayespred.targets.groups import Mean


def closed_form(
    family: Family, data: Batch, prior: Prior, time_censored: float
) -> ClosedForm | None:
    if prior.informative or not family.estimable(data)[0]:
        return None
    if isinstance(family, Uniform) and list(data.blocks) == ["exact"]:
        return ParetoScale(family, data.overlap()[0][0], data.failures()[0])
    if isinstance(family, Exponential2):
        return Threshold.of(family, data, family.tilt(prior, time_censored))
    if not isinstance(family, LocationScale):
        return None
    if isinstance(family, Exponential):
        total = exposure(data)
        return (
            GammaRate(family, data.failures()[0], total[0])
            if total is not None and total[0] > 0
            else None
        )
    if not isinstance(family.standard, Normal) or list(data.blocks) != ["exact"]:
        return None
    block = data.blocks["exact"].map(family.linked)
    n = block.count.sum()
    mean = block.total(block.value)[0] / n
    freedom = n + family.prior_power(prior, 0.0) - 2
    squares = block.total((block.value - mean) ** 2)[0]
    return NormalPosterior(family, n, mean, squares, freedom) if freedom > 0 else None


def student(
    family: LocationScale, target: Target, centre: float, s: float, leverage: float, freedom: float
) -> Predictive | None:
    """The t predictive, if the target is one value or a mean on the linked scale."""
    single = isinstance(target, Next) and target.plain
    if not (single or (isinstance(target, Mean) and target.geometric == family.logged)):
        return None
    assert isinstance(target, Next | Mean)
    if single:
        return NormalValue(centre, s, leverage, freedom, logged=family.logged)
    return StudentT(centre, s * np.sqrt(1 / target.m + leverage), freedom, logged=family.logged)


@dataclass(frozen=True)
class NormalPosterior:
    """Under σ^−p: squares/σ² is chi-square with n + p − 2 degrees of freedom, and μ | σ is normal."""

    family: LocationScale
    n: float
    mean: float
    squares: float
    freedom: float

    @property
    def _s(self) -> float:
        return np.sqrt(self.squares / self.freedom)

    def predictive(self, target: Target) -> Predictive | None:
        if getattr(target, "at", None) is not None:
            return None
        return student(self.family, target, self.mean, self._s, 1 / self.n, self.freedom)

    def quantiles(self, quantity: str, p: Array) -> Array | None:
        if quantity == "sigma":
            return np.sqrt(self.squares / special.chdtri(self.freedom, p))
        centre = quantity == "mu" or (quantity == "mean" and not self.family.logged)
        share = 0.5 if centre else percentile_named(quantity)
        if share is None:
            return None
        shift = special.ndtri(share) * np.sqrt(self.n)
        t = special.nctdtrit(self.freedom, shift, p) if shift else special.stdtrit(self.freedom, p)
        value = self.mean + t * self._s / np.sqrt(self.n)
        if not np.isfinite(value).all():
            return None
        return value if centre else self.family.unlinked(value)

    def sample(self, size: int, rng: np.random.Generator) -> Params:
        sigma = np.sqrt(self.squares / rng.chisquare(self.freedom, size))
        return {"mu": rng.normal(self.mean, sigma / np.sqrt(self.n)), "sigma": sigma}


@dataclass(frozen=True)
class GammaRate:
    """Under a prior flat in the log mean, the rate is Gamma(failures, total time on test)."""

    family: Family
    failures: float
    exposure: float

    def predictive(self, target: Target) -> Predictive | None:
        if not (
            isinstance(target, Next)
            and target.rank == 1
            and target.age is None
            and target.at is None
        ):
            return None
        return Lomax(self.failures, self.exposure / target.m)

    def quantiles(self, quantity: str, p: Array) -> Array | None:
        # Every named quantity is monotone in the rate, and all but the rate itself fall with it.
        inverse = special.gammaincinv if quantity == "rate" else special.gammainccinv
        return self.family.quantity(
            quantity, {"mu": np.log(self.exposure / inverse(self.failures, p))}
        )

    def sample(self, size: int, rng: np.random.Generator) -> Params:
        return {"mu": np.log(self.exposure / rng.gamma(self.failures, size=size))}


def _is_one_value(target: Target) -> bool:
    return isinstance(target, Next) and target.plain and target.at is None


@dataclass(frozen=True)
class ParetoScale:
    """Under a prior flat in its log, a uniform's upper end is Pareto above the largest value."""

    family: Family
    largest: float
    n: float

    def predictive(self, target: Target) -> Predictive | None:
        return BeyondLargest(self.largest, self.n) if _is_one_value(target) else None

    def quantiles(self, quantity: str, p: Array) -> Array | None:
        return self.family.quantity(quantity, {"scale": self.largest * (1 - p) ** (-1 / self.n)})

    def sample(self, size: int, rng: np.random.Generator) -> Params:
        return {"scale": self.largest * np.exp(rng.exponential(1 / self.n, size))}


@dataclass(frozen=True)
class Threshold:
    """The two-parameter exponential: total/σ is Gamma(freedom), and n(least − μ)/σ exponential."""

    least: float
    n: float
    freedom: float
    total: float

    @classmethod
    def of(cls, family: Exponential2, data: Batch, tilt: float) -> Threshold | None:
        if not data.blocks.keys() <= {"exact", "right"}:
            return None
        estimate, failures, n = (
            family.fit(data)[0],
            data.failures()[0],
            data.units("exact", "right")[0],
        )
        least = estimate["mu"][0]
        if any((block.value < least).any() for _, block in data):
            return None
        return cls(least, n, failures - 1 + tilt, failures * estimate["sigma"][0])

    def predictive(self, target: Target) -> Predictive | None:
        if not _is_one_value(target):
            return None
        return BeyondThreshold(self.least, self.n, self.freedom, self.total)

    def quantiles(self, quantity: str, p: Array) -> Array | None:
        if quantity == "mu":
            return self.least - Lomax(self.freedom, self.total / self.n).beyond(np.log(p))
        return self.total / special.gammainccinv(self.freedom, p) if quantity == "sigma" else None

    def sample(self, size: int, rng: np.random.Generator) -> Params:
        sigma = self.total / rng.gamma(self.freedom, size=size)
        return {"mu": self.least - sigma * rng.exponential(1 / self.n, size), "sigma": sigma}
