"""Prediction by inverting a likelihood-ratio test (Tian, Nordman and Meeker, *Constructing
Prediction Intervals Using the Likelihood Ratio Statistic*)."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.methods.fit import Fit
from bayespred.methods.likelihood.freed import root_for
from bayespred.methods.likelihood.joint import JointCount
from bayespred.methods.likelihood.root import SignedRoot
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array, one_draw
from bayespred.numerics.roots import first_integer
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.weights import Weights
from bayespred.problems.likelihood import HasLikelihood
from bayespred.problems.protocols import HasClosedForm, HasMatchingPrior
from bayespred.targets import Failures, Target

CALIBRATIONS = ("auto", "exact", "bootstrap", "limit")
_SCORES = np.linspace(-6, 6, 1201)
#: By default, large data get fewer resamples, so that about this many rows are simulated.
_DEFAULT_WORK = 1e6


class RootPredictive(Predictive):
    """F(y) = H(r(y)), with H the distribution of the signed root r.

    Besides equal tails it offers `kind="lr"`, the two-sided region |r(y)| ≤ c (LR eq. 4).
    """

    def __init__(self, root: SignedRoot) -> None:
        self._root, self.floor = root, root.floor

    @property
    def _table(self) -> tuple[Array, Array]:
        """H, as normal scores and the roots that have them, both rising."""
        raise NotImplementedError

    def _chance_below(self, roots: Array) -> Array:
        scores, table = self._table
        return special.ndtr(np.interp(roots, table, scores, -np.inf, np.inf))

    def _cdf(self, y: Array) -> Array:
        return self._chance_below(self._root(y))

    def _ppf(self, p: Array) -> Array:
        return self._root.inverse(np.interp(special.ndtri(p), *self._table))

    def _region(self, level: float) -> tuple[float, float]:
        cuts = np.sort(np.abs(np.append(self._table[1], 0)))
        for _ in range(3):
            held = self._chance_below(cuts) - self._chance_below(-cuts)
            last = min(int(np.searchsorted(held, level)), cuts.size - 1)
            cuts = np.linspace(cuts[max(last - 1, 0)], cuts[last], 200)
        lower, upper = self._root.inverse(np.array([-1, 1]) * cuts[100])
        return lower, upper

    def _kinds(self) -> dict[str, Callable[[float], tuple[float, float]]]:
        return super()._kinds() | {"lr": self._region}

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        scores = np.linspace(-4.5, 4.5, 181)
        t = np.clip(self._root.t(self._ppf(special.ndtr(scores))), -1e300, 1e300)
        return self._root.value(np.interp(rng.normal(size=size), scores, t))


class Bootstrapped(RootPredictive):
    def __init__(self, root: SignedRoot, resampled: Array) -> None:
        super().__init__(root)
        self._roots = np.sort(np.clip(resampled, -1e6, 1e6))
        self.resolution = Weights.equal(resampled.size).resolution

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        return special.ndtri((np.arange(self._roots.size) + 0.5) / self._roots.size), self._roots

    def _cdf_error(self, y: Array) -> Array:
        """That of independent futures, which stratified ones never exceed."""
        cdf = self._cdf(y)
        return np.sqrt(cdf * (1 - cdf) / self._roots.size)

    def _slope(self, ends: Array) -> Array:
        cdf = np.clip(self._cdf(ends), 1e-12, 1 - 1e-12)
        step = np.minimum(cdf, 1 - cdf) / 4
        return 2 * step / (self._ppf(cdf + step) - self._ppf(cdf - step))


class InTheLimit(RootPredictive):
    @cached_property
    def _table(self) -> tuple[Array, Array]:
        odds = special.log_ndtr(_SCORES) - special.log_ndtr(-_SCORES)
        roots = self._root.in_the_limit(self._root.plugin.quantile(odds[:, None])[:, 0])
        return _SCORES, np.maximum.accumulate(np.clip(roots, -1e6, 1e6))


class KnownPivot(RootPredictive):
    """r rises with a pivot whose distribution is known, so the bounds are those of `exact`."""

    def __init__(self, root: SignedRoot, exact: Predictive) -> None:
        super().__init__(root)
        self._exact, self.finite_moments = exact, exact.finite_moments

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        scores = _SCORES[100:-100]
        roots = np.clip(self._root(self._exact._ppf(special.ndtr(scores))), -1e6, 1e6)
        return scores, np.maximum.accumulate(roots)

    def _cdf(self, y: Array) -> Array:
        return self._exact._cdf(y)

    def _sf(self, y: Array) -> Array:
        return self._exact._sf(y)

    def _ppf(self, p: Array) -> Array:
        return self._exact._ppf(p)

    def _density(self, y: Array) -> Array:
        return self._exact._density(y)

    def _moment(self, order: int, about: float = 0.0) -> float:
        return self._exact._moment(order, about)

    def _shortest(self, level: float) -> tuple[float, float]:
        return self._exact._shortest(level)

    def _mode(self) -> float:
        return self._exact._mode()

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        return self._exact._rvs(size, rng)


class FailuresRegion(Predictive):
    """{y: −2 log Λ(y) ≤ χ²₁} (LR eq. 17). The full model multiplies every cohort's odds of failing
    by one free factor, which for a single cohort is a free probability."""

    discrete, floor = True, 0.0

    def __init__(self, joint: JointCount) -> None:
        self._joint, self._ceiling = joint, joint.plugin.ceiling
        self._best = joint.likelihood.loglik(one_draw(joint.estimate), np.zeros(1, int))[0]

    def support(self) -> tuple[float, float]:
        return 0.0, self._ceiling

    def _root(self, y: Array) -> Array:
        joint, (counts, back) = self._joint, np.unique(y, return_inverse=True)
        reduced = joint.maximize(
            lambda params, which: joint.tilted(params, counts[which])[0], counts.size
        )
        root = np.sign(counts - joint.centre[0]) * np.sqrt(
            2 * np.maximum(self._best - reduced.value, 0)
        )
        return root[back].reshape(y.shape)

    def _ppf(self, p: Array) -> Array:
        z, (mean, sd) = special.ndtri(p), self._joint.centre
        if not self._ceiling:
            return np.zeros(p.size)
        top = min(np.ceil(mean + 8 * sd + 8), self._ceiling)
        while top < self._ceiling and self._root(np.array([top]))[0] <= z.max():
            top = min(3 * top, self._ceiling)
        beyond = first_integer(
            lambda y: (y > top) | (self._root(np.minimum(y, top)) > z), 0, top + 1, p.size
        )
        # At a low level no count need lie in the region, so it always keeps the nearest one.
        nearest = np.rint(mean)
        return np.select(
            [z > 0, z < 0], [np.maximum(beyond - 1, nearest), np.minimum(beyond, nearest)], nearest
        )

    def _kinds(self) -> dict[str, Callable[[float], tuple[float, float]]]:
        kinds = super()._kinds()
        return kinds | {"lr": kinds["equal-tailed"]}


class LikelihoodRatioFit(Fit):
    problem: HasLikelihood

    def __init__(
        self, problem: HasLikelihood, calibration: str, free: str, draws: int | None, seed: int
    ) -> None:
        super().__init__(problem, "lr", {"calibration": calibration, "free": free})
        self._statistic = root_for(problem, free)
        self._calibration, self._size, self.seed = calibration, draws, seed

    def _guarantee(self, target: Target) -> Guarantee:
        return "asymptotic" if self._calibration == "limit" else super()._guarantee(target)

    def _exact(self, target: Target) -> Predictive | None:
        problem = self.problem
        if self._guarantee(target) != "exact" or not isinstance(problem, HasMatchingPrior):
            return None
        if isinstance(problem, HasClosedForm) and (prior := problem.fiducial_prior()):
            if closed := problem.closed_form(prior):
                return closed.predictive(target)
        return None

    def _predictive(self, target: Target) -> Predictive:
        how = self._calibration
        if isinstance(target, Failures):
            if how not in ("auto", "limit"):
                raise DataError(
                    f"For Failures, lr uses the chi-square limit: drop calibration={how!r}."
                )
            if self._statistic is not SignedRoot:
                raise DataError("For Failures, lr frees the chance of failing: drop free.")
            return FailuresRegion(JointCount(self.problem, target))
        root = self._statistic(self.problem, target)
        if how == "limit":
            return InTheLimit(root)
        if how != "bootstrap" and (exact := self._exact(target)):
            return KnownPivot(root, exact)
        if how == "exact":
            raise InferenceError(
                "The statistic's distribution has no closed form here. Use calibration='bootstrap'."
            )
        size = self._size or int(
            np.clip(_DEFAULT_WORK / self.problem.resample_rows(), 1000, 10_000)
        )
        return Bootstrapped(root, root.resampled(size, np.random.default_rng(self.seed)))


def lr(
    problem: HasLikelihood,
    *,
    draws: int | None,
    seed: int,
    calibration: str = "auto",
    free: str = "location",
) -> Fit:
    """`calibration` gives the statistic's distribution; `"auto"` is `"exact"` or else `"bootstrap"`.

    `free` is the parameter in which the full model lets the future differ from the data (LR §5).
    """
    calibration = checks.choice(calibration, "calibration", CALIBRATIONS)
    problem.estimate()
    return LikelihoodRatioFit(problem, calibration, free, draws, seed)


METHODS = (Implementation("lr", HasLikelihood, lr),)
