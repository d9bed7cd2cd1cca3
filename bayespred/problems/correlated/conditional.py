"""What follows from θ and any others of the parameters, once the rest are integrated out."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayespred.numerics import Array, Params
from bayespred.problems.correlated.least_squares import LinearModel, Solution

if TYPE_CHECKING:
    from bayespred.problems.correlated.problem import Correlated
    from bayespred.problems.correlated.wanted import Wanted


class Conditional:
    """Coefficients that `params` lacks are flat, and so is log σ if it lacks that.

    New values are then Student's t with `freedom` degrees of freedom, or normal if σ is given.
    `responses` (rows, draws) gives each draw data of its own.
    """

    def __init__(self, problem: Correlated, params: Params, responses: Array | None = None) -> None:
        self._problem, self._params, self.theta = problem, params, problem.theta(params)
        given = [j for j, name in enumerate(problem.columns) if name in params]
        self._model: LinearModel = problem.model_with_last(given)
        values = np.reshape([params[problem.columns[j]] for j in given], (-1, self.theta.shape[1]))
        self._given, self._fitted = (
            self._model.to_standard(values.T),
            self._model.width - len(given),
        )
        self._responses = None if responses is None else self._model.standardized(responses)
        self.freedom = np.inf if "sigma" in params else self._model.rows - self._fitted

    @cached_property
    def _solution(self) -> Solution:
        return self._model.solve(self.theta, self._given, self._responses)

    @cached_property
    def _variance(self) -> Array:
        """σ², or its estimate, on the standardized scale."""
        if "sigma" in self._params:
            return (self._params["sigma"] / self._model.unit) ** 2
        return self._solution.squares / self.freedom

    def log_marginal(self) -> Array:
        """The log-likelihood if every parameter is given; otherwise its integral, up to a constant."""
        found, variance = self._solution, self._variance
        spread = (self._model.rows - self._fitted) * np.log(
            2 * np.pi * variance * self._model.unit**2
        )
        return (
            -(found.log_determinant + found.log_precision + spread + found.squares / variance) / 2
        )

    def completed(self, scores: Array) -> Params:
        """Every parameter, from a standard normal score for each missing one; σ's comes last."""
        found, variance = self._solution, self._variance
        if np.isfinite(self.freedom):
            variance = found.squares / special.chdtri(self.freedom, special.ndtr(scores[-1]))
        b, fitted = found.coefficients.copy(), self._fitted
        shift = np.linalg.cholesky(found.covariance) @ scores[:fitted].T[:, :, None]
        b[:, :fitted] += np.sqrt(variance)[:, None] * shift[:, :, 0]
        drawn = self._problem.named(
            self._model.from_standard(b), np.sqrt(variance) * self._model.unit, self.theta
        )
        return drawn | {name: self._params[name] for name in drawn if name in self._params}

    def _predicted(self, rows: Array, explained: Array) -> tuple[Array, Array]:
        """The centres (draws, new), and a root of what the fitted coefficients add to the variance."""
        model, turned = self._model, self._model.turned(rows)
        gap = turned - explained[:, :, :-1]
        b = self._solution.coefficients if self._fitted else self._given
        centres = turned @ model.ordinary + model.unit * (
            explained[:, :, -1] + (gap @ b[:, :, None])[:, :, 0]
        )
        if not self._fitted:
            return centres, gap[:, :, :0]
        return centres, gap[:, :, : self._fitted] @ np.linalg.cholesky(self._solution.covariance)

    def each(self, wanted: Wanted, averaged: bool = False) -> tuple[Array, Array]:
        """The centre and spread of each new value, or of their mean, as (new, draws)."""
        errors, rows = self._model.errors, wanted.rows
        step = partial(errors.krige, places=wanted.places, joint=False)
        if averaged:
            step, rows = partial(errors.krige_mean, places=wanted.places), rows.mean(axis=0)[None]
        explained, left = self._model.over(step, self.theta, self._responses, wanted.reach)
        centres, doubt = self._predicted(rows, explained)
        variances = (left + (doubt**2).sum(axis=2)).T * self._variance
        return np.ascontiguousarray(centres.T), np.sqrt(variances, order="C") * self._model.unit

    def together(self, wanted: Wanted, draws: Array) -> tuple[Array, Array]:
        """For these draws, the new values' centres (draws, new) and scale matrices."""
        part = {name: values[draws] for name, values in self._params.items()}
        own = Conditional(self._problem, part)
        own._responses = None if self._responses is None else self._responses[:, draws]
        step = partial(self._model.errors.krige, places=wanted.places, joint=True)
        explained, left = self._model.over(step, own.theta, own._responses)
        centres, doubt = own._predicted(wanted.rows, explained)
        return centres, (left + doubt @ doubt.mT) * (own._variance * self._model.unit**2)[
            :, None, None
        ]
