"""Successes in a fixed number of independent trials."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import Array, Params
from bayespred.numerics.sums import log_poisson, stirling
from bayespred.predictive import count_forms
from bayespred.predictive.discrete import CountPredictive
from bayespred.priors import Belief
from bayespred.priors.parameterization import Parameterization, Transform
from bayespred.priors.start import start_on
from bayespred.problems.counts.base import Conjugate, CountProblem, one_count
from bayespred.targets import Target


class Binomial(CountProblem):
    """`successes` out of `trials`, each with the same chance `p`. The target is `Count(size)`.

    The default method is `bayes` under Jeffreys's prior Beta(½, ½), whose predictive is
    beta-binomial with shapes x + ½ and n − x + ½ (Tian, Nordman and Meeker, *Methods to Compute
    Prediction Intervals*, §7.2). `conservative` never covers less than its level.

    Examples:
        >>> import bayespred as bp
        >>> lot = bp.Binomial(20, 1000)
        >>> lot.fit("conservative").predict(bp.Count(500)).interval(0.95)
        Interval(lower=3, upper=19)
        >>> [round(end, 4) for end in lot.fit().credible("p", 0.95)]
        [0.0127, 0.0301]
    """

    parameter, largest = "p", 1.0

    def __init__(self, successes: int, trials: int) -> None:
        x, n = one_count(successes, "successes"), one_count(trials, "trials", least=1)
        if x > n:
            raise DataError(
                f"successes = {x:,} exceeds trials = {n:,}: give the successes first, then the trials."
            )
        super().__init__(x, n)

    @property
    def successes(self) -> int:
        return self.x

    @property
    def trials(self) -> int:
        return int(self.n)

    def describe(self) -> str:
        return f"{self.x:,} success{'es' * (self.x != 1)} in {self.n:,} trial{'s' * (self.n != 1)}"

    def cells(self, count: Any, size: float) -> list[Any]:
        return [count, size - count]

    def future_size(self, size: float) -> float:
        return float(checks.whole(size, "size, the number of new trials,", least=1, most=10**15))

    def conjugate(self, shapes: tuple[float, float]) -> Conjugate:
        return _Beta(self, self.x + shapes[0], self.n - self.x + shapes[1])

    def conjugate_shapes(
        self, name: str, arguments: dict[str, float]
    ) -> tuple[float, float] | None:
        if name not in ("beta", "uniform") or arguments["scale"] != 1:
            return None
        return arguments.get("a", 1.0), arguments.get("b", 1.0)

    def objective_shapes(self, shape: float) -> tuple[float, float]:
        return shape, shape

    def _draw(self, value: float, rng: np.random.Generator, size: int | None = None) -> Any:
        return rng.binomial(int(self.n), value, size)

    def _loglik(self, value: Array) -> Array:
        x, n = np.array([self.x, self.n], float)
        return log_poisson(x, n * value) + log_poisson(n - x, n * (1 - value)) + stirling(n)

    @staticmethod
    def _pointwise(params: Params, data: Mapping[str, Any], xp: Any) -> Any:
        x, n, p = data["x"], data["n"], params["p"]
        ways = xp.gammaln(n + 1) - xp.gammaln(x + 1) - xp.gammaln(n - x + 1)
        # An empty cell must add nothing, even where p has rounded to 0 or 1.
        return (
            ways
            + x * xp.log(xp.where(x > 0, p, 1.0))
            + (n - x) * xp.log1p(-xp.where(x < n, p, 0.0))
        )

    def _parameterize(self, belief: Belief | None, shape: float) -> Parameterization:
        a, b = self.x + shape, self.n - self.x + shape
        if belief is None:
            constants = {"shape": shape, "n": float(self.n), "mirrored": float(a > b)}
            start = np.array([self.n * np.log1p(min(a / b, b / a))])
            return Parameterization(
                _objective, start, np.sqrt(start + 1), constants, key="objective"
            )
        belief = belief.on_range(0, 1)
        median, (low, high) = float(belief.ppf(0.5)), belief.support()
        if not 0 < median < 1:
            raise DataError(
                f"p lies between 0 and 1, but half or more of its prior {belief!r} does not: use "
                "a beta distribution or bp.priors.between."
            )
        axis, error = Transform(max(low, 0), min(high, 1)), np.sqrt(a * b / (a + b) ** 3)
        start, scale = np.array([start_on(axis, a / (a + b), error, median)]).T
        return Parameterization(partial(_believed, belief, axis), start, scale, key=belief)


def _objective(u: Any, constants: Mapping[str, Any], xp: Any) -> tuple[Params, Any]:
    # The coordinate is close to the expected count of the rarer outcome, as for a Poisson rate.
    mean, log_slope = Transform(0).forward(u[0], xp)
    hazard, shape = mean / constants["n"], constants["shape"]
    rarer = -xp.expm1(-hazard)
    p = xp.where(constants["mirrored"] > 0, xp.exp(-hazard), rarer)
    return {"p": p}, (shape - 1) * xp.log(rarer) - shape * hazard + log_slope


def _believed(
    belief: Belief, axis: Transform, u: Any, constants: Mapping[str, Any], xp: Any
) -> tuple[Params, Any]:
    p, log_slope = axis.forward(u[0], xp)
    return {"p": p}, xp.prior_logpdf(belief, p) + log_slope


class _Beta(Conjugate):
    def predictive(self, target: Target) -> CountPredictive:
        return count_forms.beta_binomial(self.problem.size_of(target), self.a, self.b)

    def _ppf(self, p: Array) -> Array:
        return special.betaincinv(self.a, self.b, p)
