"""The posterior of a regression on complete normal or lognormal data, in closed form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayespred.families.location_scale.family import LocationScale
from bayespred.numerics import Array, Params
from bayespred.numerics.laplace import Peak
from bayespred.numerics.lattice import Lattice
from bayespred.predictive import Predictive
from bayespred.predictive.laws import NewValue
from bayespred.predictive.weights import Weights
from bayespred.problems.sample.closed_forms import student
from bayespred.targets import Target
from bayespred.targets.values import Value


@dataclass(frozen=True)
class NormalRegression:
    """squares/σ² is chi-square with `freedom` degrees, and β | σ is normal round `beta`.

    Its covariance is σ² root rootᵀ. A prediction depends only on σ and the location at one row, so
    it is a formula or an integral in two dimensions, however many coefficients there are.
    """

    family: LocationScale
    columns: tuple[str, ...]
    beta: Array
    root: Array
    squares: float
    freedom: float
    design_row: Callable[[Any], Array]

    @property
    def _s(self) -> float:
        return np.sqrt(self.squares / self.freedom)

    def predictive(self, target: Target) -> Predictive | None:
        if not isinstance(target, Value):
            return None
        row = self.design_row(target.at)
        centre, leverage = float(row @ self.beta), np.sum((row @ self.root) ** 2)
        if closed := student(self.family, target, centre, self._s, leverage, self.freedom):
            return closed

        def log_density(u: Array) -> Array:
            return -self.freedom * (u[0] + np.expm1(-2 * u[0]) / 2) - u[1] ** 2 / 2

        lattice = Lattice(log_density, Peak(np.zeros(2), np.diag([(2 * self.freedom) ** -0.5, 1])))

        def mixture(level: int) -> Any:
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
        if quantity not in self.columns:
            return None
        j = self.columns.index(quantity)
        return self.beta[j] + special.stdtrit(self.freedom, p) * self._s * np.linalg.norm(
            self.root[j]
        )

    def sample(self, size: int, rng: np.random.Generator) -> Params:
        sigma = np.sqrt(self.squares / rng.chisquare(self.freedom, size))
        beta = self.beta[:, None] + sigma * (self.root @ rng.normal(size=(self.beta.size, size)))
        return dict(zip(self.columns, beta, strict=True)) | {"sigma": sigma}
