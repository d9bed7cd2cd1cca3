"""Generalized fiducial prediction where it equals a posterior (Review Theorem 1)."""

from __future__ import annotations

from bayespred.methods.bayes import posterior_fit
from bayespred.methods.fit import Fit
from bayespred.methods.registry import Implementation
from bayespred.problems.protocols import HasMatchingPrior


def fiducial(
    problem: HasMatchingPrior, *, draws: int | None, seed: int, backend: str = "auto"
) -> Fit:
    prior = problem.fiducial_prior()
    assert prior is not None
    return posterior_fit(problem, "fiducial", prior, backend, draws, seed)


METHODS = (
    Implementation(
        "fiducial", HasMatchingPrior, fiducial, when=lambda p: p.fiducial_prior() is not None
    ),
)
