"""Lifetimes whose posterior is known in closed form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.exponential2 import Exponential2
from bayespred.families.location_scale.exponential import Exponential, exposure
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.location_scale.standard import Normal
from bayespred.families.uniform import Uniform
from bayespred.numerics import Array, Params
from bayespred.predictive import Predictive
from bayespred.predictive.bounded_support import BeyondLargest, BeyondThreshold
from bayespred.predictive.continuous import Lomax
from bayespred.problems.lifetimes.normal import NormalPosterior
from bayespred.problems.lifetimes.structure import Located, Structure
from bayespred.problems.protocols import ClosedForm
from bayespred.targets import Next, Target


def closed_form(
    structure: Structure,
    data: Batch,
    estimate: dict[str, float],
    decay: float,
    setting: Callable[[Mapping[str, object] | None], Array],
) -> ClosedForm | None:
    """Under an objective prior. `decay` is as in `posterior.decay`, and `setting` gives a design row."""
    family, failures, complete = structure.family, data.failures()[0], data.has_only("exact")
    if not isinstance(structure, Located) or decay <= 0:
        return None
    if isinstance(family, LocationScale) and isinstance(family.standard, Normal):
        known = complete and "sigma" in estimate
        return NormalPosterior.of(structure, data, decay, setting) if known else None
    if (
        isinstance(family, Exponential)
        and structure.pooled
        and (time := exposure(data)) is not None
    ):
        return GammaRate(family, next(iter(estimate)), failures, time[0])
    if isinstance(family, Uniform) and complete:
        return ParetoScale(family, data.overlap[0][0], failures)
    if isinstance(family, Exponential2) and data.has_only("exact", "right"):
        least, units = estimate["mu"], data.units("exact", "right")[0]
        if data.span()[0] >= least:
            return ExponentialThreshold(least, units, decay, failures * estimate["sigma"])
    return None


@dataclass(frozen=True)
class GammaRate:
    """Under a prior flat in the log mean, the rate is Gamma(failures, total time on test)."""

    family: Family
    #: The name of the log mean.
    name: str
    failures: float
    exposure: float

    def predictive(self, target: Target) -> Predictive | None:
        if not isinstance(target, Next) or target.rank > 1:
            return None
        plain = target.age is None and target.at is None
        return Lomax(self.failures, self.exposure / target.m) if plain else None

    def quantiles(self, quantity: str, p: Array) -> Array | None:
        # Every named quantity is monotone in the rate, and all but the rate itself fall with it.
        inverse = special.gammaincinv if quantity == "rate" else special.gammainccinv
        return self.family.quantity(
            "mu" if quantity == self.name else quantity,
            {"mu": np.log(self.exposure / inverse(self.failures, p))},
        )

    def sample(self, size: int, rng: np.random.Generator) -> Params:
        return {self.name: np.log(self.exposure / rng.gamma(self.failures, size=size))}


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
class ExponentialThreshold:
    """The two-parameter exponential: total/σ is Gamma(freedom), and n(least − μ)/σ exponential."""

    least: float
    n: float
    freedom: float
    total: float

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
