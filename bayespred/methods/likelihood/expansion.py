"""Cox's calibration of the plug-in limits by an asymptotic expansion (Review §2.2.3, eq. 4)."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred.errors import InferenceError
from bayespred.methods.fit import Fit
from bayespred.methods.registry import Implementation
from bayespred.methods.resampling import resample
from bayespred.numerics import Array, Params, one_draw
from bayespred.predictive import Predictive
from bayespred.predictive.continuous import ContinuousPredictive
from bayespred.predictive.laws import ContinuousLaw
from bayespred.problems.likelihood import HasLikelihood
from bayespred.targets import Failures, Target

_ODDS = np.linspace(-24, 24, 481)
#: Differences are taken over this share of a standard error.
_STEP = 0.02


class Relabelled(ContinuousPredictive):
    """The plug-in distribution, with the log-odds `used` standing for the log-odds `nominal`."""

    def __init__(self, plugin: ContinuousLaw, nominal: Array, used: Array) -> None:
        self._plugin, self._nominal, self._used, self.floor = plugin, nominal, used, plugin.floor

    def _plugin_odds(self, y: Array) -> Array:
        inside = np.nan_to_num(self._plugin.log_odds(y[:, None])[:, 0], nan=np.inf)
        return np.where(y > self.floor, inside, -np.inf)

    def _odds(self, y: Array) -> Array:
        return np.interp(self._plugin_odds(y), self._used, self._nominal, -np.inf, np.inf)

    def _cdf(self, y: Array) -> Array:
        return special.expit(self._odds(y))

    def _sf(self, y: Array) -> Array:
        return special.expit(-self._odds(y))

    def _ppf(self, p: Array) -> Array:
        used = np.interp(special.logit(p), self._nominal, self._used)
        return self._plugin.quantile(used[:, None])[:, 0]

    def _density(self, y: Array) -> Array:
        plugin, odds, column = self._plugin, self._odds(y), y[:, None]
        slope = np.interp(odds, self._nominal, np.gradient(self._nominal, self._used))
        hazards = np.exp(plugin.logpdf(column) - plugin.logcdf(column) - plugin.logsf(column))[:, 0]
        density = special.expit(odds) * special.expit(-odds) * slope * hazards
        return np.where(np.isfinite(odds), density, 0)


class ExpansionFit(Fit):
    """A plug-in bound covers with E κ(θ̂*) ≈ κ + aᵀκ′ + tr(bκ″)/2, and its level is moved by that excess.

    The bias a and covariance b have no closed form under censoring, so they are the bootstrap's.
    The level moves on the log-odds scale, which agrees to the same order and stays inside (0, 1).
    """

    problem: HasLikelihood

    def __init__(self, problem: HasLikelihood, draws: int | None, seed: int) -> None:
        resamples = resample(problem, draws, seed)
        super().__init__(problem, "expansion", resamples.diagnostics())
        space = problem.likelihood().space
        centre = space.point(one_draw(resamples.estimate))
        errors = space.point(resamples.params) - centre
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(errors)))
        steps = _STEP * np.column_stack([errors.mean(axis=1), axes * np.sqrt(np.abs(variances))])
        self._centre, self._nearby = (
            space.params(centre),
            space.params(centre + np.hstack([steps, -steps])),
        )

    def _law(self, target: Target, params: Params) -> ContinuousLaw:
        law = self.problem.law(target, params)
        assert isinstance(law, ContinuousLaw)
        return law

    def _predictive(self, target: Target) -> Predictive:
        if isinstance(target, Failures):
            raise InferenceError(
                "Method 'expansion' corrects an error of order 1/n, and plug-in limits for Failures "
                "have one that never vanishes. Use method 'bayes', 'lr' or 'gpq'."
            )
        plugin, odds = self._law(target, self._centre), _ODDS[:, None]
        limits = self._law(target, self._nearby).quantile(odds)
        # κ − p over p(1 − p), from whichever tail is smaller.
        tails = np.where(odds < 0, plugin.logcdf(limits), plugin.logsf(limits))
        excess = np.expm1(tails - special.log_expit(-np.abs(odds))) / special.expit(np.abs(odds))
        forward, backward = np.split(np.where(odds < 0, excess, -excess), 2, axis=1)
        shift = (forward - backward)[:, 0] / (2 * _STEP)
        shift += (forward + backward)[:, 1:].sum(axis=1) / (2 * _STEP**2)
        used, middle = _ODDS - shift, _ODDS.size // 2
        rising = np.diff(used) > 0
        first = middle - np.logical_and.accumulate(rising[:middle][::-1]).sum()
        last = middle + np.logical_and.accumulate(rising[middle:]).sum()
        if min(-_ODDS[first], _ODDS[last]) < 10:
            raise InferenceError(
                "The estimates are too uncertain for method 'expansion': its corrected levels are "
                "out of order. Use method 'bayes' or 'calibration'."
            )
        kept = slice(first, last + 1)
        return Relabelled(
            self._law(target, one_draw(self.problem.estimate())), _ODDS[kept], used[kept]
        )

    def _finite_moments(self, target: Target) -> float:
        return self.problem.finite_moments(target, None)


def expansion(problem: HasLikelihood, *, draws: int | None, seed: int) -> Fit:
    return ExpansionFit(problem, draws, seed)


METHODS = (Implementation("expansion", HasLikelihood, expansion),)
