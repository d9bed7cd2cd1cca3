"""A posterior by adaptive importance sampling, which checks itself."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from bayespred.errors import InferenceError, warn
from bayespred.methods.fit import DEFAULT_DRAWS, Draws, Fit
from bayespred.methods.quadrature import ACCEPTABLE, CDF_TOLERANCE, PosteriorFit, QuadratureFit
from bayespred.numerics import Params, quiet
from bayespred.numerics.importance import MAX_NEGLECTED, MAX_PARETO_K, MIN_EFFICIENCY, Run, Sampler
from bayespred.numerics.survey import falls_off
from bayespred.predictive import Predictive
from bayespred.predictive.averaged import Averaged
from bayespred.predictive.weights import Weights
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import HasPosterior
from bayespred.targets import Target

#: Beyond this, fitting the proposal's covariance takes more draws than NUTS needs.
MAX_DIMENSION = 60
#: A pair of runs that fails its checks teaches the proposal, and is then drawn anew, at these
#: multiples of the length asked for.
_LENGTHS = (1, 1, 2, 2, 4)
#: The two runs' cdfs may differ by this over the root of the number of draws: 0.05 by default,
#: at the median. Their average, which is used, is then within about half of that.
_AGREEMENT = 3.2
#: How many times the draws may be doubled for a target on which the runs disagree.
_DOUBLINGS = 3
_LEAST_RUN = 256
_STAND_IN_DRAWS = 16_384


class ImportanceFit(PosteriorFit):
    """Two independent runs from one fitted proposal, pooled.

    Attributes:
        doubt: Which check the draws failed, or None if they passed.
        fallback: Makes the fit that answers a target on which the runs disagree. Without one, such
            a target is answered with a warning.
    """

    backend = "importance"
    posterior: Posterior

    @quiet
    def __init__(
        self,
        problem: HasPosterior,
        method: str,
        posterior: Posterior,
        draws: int | None,
        seed: int,
        fallback: Callable[[], Fit] | None = None,
    ) -> None:
        super().__init__(problem, method, posterior, seed)
        if posterior.dimension > MAX_DIMENSION:
            raise InferenceError(
                f"Importance sampling handles up to {MAX_DIMENSION} parameters and this posterior "
                f"has {posterior.dimension}. Use backend='pymc'."
            )
        self._size, self.fallback = draws or DEFAULT_DRAWS, fallback
        self._run_size = _power_of_two(max(self._size / 2, _LEAST_RUN, posterior.dimension**2 * 2))
        rng = np.random.default_rng(seed)
        peaks = posterior.peaks(rng)
        round_size = _power_of_two(max(min(self._run_size, 1024), posterior.dimension**2 * 4))
        self._sampler = Sampler(posterior.log_density, peaks, round_size, rng)
        self._sampler.adapt()
        for attempt, length in enumerate(_LENGTHS, 1):
            self._pooled = Run.joined(
                [self._sampler.run(length * self._run_size) for _ in range(2)]
            )
            self.doubt = _doubt(self._pooled, self._sampler)
            if not self.doubt or attempt == len(_LENGTHS):
                break
            self._sampler.learn(self._pooled, grow=2)
        if not np.isfinite(self._pooled.weights).all():
            raise InferenceError("No draw has any posterior density. Use backend='pymc'.")
        if not falls_off(posterior.log_density, peaks[0]):
            self.doubt = "the posterior's tails are very heavy, and it may be improper"
        self.diagnostics |= {
            "draws": self._pooled.weights.size,
            "ess": self._pooled.effective_size,
            "pareto_k": self._pooled.pareto_k,
        }
        if self.doubt:
            self.diagnostics["failed check"] = self.doubt
        if (modes := sum(peak.is_mode for peak in peaks)) > 1:
            self.diagnostics["modes"] = modes

    def _weighted(self, run: Run) -> Draws:
        kept = run.weights > 0
        first = np.arange(kept.size) < kept.size // 2
        weights = Weights(run.weights[kept], first_run=first[kept])
        return Draws(self.posterior.params(run.points[:, kept]), weights)

    @cached_property
    @quiet
    def _draws(self) -> Draws:
        return self._weighted(self._pooled)

    def draws(self) -> Draws:
        return self._draws

    def _equal_draws(self, rng: np.random.Generator) -> Params:
        return self.draws().resampled(self._size, rng)

    def _longer(self, doublings: int) -> Run:
        """Two new and longer runs, which depend on the seed and not on what was asked before."""
        rng = np.random.default_rng([self.seed, doublings])
        size = self._pooled.weights.size // 2 << doublings
        return Run.joined([self._sampler.run(size, rng) for _ in range(2)])

    def _predictive(self, target: Target) -> Predictive:
        allowed = _AGREEMENT / np.sqrt(2 * self._run_size)
        for doublings in range(1 if self.doubt else _DOUBLINGS + 1):
            run = self._longer(doublings) if doublings else self._pooled
            draws = self._weighted(run) if doublings else self.draws()
            predictive = self.problem.law(target, draws.params).mix(draws.weights)
            gap = _gap_between_runs(predictive)
            if gap <= allowed and (self.doubt or run.efficiency >= MIN_EFFICIENCY):
                return predictive
        reason = (
            f"two runs of importance sampling disagree on the cdf of {target.describe()} "
            f"(by {gap:.2g}, with an effective size of {run.effective_size:,.0f})"
        )
        if self.fallback is None:
            warn(f"The prediction is unreliable: {reason}. Use backend='pymc', or more draws.")
            return predictive
        warn(f"NUTS answers this target instead, because {reason}.")
        self.diagnostics["fallback"] = f"NUTS for one target, because {reason}"
        return self.fallback()._predictive(target)


class StandInFit(ImportanceFit):
    """Takes the place of costly quadrature, for targets on which it meets the same tolerance."""

    def __init__(
        self, problem: HasPosterior, method: str, posterior: Posterior, draws: int | None, seed: int
    ) -> None:
        super().__init__(problem, method, posterior, max(draws or 0, _STAND_IN_DRAWS), seed)
        self._size = draws or DEFAULT_DRAWS
        self._quadrature = QuadratureFit(problem, method, posterior, draws, seed)

    def _predictive(self, target: Target) -> Predictive:
        predictive = self.problem.law(target, self.draws().params).mix(self.draws().weights)
        if _gap_between_runs(predictive) <= CDF_TOLERANCE[self.posterior.dimension]:
            return predictive
        try:
            integrates = self._quadrature.integrate() <= ACCEPTABLE
        except InferenceError:
            integrates = False
        return self._quadrature._predictive(target) if integrates else super()._predictive(target)


def _gap_between_runs(predictive: Predictive) -> float:
    return predictive.disagreement_of_runs() if isinstance(predictive, Averaged) else 0.0


def _doubt(run: Run, sampler: Sampler) -> str | None:
    if run.efficiency < MIN_EFFICIENCY:
        return f"its {run.weights.size:,} draws have an effective size of {run.effective_size:,.0f}"
    if not run.pareto_k <= MAX_PARETO_K:
        return f"its weights have a Pareto k of {run.pareto_k:.2f}, above {MAX_PARETO_K}"
    if (share := sampler.neglected(run)) > MAX_NEGLECTED:
        return f"about {share:.1%} of the posterior lies where its draws seldom reach"
    return None


def _power_of_two(least: float) -> int:
    return 1 << int(np.ceil(np.log2(least)))
