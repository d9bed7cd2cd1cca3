"""What a proper prior says before it sees the data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.methods.bayes import sampled_fit
from bayespred.methods.fit import Fit
from bayespred.methods.quadrature import QuadratureFit
from bayespred.numerics import Seed, draw_count, quiet
from bayespred.numerics.lattice import BASE_NODES
from bayespred.predictive import Predictive
from bayespred.priors import Prior
from bayespred.priors.prior import PriorLike
from bayespred.problems.base import Problem
from bayespred.problems.protocols import HasPosterior
from bayespred.targets import Target


@quiet
def from_prior(problem: Problem, prior: PriorLike, *, seed: Seed = 0) -> Fit:
    """The prior alone as a `Fit`: its `credible`, `summary` and `predict` show what it implies.

    Examples:
        >>> import bayespred as bp
        >>> prior = {"shape": bp.priors.between(1.5, 3), "B10": bp.priors.between(500, 2000)}
        >>> belief = bp.from_prior(bp.Sample([900], "weibull", failed=[0]), prior)
        >>> [round(end, -1) for end in belief.credible("B10", 0.95)]
        [500.0, 2000.0]
    """
    stated = Prior.of(prior)
    if not isinstance(problem, HasPosterior) or not stated.informative:
        raise DataError("A prior predictive needs a proper prior: give a dict of distributions.")
    posterior = problem.posterior(stated)
    pointwise = posterior.pointwise
    alone = replace(
        posterior,
        loglik=lambda params: np.zeros(draw_count(params)),
        pointwise=lambda params, data, xp: 0 * pointwise(params, data, xp),
        rows=1,
        key=None,
    )
    improper = InferenceError(
        f"The prior {stated} leaves some of the {alone.dimension} parameters with an improper prior, "
        "so it predicts nothing by itself. Give a distribution for each of them."
    )
    if alone.dimension not in BASE_NODES:
        if len(stated.beliefs) - len(stated.fixed) < alone.dimension:
            raise improper
        return sampled_fit(problem, "prior", alone, None, checks.seed(seed))
    fit = QuadratureFit(problem, "prior", alone, None, checks.seed(seed))
    try:
        fit.integrate()
    except InferenceError:
        raise improper from None
    return fit


def prior_predictive(
    problem: Problem, target: Target | None, prior: PriorLike, *, seed: Seed = 0
) -> Predictive:
    """The target under the prior alone, ∫ G(y | θ) π(θ) dθ: check that it is plausible.

    The data supply only the design, such as the ages of the running units (Fredette 2004, §1.3).

    Examples:
        >>> import bayespred as bp
        >>> fleet = bp.Sample([900], "weibull", failed=[0], count=[30])
        >>> prior = {"shape": bp.priors.between(1.5, 3), "B10": bp.priors.between(500, 2000)}
        >>> bp.prior_predictive(fleet, bp.Failures(300), prior).interval(0.9)
        Interval(lower=0, upper=8)
    """
    return from_prior(problem, prior, seed=seed).predict(target)
