"""A posterior integrated deterministically, and the closed forms that can stand in for it."""

from __future__ import annotations

from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from bayespred.errors import InferenceError, warn
from bayespred.methods.fit import DEFAULT_DRAWS, Draws, Fit, Quantity
from bayespred.numerics import Array, Params, quiet
from bayespred.numerics.lattice import Lattice
from bayespred.predictive import Predictive
from bayespred.predictive.averaged import Averaged
from bayespred.predictive.weights import Weights
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import ClosedForm, Fittable
from bayespred.targets import Target

#: Two successive rules must agree this well, by dimension. The finer, which is used, is far better.
_TOLERANCE = {1: 1e-6, 2: 2e-5, 3: 2e-4, 4: 1e-3}
#: The same for a target's cdf.
CDF_TOLERANCE = {dimension: 5 * tolerance for dimension, tolerance in _TOLERANCE.items()}
#: A disagreement above this is warned about.
ACCEPTABLE = 2e-3
#: Likelihood terms that refinement may spend on one rule.
_WORK = 1e9
#: Nodes for predictions, and for credible intervals, whose integrand is a step.
_PREDICTION_NODES, _CREDIBLE_NODES = 200_000, 260_000
#: With more rows, one or two parameters get a quarter of those nodes.
_FEW_ROWS = 100


class PosteriorFit(Fit):
    """A fit whose distribution for the parameters is `posterior`."""

    posterior: Posterior

    def __init__(self, problem: Fittable, method: str, posterior: Posterior, seed: int) -> None:
        super().__init__(problem, method, dict(posterior.parameterization.notes))
        self.posterior, self.prior, self.seed = posterior, posterior.prior, seed

    def _finite_moments(self, target: Target) -> float:
        return self.problem.finite_moments(target, self.prior)

    def _check_determined(self, target: Target | None) -> None:
        if self.posterior.undetermined and (reason := self.posterior.undetermined(target)):
            raise InferenceError(reason)

    def predict(self, target: Target | None = None) -> Predictive:
        self._check_determined(target or self.problem.default_target())
        return super().predict(target)

    def quantiles(self, quantity: Quantity, p: ArrayLike) -> Array:
        self._check_determined(None)
        return super().quantiles(quantity, p)


class KnownFit(PosteriorFit):
    """Every parameter is fixed."""

    backend = "exact"

    def draws(self) -> Draws:
        return Draws.equal(self.posterior.params(np.zeros((0, 1))))

    def _predictive(self, target: Target) -> Predictive:
        return self.problem.law(target, self.draws().params).mix(Weights.equal(1))


class QuadratureFit(PosteriorFit):
    """Each prediction refines the lattice until its own cdf has converged.

    That matters when the target is sharp given the parameters, as a large fleet's count is: a
    rule that is fine enough for the posterior would leave such a predictive lumpy.
    """

    backend = "quadrature"

    def __init__(
        self, problem: Fittable, method: str, posterior: Posterior, draws: int | None, seed: int
    ) -> None:
        super().__init__(problem, method, posterior, seed)
        self._size = draws or DEFAULT_DRAWS

    @property
    def _tolerance(self) -> float:
        return _TOLERANCE[self.posterior.dimension]

    @property
    def _cdf_tolerance(self) -> float:
        return CDF_TOLERANCE[self.posterior.dimension]

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self.posterior.log_density, self.posterior.peak)

    def _finest(self, nodes: float) -> int:
        return max(2, self._lattice.level_for(min(nodes, _WORK / self.posterior.rows)))

    @cached_property
    def _level(self) -> int:
        """The first level at which the posterior's own integral has converged."""
        level = 1
        while self._lattice.error(level) > self._tolerance and level < self._finest(
            _PREDICTION_NODES
        ):
            level += 1
        return level

    def integrate(self) -> float:
        """Do the integration now, and return its estimated relative error."""
        error = self._lattice.error(self._level)
        self.diagnostics |= {
            "nodes": self._lattice.rule(self._level).weights.size,
            "integration_error": error,
        }
        return error

    def _nodes(self, level: int) -> Draws:
        rule = self._lattice.rule(level)
        return Draws(self.posterior.params(rule.nodes), Weights(rule.weights, "rule"))

    @quiet
    def draws(self) -> Draws:
        costly = self.posterior.dimension <= 2 and self.posterior.rows > _FEW_ROWS
        return self._nodes(max(self._level, self._finest(_CREDIBLE_NODES / (4 if costly else 1))))

    def _population_draws(self) -> Draws:
        if self.posterior.dimension > 2:
            return self.draws()
        return self._nodes(max(self._level, self._finest(_CREDIBLE_NODES / 4)))

    def _mixed_draws(self) -> Draws:
        return self._nodes(self._level)

    def _equal_draws(self, rng: np.random.Generator) -> Params:
        return self.draws().resampled(self._size, rng)

    def _predictive(self, target: Target) -> Predictive:
        def mixture(level: int) -> Averaged:
            nodes = self._nodes(level)
            mixed = self.problem.law(target, nodes.params).mix(nodes.weights)
            return cast(Averaged, mixed)

        level = self._level
        fine = mixture(level)
        if fine.weights.random:
            # A law that is simulated has more error of its own than the rule has.
            return fine
        coarse = mixture(level - 1)
        while (gap := fine.disagreement(coarse)) > self._cdf_tolerance:
            if level >= self._finest(_PREDICTION_NODES):
                break
            level += 1
            coarse, fine = fine, mixture(level)
        if not gap <= 5 * ACCEPTABLE:
            warn(
                f"Quadrature reached an error of only {gap:.1g} in the cdf of {target.describe()}. "
                "See mc_error, or use backend='importance' with many draws."
            )
        return fine.labelled(coarser=coarse)


class ExactFit(QuadratureFit):
    """A closed-form posterior. A target or quantity without a formula is integrated over it."""

    backend = "exact"

    def __init__(
        self,
        problem: Fittable,
        method: str,
        posterior: Posterior,
        draws: int | None,
        seed: int,
        closed_form: ClosedForm,
    ) -> None:
        super().__init__(problem, method, posterior, draws, seed)
        self._closed_form = closed_form

    @quiet
    def draws(self) -> Draws:
        if self.posterior.dimension <= 2:
            return super().draws()
        # In more dimensions, independent draws are as accurate as the lattice and cheaper.
        return Draws.equal(
            self._closed_form.sample(_CREDIBLE_NODES, np.random.default_rng(self.seed))
        )

    def _predictive(self, target: Target) -> Predictive:
        return self._closed_form.predictive(target) or super()._predictive(target)

    @quiet
    def quantiles(self, quantity: Quantity, p: ArrayLike) -> Array:
        known = (
            self._closed_form.quantiles(quantity, np.asarray(p))
            if isinstance(quantity, str)
            else None
        )
        return super().quantiles(quantity, p) if known is None else known

    def _parameter_names(self) -> list[str]:
        params = self._closed_form.sample(1, np.random.default_rng(0))
        return list(params | self.problem.derived(params))

    def _equal_draws(self, rng: np.random.Generator) -> Params:
        return self._closed_form.sample(self._size, rng)
