"""A posterior whose many conjugate parameters are integrated out exactly, given a few others."""

from __future__ import annotations

from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from bayespred.methods.fit import DEFAULT_DRAWS, Draws, Fit
from bayespred.numerics import Params, draw_count, quiet
from bayespred.predictive import Predictive
from bayespred.predictive.drift import Drift
from bayespred.predictive.laws import Law
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import Fittable
from bayespred.targets import Target


class Remainder(Protocol):
    """The problem that is left: `dimension` parameters, which may be none."""

    @property
    def prior(self) -> Prior: ...

    @property
    def dimension(self) -> int: ...

    def posterior(self, prior: Prior) -> Posterior: ...

    def law(self, target: Target, params: Params) -> Law: ...

    def drifting_law(self, target: Target, params: Params, bend: Drift) -> Law: ...

    def complete(self, params: Params, size: int, rng: np.random.Generator) -> Params:
        """Draw the integrated parameters, given equally weighted draws of the others."""


@runtime_checkable
class HasConjugatePart(Protocol):
    def integrated(self, prior: Prior) -> Remainder | None: ...


class ConjugateFit(Fit):
    """Predictions come from `inner`, the fit of the remainder; draws add the conjugate part."""

    def __init__(
        self, problem: Fittable, rest: Remainder, inner: Fit | None, draws: int | None, seed: int
    ) -> None:
        super().__init__(problem, "bayes", inner.diagnostics if inner else None)
        self._rest, self._inner, self._size = rest, inner, draws or DEFAULT_DRAWS
        self.prior, self.seed, self.backend = rest.prior, seed, inner.backend if inner else "exact"

    def _predictive(self, target: Target) -> Predictive:
        if self._inner:
            return self._inner._predictive(target)
        return self._rest.law(target, {}).mix(Weights.equal(1))

    def _mixed_draws(self) -> Draws:
        return self._inner._mixed_draws() if self._inner else Draws({}, Weights.equal(1))

    def _drifting_law(self, target: Target, params: Params, drift: Drift) -> Law:
        return self._rest.drifting_law(target, params, drift)

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        rng = np.random.default_rng(self.seed)
        params = self._inner._equal_draws(rng) if self._inner else {}
        return Draws.equal(
            self._rest.complete(params, draw_count(params) if params else self._size, rng)
        )

    def draws(self) -> Draws:
        return self._draws
