"""The structure of a regression: μ linear in covariates, and σ constant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.base import read_params
from bayespred.families.batch import FAILED, Batch, Block
from bayespred.families.location import Estimates, Shapes
from bayespred.families.location_scale import newton
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.search import FINE, ROUGH
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.least_squares import least_squares, whitener
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.domains import REAL, Link
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.structure import Located


class Linear(Located):
    """μ = xᵀβ. `design` has a row for each group, and `columns` names the coefficients."""

    family: LocationScale

    def __init__(self, family: LocationScale, columns: tuple[str, ...], design: Array) -> None:
        super().__init__(family)
        self.columns, self.design, self.locations = columns, design, len(columns)
        self.key, self.pooled = (family, columns), design.tolist() == [[1.0]]
        spread = {name: domain for name, domain in family.parameters.items() if name != "mu"}
        self.parameters = dict.fromkeys(columns, "real") | spread

    @property
    def settings(self) -> Array:
        """All that the parameters multiply, with a row for each group."""
        return self.design

    def at_settings(self, settings: Array, params: Params) -> Params:
        """The family's parameters at one row of `settings`, or at several."""
        mu = settings[..., : self.locations] @ np.array([params[c] for c in self.columns])
        return {"mu": mu} | ({"sigma": params["sigma"]} if "sigma" in params else {})

    def by_row(self, params: Params, group: Array | None) -> Params:
        return self.at_settings(self.settings[[0] if group is None else group], params)

    def symbolic_data(self, rows: Observations) -> dict[str, Array]:
        return {"design": self.settings[rows.group]}

    def by_data(self, params: Params, data: Mapping[str, Array], xp: Ops) -> Params:
        return params | {"mu": combination(params, self.columns, data, 0)}

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        return {"shape": 1 / params["sigma"]} if "shape" in self.family.shapes else {}

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        linear = [name for name, domain in self.parameters.items() if domain == "real"]
        rest = {name: value for name, value in given.items() if name not in linear}
        named = set(self.family.shapes) if "sigma" in self.parameters else set()
        if not self.family.shapes:
            rest = {k: v for k, v in rest.items() if not (k in ("sigma", "shape") and v == 1)}
        if not set(linear) <= given.keys() or bool(rest) != bool(named) or rest.keys() - named:
            raise DataError(
                f"This regression needs the parameters {', '.join(self.parameters)}; got "
                f"{', '.join(given) or 'none'}."
            )
        spread = {"sigma": read_params(self.family, rest | {"mu": 0})["sigma"]} if named else {}
        return {name: checks.number(given[name], name) for name in linear} | spread

    def assemble(self, working: Sequence[Array], xp: Ops = NUMPY) -> Params:
        spread = [xp.exp(w) for w in working[self.locations :]]
        return dict(zip(self.parameters, [*working[: self.locations], *spread], strict=True))

    def split(self, params: Params) -> list[Array]:
        return [params[k] if d == "real" else np.log(params[k]) for k, d in self.parameters.items()]

    def quantities(self) -> dict[str, tuple[int, Link]]:
        coefficients = {column: (j, REAL) for j, column in enumerate(self.columns)}
        return coefficients | (super().quantities() if self.pooled else self._shape_quantities())

    def quantity_named(self, name: str) -> tuple[str, int, Link] | None:
        spelled = {known.replace(" ", "").lower(): known for known in self.parameters}
        own = name if name in self.parameters else spelled.get(name.replace(" ", "").lower(), name)
        return super().quantity_named(own)

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        return 0.0 if name in self.columns else super().offset(name, link, shapes, xp)

    def estimable(self, batch: Batch) -> Array:
        """Where the failures alone determine the coefficients, with enough to spare for σ."""
        if self.pooled or not batch.blocks.keys() & FAILED:
            return super().estimable(batch)
        white = self.design @ whitener(self.design)
        gram = sum(
            newton.gram(white[b.groups], 1.0 * (b.count > 0)) for k, b in batch if k in FAILED
        )
        spectrum = np.linalg.eigvalsh(np.transpose(gram, (2, 0, 1)))
        return (batch.failures_seen >= self.dimension) & (spectrum[:, 0] > 1e-12 * spectrum[:, -1])

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates | None:
        """Newton steps on the residuals from a start, so that no unit of measurement reaches them."""
        linked, has_sigma = batch.map(self.family.linked), "sigma" in self.parameters
        sigma: Real
        if near is None:
            beta, sigma = self._first_guess(linked)
        else:
            beta, sigma = np.array([near[c] for c in self.columns]), near.get("sigma", 1.0)
        fitted = self.design @ beta
        root = whitener(self.design)

        def residuals(block: Block) -> Block:
            return block.map(lambda x: (x - fitted[block.groups, None]) / sigma)

        start = np.zeros((self.dimension, batch.size))
        start[self.locations :] = 1.0
        start[:, ~self.estimable(batch)] = np.nan
        a, b, found = newton.maximize_likelihood(
            self.family.standard,
            Batch({kind: residuals(block) for kind, block in linked}, batch.size),
            start,
            FINE if near is None else ROUGH,
            self.design @ root,
        )
        values = [*(beta[:, None] - sigma * root @ a / b), *[sigma / b] * has_sigma]
        return dict(zip(self.parameters, values, strict=True)), found

    def _first_guess(self, linked: Batch) -> tuple[Array, float]:
        seen = [(kind, block) for kind, block in linked if kind in (*FAILED, "right")]
        design = self.design[np.concatenate([block.groups for _, block in seen])]
        value = np.concatenate([block.middle[:, 0] for _, block in seen])
        weights = np.concatenate([b.count[:, 0] * (1e-3 if k == "right" else 1) for k, b in seen])
        beta = least_squares(design, weights, value)
        return beta, np.abs(value - design @ beta).max() / 2 if "sigma" in self.parameters else 1.0


def combination(
    params: Params, columns: tuple[str, ...], data: Mapping[str, Array], first: int
) -> Array:
    """Of the design's columns from `first` on, for each row."""
    terms = [params[column] * data["design"][:, j] for j, column in enumerate(columns, first)]
    return sum(terms[1:], terms[0])
