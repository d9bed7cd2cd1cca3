"""The direct bootstrap: the target's cdf averaged over bootstrap estimates (Review §4.2.1)."""

from __future__ import annotations

from bayespred.methods.fit import Draws, DrawsFit, Fit
from bayespred.methods.registry import Implementation
from bayespred.methods.resampling import resample, resampled_form
from bayespred.problems.protocols import Resamplable


def direct(problem: Resamplable, *, draws: int | None, seed: int) -> Fit:
    problem = resampled_form(problem)
    resamples = resample(problem, draws, seed)
    return DrawsFit(problem, "direct", Draws.equal(resamples.params), resamples.diagnostics())


METHODS = (Implementation("direct", Resamplable, direct),)
