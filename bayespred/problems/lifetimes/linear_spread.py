"""The structure of a regression with a formula for σ as well."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from bayespred.families.batch import Batch
from bayespred.families.location import Shapes
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.least_squares import whitener
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.domains import REAL, Link
from bayespred.problems.lifetimes.linear import Linear, combination


class LinearSpread(Linear):
    """μ = xᵀβ and log σ = zᵀγ.

    The shapes are γ with each column of z made orthogonal to those before it. So with an intercept
    the first is the mean of log σ over the units, which stands for σ in an objective prior.
    """

    def __init__(self, mean: Linear, columns: tuple[str, ...], design: Array, units: Array) -> None:
        super().__init__(mean.family, mean.columns, mean.design)
        self.spread_columns, self.spread_design = tuple(f"log_sigma_{c}" for c in columns), design
        self.parameters = dict.fromkeys((*self.columns, *self.spread_columns), "real")
        self.key, self.pooled = None, False
        root = whitener(design, units / units.sum())
        self._units = np.diag(root)
        self._to_gamma = root / self._units
        self._mean_row = units / units.sum() @ design @ self._to_gamma

    def shape_units(self) -> Array:
        return self._units

    @property
    def settings(self) -> Array:
        return np.hstack([self.design, self.spread_design])

    def at_settings(self, settings: Array, params: Params) -> Params:
        gamma = np.array([params[column] for column in self.spread_columns])
        sigma = np.exp(settings[..., self.locations :] @ gamma)
        return super().at_settings(settings, params) | {"sigma": sigma}

    def by_data(self, params: Params, data: Mapping[str, Array], xp: Ops) -> Params:
        sigma = xp.exp(combination(params, self.spread_columns, data, self.locations))
        return super().by_data(params, data, xp) | {"sigma": sigma}

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        return {}

    def assemble(self, working: Sequence[Array], xp: Ops = NUMPY) -> Params:
        shapes = working[self.locations :]
        gamma = [
            s + self.offset(c, REAL, shapes, xp)
            for c, s in zip(self.spread_columns, shapes, strict=True)
        ]
        return dict(zip(self.parameters, [*working[: self.locations], *gamma], strict=True))

    def split(self, params: Params) -> list[Array]:
        values = super().split(params)
        shapes = np.linalg.solve(self._to_gamma, np.array(values[self.locations :]))
        return [*values[: self.locations], *shapes]

    def quantities(self) -> dict[str, tuple[int, Link]]:
        return {name: (index, REAL) for index, name in enumerate(self.parameters)}

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        if name not in self.spread_columns:
            return 0.0
        j = self.spread_columns.index(name)
        return sum(self._to_gamma[j, k] * shapes[k] for k in range(j + 1, len(shapes)))

    def log_spread(self, shapes: Shapes, xp: Ops = NUMPY) -> Real:
        return sum(weight * shape for weight, shape in zip(self._mean_row, shapes, strict=True))

    def log_objective(self, shapes: Shapes, stated: Collection[int], weight: Real, xp: Ops) -> Real:
        typical = self.log_spread(shapes, xp) + 0 * shapes[0]
        return super().log_objective([typical], {0} & set(stated), weight, xp)

    def fast_fit(self, batch: Batch, near: Params | None) -> None:
        return None
