"""The residual and block bootstraps for a series, which do not take its errors as normal (Review §8)."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np

from bayespred import checks
from bayespred.errors import InferenceError, warn
from bayespred.methods.fit import Draws, Fit
from bayespred.methods.registry import Implementation
from bayespred.methods.resampling import Resamples, collect
from bayespred.numerics import Array, Params, as_arrays, one_draw
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.simulated import Simulated
from bayespred.problems.protocols import Estimable
from bayespred.targets import Target


@runtime_checkable
class Series(Estimable, Protocol):
    """A series that is a linear filter of its own one-step errors, as any ARMA series is."""

    def residuals(self) -> Array:
        """The one-step errors at the estimate, in time order, each over its standard deviation."""

    def refit_from(self, truth: dict[str, float], errors: Array) -> tuple[Params, Array]:
        """Fit the series that standardized `errors` (time, series) drive: estimates, and which exist."""

    def point_forecast(self, target: Target, params: Params) -> tuple[Array, Array]:
        """Each draw's forecast from the observed series, and its standard error."""

    def error_weights(self, target: Target, params: dict[str, float]) -> Array:
        """What each standardized error still to come adds to the target, the earliest first."""


def block_places(n: int, length: int, block: int, size: int, rng: np.random.Generator) -> Array:
    """Indices (length, size) in runs of `block`. Runs wrap round, so all n are equally likely."""
    starts = rng.integers(n, size=(-(-length // block), size))
    steps = np.arange(length)
    return (starts[steps // block] + (steps % block)[:, None]) % n


class SeriesBootstrapFit(Fit):
    """Y = ŷ + s·T, with T = (Y* − ŷ*)/s* the studentized error of a resample's forecast.

    Every resample forecasts from the observed last values, and its future continues from them.
    """

    problem: Series

    def __init__(
        self, problem: Series, method: str, block: int, draws: int | None, seed: int
    ) -> None:
        errors = problem.residuals()
        self.problem, self._errors, self._block = problem, errors - errors.mean(), block
        self._resamples: Resamples = collect(
            self._refit, problem.estimate(), errors.size, draws, seed
        )
        blocks = {"block_length": block} if method == "block" else {}
        super().__init__(problem, method, self._resamples.diagnostics() | blocks)
        self.seed = seed

    def _refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        n = self._errors.size
        places = block_places(n, n, self._block, size, rng)
        return *self.problem.refit_from(truth, self._errors[places]), {}

    def _future_errors(self, weights: Array) -> Array:
        rng, n = np.random.default_rng([self.seed, 1]), self._errors.size
        size, total = self._resamples.size, np.zeros(self._resamples.size)
        # A future in one piece keeps all the dependence between its errors.
        block = 1 if self._block == 1 else max(self._block, min(weights.size, n // 4))
        for start in range(0, weights.size, block):
            part = weights[start : start + block]
            total += part @ self._errors[block_places(n, part.size, block, size, rng)]
        return total

    def _predictive(self, target: Target) -> Predictive:
        problem, resamples = self.problem, self._resamples
        centre, spread = problem.point_forecast(target, one_draw(resamples.estimate))
        centres, spreads = problem.point_forecast(target, resamples.params)
        futures = centre + self._future_errors(problem.error_weights(target, resamples.estimate))
        return _FromResiduals(centre + spread * (futures - centres) / spreads, self._errors.size)

    def _guarantee(self, target: Target) -> Guarantee:
        return "asymptotic"

    def draws(self) -> Draws:
        return Draws.equal(as_arrays(self._resamples.params))


class _FromResiduals(Simulated):
    def __init__(self, values: Array, residuals: int) -> None:
        super().__init__(values)
        self._residuals = residuals

    def _check_resolved(self, tail: float) -> None:
        super()._check_resolved(tail)
        if tail * (self._residuals + 1) < 1 - 1e-9:
            warn(
                f"{self._residuals:,} residuals say next to nothing of a tail probability of "
                f"{tail:.2g}, so this limit covers too little. Lower the level, or use method 'bayes'."
            )


def residual(problem: Series, *, draws: int | None, seed: int) -> Fit:
    """The errors are independent, with any distribution."""
    return SeriesBootstrapFit(problem, "residual", 1, draws, seed)


def block(problem: Series, *, draws: int | None, seed: int, block_length: int | None = None) -> Fit:
    """The errors may depend on one another over `block_length` steps, by default n^(1/3)."""
    n = problem.residuals().size
    if block_length is None:
        block_length = max(2, round(n ** (1 / 3)))
    length = checks.whole(block_length, "block_length", least=1)
    if length > n // 2:
        raise InferenceError(
            f"Blocks of {length:,} leave {n:,} values next to no room to vary: give a block_length "
            f"of at most {n // 2:,}."
        )
    return SeriesBootstrapFit(problem, "block", length, draws, seed)


METHODS = (Implementation("residual", Series, residual), Implementation("block", Series, block))
