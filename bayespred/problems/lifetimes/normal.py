"""The posterior of complete normal or lognormal data, with or without covariates, in closed form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.quantities import percentile_named
from bayespred.numerics import Array, Params
from bayespred.numerics.laplace import Peak
from bayespred.numerics.lattice import Lattice
from bayespred.numerics.least_squares import least_squares, whitener
from bayespred.predictive import Predictive
from bayespred.predictive.continuous import StudentT
from bayespred.predictive.laws import NewValue
from bayespred.predictive.mixture import Mixture
from bayespred.predictive.normal_tolerance import NormalValue
from bayespred.predictive.weights import Weights
from bayespred.problems.lifetimes.structure import Located
from bayespred.targets import Next, Target
from bayespred.targets.groups import Mean
from bayespred.targets.values import Value


@dataclass(frozen=True)
class NormalPosterior:
    """squares/σ² is chi-square with `freedom` degrees, and β | σ is normal round `beta`.

    Its covariance is σ² root rootᵀ. A prediction depends only on σ and the location at one row, so
    it is a formula or an integral in two dimensions, however many coefficients there are.
    """

    family: Family
    columns: tuple[str, ...]
    beta: Array
    root: Array
    squares: float
    freedom: float
    setting: Callable[[Mapping[str, object] | None], Array]

    @classmethod
    def of(
        cls,
        structure: Located,
        data: Batch,
        freedom: float,
        setting: Callable[[Mapping[str, object] | None], Array],
    ) -> NormalPosterior:
        block, family = data.blocks["exact"], structure.family
        design = structure.design[block.groups]
        count = block.count[:, 0]
        value = family.linked(block.value[:, 0])
        beta, columns = least_squares(design, count, value), tuple(structure.parameters)[:-1]
        squares = float(count @ (value - design @ beta) ** 2)
        return cls(family, columns, beta, whitener(design, count), squares, freedom, setting)

    @property
    def _s(self) -> float:
        return np.sqrt(self.squares / self.freedom)

    def _at(self, row: Array) -> tuple[float, float]:
        """The estimated location at a design row, and its leverage."""
        return float(row @ self.beta), np.sum((row @ self.root) ** 2)

    def predictive(self, target: Target) -> Predictive | None:
        if not isinstance(target, Value):
            return None
        (centre, leverage), logged = self._at(self.setting(target.at)), self.family.is_lifetime
        if isinstance(target, Next) and target.plain:
            return NormalValue(centre, self._s, leverage, self.freedom, logged=logged)
        if isinstance(target, Mean) and target.geometric == logged:
            return StudentT(
                centre, self._s * np.sqrt(1 / target.m + leverage), self.freedom, logged=logged
            )
        if len(self.columns) == 1:
            return None

        def log_density(u: Array) -> Array:
            return -self.freedom * (u[0] + np.expm1(-2 * u[0]) / 2) - u[1] ** 2 / 2

        lattice = Lattice(log_density, Peak(np.zeros(2), np.diag([(2 * self.freedom) ** -0.5, 1])))

        def mixture(level: int) -> Mixture:
            rule = lattice.rule(level)
            sigma = self._s * np.exp(rule.nodes[0])
            params = {"mu": centre + sigma * np.sqrt(leverage) * rule.nodes[1], "sigma": sigma}
            return target.law_from(NewValue(self.family, params)).mix(Weights(rule.weights, "rule"))

        fine = mixture(1)
        for level in range(2, 9):
            coarse, fine = fine, mixture(level)
            if fine.disagreement(coarse) < 1e-4:
                break
        return fine.labelled(coarser=coarse)

    def quantiles(self, quantity: str, p: Array) -> Array | None:
        if quantity == "sigma":
            return np.sqrt(self.squares / special.chdtri(self.freedom, p))
        if quantity in self.columns:
            centre, leverage = self._at(np.eye(self.beta.size)[self.columns.index(quantity)])
            return centre + special.stdtrit(self.freedom, p) * self._s * np.sqrt(leverage)
        share = (
            0.5
            if quantity == "mean" and not self.family.is_lifetime
            else percentile_named(quantity)
        )
        if share is None:
            return None
        centre, leverage = self._at(self.setting(None))
        shift = special.ndtri(share) / np.sqrt(leverage)
        t = special.nctdtrit(self.freedom, shift, p) if shift else special.stdtrit(self.freedom, p)
        value = centre + t * self._s * np.sqrt(leverage)
        return self.family.unlinked(value) if np.isfinite(value).all() else None

    def sample(self, size: int, rng: np.random.Generator) -> Params:
        sigma = np.sqrt(self.squares / rng.chisquare(self.freedom, size))
        beta = self.beta[:, None] + sigma * (self.root @ rng.normal(size=(self.beta.size, size)))
        return dict(zip(self.columns, beta, strict=True)) | {"sigma": sigma}
