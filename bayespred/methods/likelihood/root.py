"""The signed root of the likelihood-ratio statistic for a continuous target (LR eqs. 3 and 5)."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from bayespred.errors import InferenceError, warn
from bayespred.families.location import LocationFamily
from bayespred.families.search import FINE, ROUGH, Optimum
from bayespred.methods.likelihood.joint import JointValue
from bayespred.numerics import BLOCK, Array, Params, ParamsLike, one_draw, stratified_levels
from bayespred.numerics.roots import solve_increasing
from bayespred.problems.likelihood import LogLikelihood
from bayespred.targets import Next

#: More than this share of resamples without an estimate is warned about.
_FEW = 0.05


class SignedRoot(JointValue):
    """r(y) = ±√(−2 log Λ), where the full model gives the future a location of its own.

    Its density, maximized over that location, is a term in y plus a term in the other parameters.
    So the full model is fitted once for each data set, and not for each y.
    """

    def _profiled(self, y: Array, params: Params) -> tuple[Array, Array]:
        """The value y₀ at which Λ = 1, and the log-density of `y` under its own best location."""
        if isinstance(self.target, Next) and self.target.plain:
            one = self.problem.population(self.target.rows()[0], params)
            assert isinstance(one.family, LocationFamily)
            return one.family.best_value(one.params), one.family.profile_log_pdf(y, one.params)
        law = self.law(params)
        top = law.quantile(self._best_odds)
        return top, law.logpdf(top) + np.log(self.stretch(top) / self.stretch(y)) + 0 * y

    @cached_property
    def _best_odds(self) -> float:
        """Where the linked value's plug-in density peaks; for a pivotal target, every member's does."""
        best, width = 0.0, 24.0
        for _ in range(6):
            odds = best + width * np.linspace(-1, 1, 33)
            y = self.plugin.quantile(odds[:, None])
            height = np.nan_to_num(self.plugin.logpdf(y) + np.log(self.stretch(y)), nan=-np.inf)
            best, width = odds[height.argmax()], width / 16
        return float(best)

    def _full(self, likelihood: LogLikelihood, sets: Array, tolerance: float) -> Optimum:
        def term(params: Params, which: Array) -> Array:
            return self._profiled(self.value(0.0), params)[1]

        return likelihood.maximize(term, sets, [self.estimate], tolerance=tolerance)

    @cached_property
    def _observed(self) -> Optimum:
        return self._full(self.likelihood, np.zeros(1, int), FINE)

    def _root(self, y: Array, full: Optimum, reduced: Array) -> Array:
        top, at_y = self._profiled(y, full.params)
        statistic = 2 * (
            full.value + at_y - self._profiled(self.value(0.0), full.params)[1] - reduced
        )
        return np.where(y > top, 1, -1) * np.sqrt(
            np.maximum(np.nan_to_num(statistic, nan=np.inf), 0)
        )

    def __call__(self, y: Array) -> Array:
        t = self.t(y)
        inside = np.abs(t) <= self.reach
        root = np.where(t > 0, np.inf, -np.inf)
        if inside.any():
            root[inside] = self._root(y[inside], self._observed, self.with_value(y[inside]).value)
        return root

    def inverse(self, roots: Array) -> Array:
        """The values at which r reaches `roots`; an end of the range where it never does."""
        far = self.reach / 2

        def gap(t: Array) -> tuple[Array, Array]:
            step = 1e-4 * (1 + np.abs(t))
            here, there = self(self.value(np.append(t, t + step))).reshape(2, -1)
            lost = (np.abs(t) > 0.8 * far) & ((here - roots) * t < 0)
            # A tenth of the gap, since r is only good to about 1e-7 where it is close to 0.
            return np.where(lost, 0, here - roots) / 10, (there - here) / step / 10

        bound = np.full(roots.size, far)
        t = solve_increasing(gap, -bound, bound, np.clip(roots, -4, 4))
        return self.value(np.where(np.abs(t) > 0.8 * far, t * np.inf, t))

    def in_the_limit(self, y: Array) -> Array:
        """r when the parameters are known, at their estimates (LR Theorem 2)."""
        params = one_draw(self.estimate)
        known = Optimum(params, self._profiled(self.value(0.0), params)[1], np.ones(1, bool))
        return self._root(y, known, self.plugin.logpdf(y))

    def _of_resamples(self, likelihood: LogLikelihood, sets: Array, y: Array) -> Array:
        full = self._full(likelihood, sets, ROUGH)
        starts: list[ParamsLike] = [full.params, self.estimate]
        reduced = likelihood.maximize(
            self.density_of(y), sets, starts, self.support_needs(y), ROUGH
        )
        return self._root(y, full, reduced.value)

    def resampled(self, size: int, rng: np.random.Generator) -> Array:
        """r for data and futures simulated at the estimate. The futures' levels are stratified."""
        odds = special.logit(stratified_levels(size, rng))
        futures, roots = self.plugin.quantile(odds[:, None])[:, 0], np.empty(size)
        step = max(1, BLOCK // self.problem.resample_rows())
        waiting, tried = np.arange(size), 0
        while waiting.size:
            if tried > 200 + 20 * (size - waiting.size):
                raise InferenceError(
                    "Hardly any resample had an estimate, so the bootstrap cannot work on these "
                    "data. Use method 'bayes'."
                )
            turn = waiting[:step]
            likelihood = self.problem.resampled_likelihood(self.estimate, turn.size, rng)
            sets = np.flatnonzero(likelihood.estimable)
            tried += turn.size
            if sets.size:
                roots[turn[sets]] = self._of_resamples(likelihood, sets, futures[turn[sets]])
                waiting = np.delete(waiting, sets)
        if 1 - size / tried > _FEW:
            warn(
                f"{tried - size:,} resamples ({1 - size / tried:.0%}) had no estimate, mostly for too "
                "few failures, and were redrawn. The bootstrap is unreliable with so little data: "
                "prefer method 'bayes'."
            )
        return roots
