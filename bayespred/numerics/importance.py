"""Adaptive importance sampling of a density known only by its values.

The proposal starts as one Student t at each peak. It is refitted by EM to all the draws so far,
and gains components where it is too thin, so that it follows skewed and curved densities (Cappé
et al. 2008; Cornuet et al. 2012). Answers come from fresh draws, which took no part in that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayespred.numerics import Array
from bayespred.numerics.laplace import LogDensity, Peak
from bayespred.numerics.student_mixture import StudentMixture

#: Above this k̂, averages converge too slowly to trust (Vehtari et al. 2024).
MAX_PARETO_K = 0.7
#: The least effective size, as a share of the draws.
MIN_EFFICIENCY = 0.1
#: Adaptation stops at this share.
_GOOD_EFFICIENCY = 0.55
#: The share of the mass that may lie where the proposal is `_THIN` times too thin, and how many
#: times as wide the draws that measure it are spread.
MAX_NEGLECTED, _THIN, _WIDENING = 0.003, 30.0, 2.5
_ROUNDS, _EM_STEPS, _MAX_COMPONENTS = 10, 4, 14
#: Draws whose weight is this far below the largest, in logs, are left out of the answer.
_DEPTH = 20.0


@dataclass(frozen=True, eq=False)
class Run:
    """Points (d, n) from a proposal, with the log density and the log weight of each."""

    points: Array
    log_density: Array
    log_weights: Array

    @classmethod
    def joined(cls, runs: Sequence[Run]) -> Run:
        """Of runs from the same proposal."""
        parts = zip(*((r.points, r.log_density, r.log_weights) for r in runs), strict=True)
        return cls(*(np.concatenate(part, axis=-1) for part in parts))

    @cached_property
    def weights(self) -> Array:
        """They sum to 1, and are 0 where negligible."""
        relative = self.log_weights - self.log_weights.max()
        weights = np.where(relative > -_DEPTH, np.exp(relative), 0.0)
        return weights / weights.sum()

    @property
    def effective_size(self) -> float:
        return float(1 / (self.weights @ self.weights))

    @property
    def efficiency(self) -> float:
        return self.effective_size / self.weights.size

    @cached_property
    def pareto_k(self) -> float:
        return pareto_k(self.weights)


class Sampler:
    """Draws from a proposal that it fits to `log_density`, in rounds of `round_size` draws."""

    def __init__(
        self,
        log_density: LogDensity,
        peaks: Sequence[Peak],
        round_size: int,
        rng: np.random.Generator,
    ) -> None:
        self._log_density, self._round_size, self._rng = log_density, round_size, rng
        self._mixture, self._peaks = StudentMixture.at_peaks(peaks), len(peaks)
        self._proposal = self._mixture.guarded()
        self._past: list[tuple[StudentMixture, int]] = []
        #: All draws so far, weighted as draws from the mixture of all past proposals.
        self._pool = Run(np.empty((peaks[0].mode.size, 0)), np.empty(0), np.empty(0))
        self._log_intensity = np.empty(0)

    @property
    def components(self) -> int:
        return self._mixture.shares.size

    def run(self, size: int, rng: np.random.Generator | None = None) -> Run:
        """`size` fresh draws, a power of two."""
        return self._draw(self._proposal, size, rng or self._rng)

    def _draw(self, proposal: StudentMixture, size: int, rng: np.random.Generator) -> Run:
        points = proposal.sample(size, rng)
        density = self._log_density(points)
        return Run(points, density, density - proposal.log_density(points))

    def neglected(self, run: Run) -> float:
        """The share of the mass that lies where the proposal hardly ever draws.

        A run that misses such a place, as the mouth of a funnel, looks sound. So wider draws are
        sent there. They join the pool, and the next refit learns from them.
        """
        if self.components == 1:
            return 0.0
        wider = self._mixture.widened(_WIDENING)
        probe = self._draw(wider, 2 * self._round_size, self._rng)
        self._add_to_pool(probe, wider)
        size, both = run.log_weights.size, Run.joined([run, probe])
        log_total = np.logaddexp.reduce(run.log_weights) - np.log(size)
        own = self._proposal.log_density(both.points)
        intensity = np.logaddexp(
            np.log(size) + own, np.log(probe.log_weights.size) + wider.log_density(both.points)
        )
        thin = both.log_density - log_total - own > np.log(_THIN)
        mass = np.logaddexp.reduce(
            (both.log_density - log_total - intensity)[thin], initial=-np.inf
        )
        return float(np.exp(min(mass, 0)))

    def adapt(self) -> None:
        for done in range(_ROUNDS):
            run = self.run(self._round_size)
            good = run.efficiency >= _GOOD_EFFICIENCY and run.pareto_k <= MAX_PARETO_K
            self.learn(run, grow=0 if good else min(done + 1, 2))
            if good:
                return

    def learn(self, run: Run, grow: int) -> None:
        """Refit the proposal, given a run from it, with up to `grow` more components."""
        self._add_to_pool(run, self._proposal)
        points, density, weights = self._training_set()
        if weights.size <= len(points):
            return
        mixture = self._mixture.refitted(points, weights, self._peaks)
        if grow:
            # EM alone neglects the tails. Leaning towards the points that the proposal covers
            # worst moves the fit towards the least variance of the weights.
            excess = density - mixture.guarded().log_density(points)
            weights = weights * np.exp(np.minimum(excess - excess @ weights, 4))
            weights /= weights.sum()
        for _ in range(min(grow, _MAX_COMPONENTS - self.components)):
            # The point that adds most to the variance of the weights under the new proposal.
            harm = np.log(weights) + density - mixture.log_density(points)
            mixture = mixture.grown(points[:, harm.argmax()], points)
        for _ in range(_EM_STEPS if mixture.shares.size > 1 else 1):
            mixture = mixture.refitted(points, weights, self._peaks)
        self._mixture, self._proposal = mixture, mixture.guarded()

    def _add_to_pool(self, run: Run, proposal: StudentMixture) -> None:
        size, live = run.log_density.size, run.log_weights > run.log_weights.max() - 2 * _DEPTH
        fresh, old = run.points[:, live], self._pool.points
        self._past.append((proposal, size))
        at_old = np.logaddexp(self._log_intensity, np.log(size) + proposal.log_density(old))
        at_fresh = np.logaddexp.reduce([np.log(n) + q.log_density(fresh) for q, n in self._past])
        self._log_intensity = np.concatenate([at_old, at_fresh])
        density = np.concatenate([self._pool.log_density, run.log_density[live]])
        self._pool = Run(np.hstack([old, fresh]), density, density - self._log_intensity)

    def _training_set(self) -> tuple[Array, Array, Array]:
        """The pool's points, log densities and weights, thinned to about a round's worth."""
        pool = self._pool
        if not pool.log_weights.size:
            return pool.points, pool.log_density, pool.log_weights
        # Capping the largest weights keeps a few draws from collapsing a component.
        ranked = np.sort(pool.log_weights)
        cap = ranked[-min(len(pool.points) + 2, ranked.size)]
        weights = np.exp(np.minimum(pool.log_weights - cap, 0))
        least = weights.sum() / (1.5 * self._round_size)
        kept = weights > least * self._rng.random(weights.size)
        if weights.size <= self._round_size:
            kept, least = weights > 1e-9, 0.0
        weights = np.maximum(weights[kept], least)
        return pool.points[:, kept], pool.log_density[kept], weights / weights.sum()


def pareto_k(weights: Array) -> float:
    """The shape of a generalized Pareto distribution fitted to the largest weights.

    The estimate is Zhang and Stephens's (2009), drawn slightly towards 1/2 as in Vehtari et al.
    (2024). The weights have 1/k finite moments.
    """
    size = int(np.ceil(min(weights.size / 5, 3 * np.sqrt(weights.size))))
    largest = np.sort(weights)[-size - 1 :]
    excess = largest[1:] - largest[0]
    quartile = excess[int(size / 4 + 0.5) - 1]
    if not quartile > 0:
        return -np.inf if largest[0] > 0 and excess[-1] == 0 else np.inf
    grid = 30 + int(np.sqrt(size))
    rates = 1 / excess[-1] + (1 - np.sqrt(grid / (np.arange(grid) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    profile = size * (np.log(-rates / shapes) - shapes - 1)
    belief = np.exp(profile - profile.max())
    shape = np.log1p(-(rates @ belief / belief.sum()) * excess).mean()
    return float((size * shape + 5) / (size + 10))
