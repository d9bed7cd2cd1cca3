"""The profile predictive likelihood and Davison's, each normalized to a distribution (LR §7)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from bayespred.errors import InferenceError
from bayespred.families.search import Objective, Optimum
from bayespred.methods.fit import Fit
from bayespred.methods.likelihood.joint import Joint, JointCount, JointValue
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array
from bayespred.numerics.climb import differences
from bayespred.predictive import Predictive
from bayespred.predictive.continuous import ContinuousPredictive
from bayespred.predictive.discrete import TabulatedCount, check_support
from bayespred.problems.likelihood import HasLikelihood
from bayespred.targets import Failures, Target

#: The table goes on until the log-density has fallen this far.
_DEPTH = 24.0
#: If it cannot, its end must have fallen at least this far.
_LEAST_DEPTH = 9.0
#: An end that has fallen this far is in the tail, whose slope can be trusted.
_TAIL_DEPTH = 3.0


def _half_log_information(joint: Joint, term: Objective, best: Optimum) -> Array:
    """log |J|^½ at each joint maximum, in the natural parameters; NaN where J is not positive."""
    likelihood, size = joint.likelihood, best.value.size
    point = likelihood.space.point(best.params)

    def height(u: Array, which: Array) -> Array:
        params = likelihood.space.params(u)
        return likelihood.loglik(params, 0 * which) + term(params, which)

    def natural(u: Array) -> Array:
        return np.array(likelihood.natural(likelihood.space.params(u)))

    hessian = differences(height, point, np.arange(size))[2]
    steps = 1e-5 * np.eye(len(point))[:, :, None]
    jacobian = np.array([natural(point + step) - natural(point - step) for step in steps])
    sign, information = np.linalg.slogdet(-hessian.transpose(2, 0, 1))
    return np.where(
        sign > 0, information / 2 - np.linalg.slogdet(jacobian.transpose(2, 0, 1))[1], np.nan
    )


def _tabulate(
    log_density: Callable[[Array], Array], step: float, low: float, high: float, method: str
) -> tuple[Array, Array]:
    """Nodes from 0 outwards until the density has died out, stopped being computable, or left the range."""
    nodes, logs = np.zeros(1), log_density(np.zeros(1))
    for direction in (-1, 1):
        end, last = 0.0, logs[0]
        while last > logs.max() - _DEPTH:
            fresh = end + direction * step * np.arange(1, 2 / step + 1)
            fresh = fresh[(fresh >= low) & (fresh <= high)]
            found = log_density(fresh) if fresh.size else fresh
            kept = np.logical_and.accumulate(np.isfinite(found))
            if not kept.any():
                break
            end, last = fresh[kept][-1], found[kept][-1]
            nodes, logs = np.append(nodes, fresh[kept]), np.append(logs, found[kept])
        if logs.max() - _LEAST_DEPTH <= last < logs.max() - _TAIL_DEPTH:
            # With few failures the tail is a power of t, which outlasts floating point. In these
            # coordinates that is a straight line, so it is continued.
            inner = logs[np.abs(nodes - (end - direction * 0.5)).argmin()]
            if (slope := (last - inner) / 0.5) < -0.5:
                further = step * np.arange(1, _DEPTH / -slope / step)
                nodes = np.append(nodes, end + direction * further)
                logs = np.append(logs, last + slope * further)
                last = logs[-1]
        # A peak far from the data is where a density that kept rising stopped being computable.
        if not last < logs.max() - _LEAST_DEPTH or abs(nodes[logs.argmax()]) > 4:
            raise _no_distribution(method)
    order = np.argsort(nodes)
    return nodes[order], np.maximum(logs[order] - logs.max(), -2 * _DEPTH)


def _no_distribution(method: str) -> InferenceError:
    return InferenceError(
        f"The {method} predictive likelihood does not fall off in the tails of these data, so it "
        "cannot be normalized. Use method 'bayes' or 'lr'."
    )


class Normalized(ContinuousPredictive):
    """A density tabulated over s = asinh t, which brings long tails close."""

    def __init__(self, joint: JointValue, nodes: Array, logs: Array, smooth: bool) -> None:
        from scipy.interpolate import make_interp_spline

        self._joint, self.floor = joint, joint.floor
        self._s = np.linspace(nodes[0], nodes[-1], 20_001)
        density = np.exp(make_interp_spline(nodes, logs, 3 if smooth else 1)(self._s))
        below = np.append(0, np.cumsum(density[1:] + density[:-1])) * (self._s[1] - self._s[0]) / 2
        self._heights, self._below = density / below[-1], below / below[-1]

    def _cdf(self, y: Array) -> Array:
        return np.interp(np.arcsinh(self._joint.t(y)), self._s, self._below)

    def _ppf(self, p: Array) -> Array:
        return self._joint.value(np.sinh(np.interp(p, self._below, self._s)))

    def _density(self, y: Array) -> Array:
        t = self._joint.t(y)
        height = np.interp(np.arcsinh(t), self._s, self._heights, 0, 0)
        return np.where(height > 0, height / np.hypot(1, t) / self._joint.stretch(y), 0)


class PredictiveLikelihoodFit(Fit):
    problem: HasLikelihood

    def _log_likelihood(self, joint: Joint, term: Objective, best: Optimum) -> Array:
        if self.method == "profile":
            return best.value
        return best.value - _half_log_information(joint, term, best)

    def _finite_moments(self, target: Target) -> float:
        return self.problem.finite_moments(target, None) - (self.method == "davison")

    def _predictive(self, target: Target) -> Predictive:
        if isinstance(target, Failures):
            return self._count(JointCount(self.problem, target))
        joint, smooth = JointValue(self.problem, target), self.problem.family.regular

        def log_density(s: Array) -> Array:
            y = joint.value(np.sinh(s))
            found = self._log_likelihood(joint, joint.density_of(y), joint.with_value(y))
            return found + np.log(np.cosh(s) * joint.stretch(y))

        reach = np.arcsinh(joint.reach)
        table = _tabulate(log_density, 1 / 8 if smooth else 1 / 128, -reach, reach, self.method)
        return Normalized(joint, *table, smooth)

    def _count(self, joint: JointCount) -> Predictive:
        from scipy.interpolate import PchipInterpolator

        ceiling, (mean, sd) = joint.plugin.ceiling, joint.centre
        if not ceiling:
            return TabulatedCount(0, np.ones(1), 0)
        counts, logs = np.zeros(0), np.zeros(0)
        for reach in range(2, 40):
            spaced = np.rint(
                mean + max(sd, 1) * np.sinh(np.arange(-12 * reach, 12 * reach + 1) / 12)
            )
            fresh = np.setdiff1d(np.clip(spaced, 0, ceiling), counts)
            term = joint.mass_of(fresh)
            found = self._log_likelihood(joint, term, joint.maximize(term, fresh.size))
            counts, logs = np.append(counts, fresh), np.append(logs, found)
            ends = [counts.argmin(), counts.argmax()]
            if not (
                ~np.isin(counts[ends], (0, ceiling)) & (logs[ends] > np.nanmax(logs) - _DEPTH)
            ).any():
                break
        order = np.argsort(counts)
        counts, logs = counts[order], logs[order] - np.nanmax(logs)
        lost = np.isnan(logs)
        if (np.convolve(logs > -_LEAST_DEPTH, np.ones(3))[1:-1] > 0)[lost].any() or lost.all():
            raise _no_distribution(self.method)
        check_support(counts[-1] - counts[0])
        curve = PchipInterpolator(counts, np.fmax(logs, -2 * _DEPTH))
        return TabulatedCount(
            int(counts[0]), np.exp(curve(np.arange(counts[0], counts[-1] + 1))), ceiling
        )


def _fit(method: str, problem: HasLikelihood) -> Fit:
    problem.estimate()
    return PredictiveLikelihoodFit(problem, method)


METHODS = tuple(
    Implementation(name, HasLikelihood, partial(_fit, name)) for name in ("profile", "davison")
)
