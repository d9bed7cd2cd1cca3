"""Prediction from the confidence distribution of a family's one parameter (Review §4.2.3)."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred.errors import InferenceError
from bayespred.methods.bayes import posterior_fit
from bayespred.methods.fit import Draws, Fit, ObjectiveDrawsFit
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array, one_draw
from bayespred.predictive.base import Guarantee
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.likelihood import HasLikelihood
from bayespred.problems.protocols import HasMatchingPrior
from bayespred.targets import Next, Target

_SCORES = np.linspace(-6.5, 6.5, 2001)
#: The search for a score goes this far from the estimate, in coordinates of order one.
_REACH = 60.0


class SignedRootFit(ObjectiveDrawsFit):
    def _guarantee(self, target: Target) -> Guarantee:
        return "asymptotic"


def signed_root_draws(problem: HasLikelihood) -> Draws:
    """H(θ) = Φ(±√(2ℓ(θ̂) − 2ℓ(θ))), as the θ at evenly spaced normal scores."""
    estimate, likelihood = one_draw(problem.estimate()), problem.likelihood()
    if len(estimate) > 1:
        raise InferenceError("A confidence distribution needs one parameter. Use method 'bayes'.")
    centre, best = likelihood.space.point(estimate), likelihood.loglik(estimate, np.zeros(1, int))

    def short_of_score(distance: Array) -> Array:
        params = likelihood.space.params(centre + np.sign(_SCORES) * distance)
        return 2 * (best - likelihood.loglik(params, np.zeros(distance.size, int))) < _SCORES**2

    near, far = np.zeros(_SCORES.size), np.full(_SCORES.size, _REACH)
    for _ in range(40):
        middle = (near + far) / 2
        short = short_of_score(middle)
        near, far = np.where(short, middle, near), np.where(short, far, middle)
    weights = special.softmax(-(_SCORES**2) / 2)
    return Draws(
        likelihood.space.params(centre + np.sign(_SCORES) * near), Weights(weights, "rule")
    )


def confidence(problem: HasLikelihood, *, draws: int | None, seed: int) -> Fit:
    """With a pivot it is the fiducial distribution; otherwise, that of the signed likelihood root."""
    if len(problem.estimate()) == 1 and (prior := _prior_of_the_pivot(problem)):
        assert isinstance(problem, HasMatchingPrior)
        return posterior_fit(problem, "confidence", prior, "auto", draws, seed)
    return SignedRootFit(problem, "confidence", signed_root_draws(problem))


def _prior_of_the_pivot(problem: HasLikelihood) -> Prior | None:
    exact = problem.guarantee("fiducial", Next(), Prior()) == "exact"
    return problem.fiducial_prior() if exact and isinstance(problem, HasMatchingPrior) else None


def _applies(problem: HasLikelihood) -> bool:
    if len(problem.family.parameters) > 1 or hasattr(problem, "design_row"):
        return False
    # The signed root is not normal where the support depends on the parameter.
    return problem.family.regular or _prior_of_the_pivot(problem) is not None


METHODS = (Implementation("confidence", HasLikelihood, confidence, when=_applies),)
