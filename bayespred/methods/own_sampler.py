"""`bayes` for a problem that has a parameter per unit, and a Markov chain of its own for them."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from bayespred.errors import warn
from bayespred.methods.fit import DEFAULT_DRAWS, Draws, DrawsFit, Fit
from bayespred.methods.registry import Implementation
from bayespred.numerics import Params, draw_count
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.protocols import Fittable
from bayespred.targets import Target

_WORST_R_HAT = 1.15


class SamplesItself(Fittable, Protocol):
    def sample_posterior(
        self, prior: Prior, size: int, rng: np.random.Generator
    ) -> tuple[Params, Prior, float]:
        """At least `size` draws, the prior with its name filled in, and the largest R-hat."""


class ChainsFit(DrawsFit):
    backend = "metropolis"

    def _finite_moments(self, target: Target) -> float:
        return self.problem.finite_moments(target, self.prior)


def bayes(problem: SamplesItself, *, prior: Prior, draws: int | None, seed: int) -> Fit:
    rng = np.random.default_rng(seed)
    params, prior, r_hat = problem.sample_posterior(prior, draws or DEFAULT_DRAWS, rng)
    if not r_hat <= _WORST_R_HAT:
        warn(
            f"The chains disagree (R-hat {r_hat:.2f}), so the limits are unreliable. Ask for more draws."
        )
    weights = Weights.equal(draw_count(params), "chain")
    fit = ChainsFit(problem, "bayes", Draws(params, weights), {"r_hat": r_hat})
    fit.prior = prior
    return fit


METHODS = (Implementation("bayes", SamplesItself, bayes),)
