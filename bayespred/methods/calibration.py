"""The calibration bootstrap: plug-in limits moved to the level that covers (Review §2.2.2, eq. 6)."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy import special

from bayespred.errors import DataError
from bayespred.methods.fit import Draws, Fit
from bayespred.methods.plugin import PluginFit
from bayespred.methods.registry import Implementation
from bayespred.methods.resampling import (
    Resamples,
    most_resamples,
    resample,
    resampled_form,
)
from bayespred.numerics import Params, as_arrays, one_draw, quiet
from bayespred.predictive import Predictive
from bayespred.predictive.count_laws import CalibratedCount
from bayespred.problems.protocols import Estimable, Pivotal, Resamplable
from bayespred.targets import Target

_NOMINAL = np.r_[0.001, 0.005, 0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99, 0.995, 0.999]


@runtime_checkable
class AsymptoticallyNormal(Estimable, Protocol):
    """Enough for `calibration_normal`."""

    def normal_estimates(self, size: int, rng: np.random.Generator) -> Params:
        """Estimates drawn from their large-sample normal distribution about the data's own."""


class CalibrationFit(Fit):
    problem: Estimable

    def __init__(
        self, problem: Estimable, resamples: Resamples, seed: int, method: str = "calibration"
    ) -> None:
        super().__init__(problem, method, resamples.diagnostics())
        self._resamples, self.seed = resamples, seed

    def _predictive(self, target: Target) -> Predictive:
        resamples, law = self._resamples, self.problem.law
        truth = {name: np.full(resamples.size, value) for name, value in resamples.estimate.items()}
        return law(target, one_draw(resamples.estimate)).calibrate(
            law(target, resamples.params, resamples.state),
            law(target, truth, resamples.state),
            np.random.default_rng([self.seed, 1]),
        )

    @quiet
    def calibration_curve(self, target: Target | None = None) -> pd.DataFrame:
        """How often plug-in upper bounds cover in the bootstrap: `actual` for each `nominal` level.

        This is G̃(u) of Fredette (2004, §2.3). A two-sided plug-in interval covers the difference
        between the curve's values at its ends.

        Examples:
            >>> import bayespred as bp
            >>> curve = bp.Sample([1.0] * 10, "exponential").fit("calibration").calibration_curve()
            >>> curve.set_index("nominal")["actual"].round(2).loc[[0.5, 0.95]].tolist()
            [0.49, 0.93]
        """
        target = self.problem.resolve_target(target)
        # A cost rises with its count, so the two have the same curve.
        target = target.underlying
        calibrated = self.predict(target)
        if isinstance(calibrated, CalibratedCount):
            actual = calibrated.coverage(special.logit(_NOMINAL))
        elif isinstance(calibrated, Predictive):
            limits = PluginFit(self.problem, self._resamples.estimate).predict(target).ppf(_NOMINAL)
            actual = calibrated.cdf(limits)
        else:
            raise DataError("A calibration curve is for one prediction: give a single target.")
        return pd.DataFrame({"nominal": _NOMINAL, "actual": actual})

    def _finite_moments(self, target: Target) -> float:
        return self.problem.finite_moments(target, None)

    def draws(self) -> Draws:
        """The GPQ draws, which give the same predictive for a new value; else the bootstrap's own."""
        resamples = self._resamples
        if isinstance(self.problem, Pivotal) and not self.problem.why_not("gpq"):
            return Draws.equal(self.problem.pivot(as_arrays(resamples.estimate), resamples.params))
        return Draws.equal(resamples.params)


def calibration(problem: Resamplable, *, draws: int | None, seed: int) -> Fit:
    problem = resampled_form(problem)
    return CalibrationFit(problem, resample(problem, draws, seed), seed)


def calibration_normal(problem: AsymptoticallyNormal, *, draws: int | None, seed: int) -> Fit:
    """Normal draws stand in for the refits, so nothing is simulated (Fredette 2004, §5.5)."""
    problem = resampled_form(problem)
    size = draws or most_resamples(problem)
    estimate, params = (
        problem.estimate(),
        problem.normal_estimates(size, np.random.default_rng(seed)),
    )
    return CalibrationFit(problem, Resamples(estimate, params, {}, 0), seed, "calibration_normal")


METHODS = (
    Implementation("calibration", Resamplable, calibration),
    Implementation("calibration_normal", AsymptoticallyNormal, calibration_normal),
)
