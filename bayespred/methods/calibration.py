"""The calibration bootstrap: plug-in limits moved to the level that covers (Review §2.2.2, eq. 6)."""

from __future__ import annotations

import numpy as np

from bayespred.methods.fit import Draws, Fit
from bayespred.methods.registry import Implementation
from bayespred.methods.resampling import Resamples, resample
from bayespred.numerics import one_draw
from bayespred.predictive import Predictive
from bayespred.problems.protocols import Resamplable
from bayespred.targets import Target


class CalibrationFit(Fit):
    def __init__(self, problem: Resamplable, resamples: Resamples, seed: int) -> None:
        super().__init__(problem, "calibration", resamples.diagnostics())
        self._resamples, self.seed = resamples, seed

    def _predictive(self, target: Target) -> Predictive:
        resamples, law = self._resamples, self.problem.law
        truth = {name: np.full(resamples.size, value) for name, value in resamples.estimate.items()}
        return law(target, one_draw(resamples.estimate)).calibrate(
            law(target, resamples.params, resamples.state),
            law(target, truth, resamples.state),
            np.random.default_rng([self.seed, 1]),
        )

    def _finite_moments(self, target: Target) -> float:
        return self.problem.finite_moments(target, None)

    def draws(self) -> Draws:
        """The GPQ draws, which give the same predictive for a new value; else the bootstrap's own."""
        resamples = self._resamples
        if "gpq" in self.problem.methods:
            return Draws.equal(self.problem.pivot(resamples.estimate, resamples.params))
        return Draws.equal(resamples.params)


def calibration(problem: Resamplable, *, draws: int | None, seed: int) -> Fit:
    return CalibrationFit(problem, resample(problem, draws, seed), seed)


METHODS = (Implementation("calibration", Resamplable, calibration),)
