"""The GPQ bootstrap: bootstrap estimates reflected through the pivot (Review eqs. 9 and 10)."""

from __future__ import annotations

from bayespred.methods.fit import Draws, Fit, ObjectiveDrawsFit
from bayespred.methods.registry import Implementation
from bayespred.methods.resampling import resample
from bayespred.numerics import as_arrays
from bayespred.problems.protocols import Pivotal


def gpq(problem: Pivotal, *, draws: int | None, seed: int) -> Fit:
    resamples = resample(problem, draws, seed)
    pivoted = problem.pivot(as_arrays(resamples.estimate), resamples.params)
    return ObjectiveDrawsFit(problem, "gpq", Draws.equal(pivoted), resamples.diagnostics())


METHODS = (Implementation("gpq", Pivotal, gpq),)
