"""Successes in a fixed number of independent trials."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.checks import ColumnLike
from bayespred.errors import DataError
from bayespred.numerics import Array, Params, Real, as_arrays
from bayespred.numerics.ops import Ops
from bayespred.numerics.sums import log_poisson, stirling
from bayespred.predictive import count_forms
from bayespred.predictive.discrete import CountPredictive
from bayespred.priors.domains import PROBABILITY
from bayespred.priors.parameterization import Parameterization, Transform
from bayespred.problems.counts.base import Conjugate, CountProblem, one_count
from bayespred.problems.counts.groups import BinomialGroups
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

    parameter, largest, domain = "p", 1.0, PROBABILITY

    def __init__(self, successes: int, trials: int) -> None:
        x, n = one_count(successes, "successes"), one_count(trials, "trials", least=1)
        if x > n:
            raise DataError(
                f"successes = {x:,} exceeds trials = {n:,}: give the successes first, then the trials."
            )
        super().__init__(x, n)

    @staticmethod
    def from_groups(successes: ColumnLike, trials: ColumnLike) -> BinomialGroups:
        """Groups, such as lots, whose chances differ: each one's is drawn from Beta(a, b).

        `Count(size)` is for a new group. The parameters are the mean chance `p` and the correlation
        `rho` = 1/(a + b + 1) of two trials in a group. The default prior is Jeffreys's on p, and
        uniform on √rho, to which the standard deviation of the chances is proportional.

        Args:
            successes: One count for each group.
            trials: One for each group, or one number for all.

        Examples:
            >>> import bayespred as bp
            >>> lots = bp.Binomial.from_groups([1, 0, 7, 2, 12, 3], 100)
            >>> lots.fit().predict(bp.Count(100)).upper(0.95) > 12
            True
        """
        return BinomialGroups(successes, trials)

    @property
    def successes(self) -> int:
        return self.x

    @property
    def trials(self) -> int:
        return int(self.n)

    def describe(self) -> str:
        return f"{self.x:,} success{'es' * (self.x != 1)} in {self.n:,} trial{'s' * (self.n != 1)}"

    def cells(self, count: Real, size: float) -> list[Real]:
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

    def _draw(self, value: float, rng: np.random.Generator, size: int | None = None) -> Real:
        return rng.binomial(int(self.n), value, size)

    def _loglik(self, value: Array) -> Array:
        x, n = np.array([self.x, self.n], float)
        return log_poisson(x, n * value) + log_poisson(n - x, n * (1 - value)) + stirling(n)

    @staticmethod
    def _pointwise(params: Params, data: Params, xp: Ops) -> Array:
        x, n, p = data["x"], data["n"], params["p"]
        ways = xp.gammaln(n + 1) - xp.gammaln(x + 1) - xp.gammaln(n - x + 1)
        # An empty cell must add nothing, even where p has rounded to 0 or 1.
        return (
            ways
            + x * xp.log(xp.where(x > 0, p, 1.0))
            + (n - x) * xp.log1p(-xp.where(x < n, p, 0.0))
        )

    def _objective(self, shape: float) -> Parameterization:
        a, b = self.x + shape, self.n - self.x + shape
        constants = {"shape": shape, "n": float(self.n), "mirrored": float(a > b)}
        start = np.array([self.n * np.log1p(min(a / b, b / a))])
        return Parameterization(
            _objective, start, np.sqrt(start + 1), as_arrays(constants), key="objective"
        )

    def _guess(self, shape: float) -> tuple[float, float]:
        a, b = self.x + shape, self.n - self.x + shape
        return np.log(a / b), np.sqrt(1 / a + 1 / b)


def _objective(u: Array, constants: Params, xp: Ops) -> tuple[Params, Real]:
    # The coordinate is close to the expected count of the rarer outcome, as for a Poisson rate.
    mean, log_slope = Transform(0).forward(u[0], xp)
    hazard, shape = mean / constants["n"], constants["shape"]
    rarer = -xp.expm1(-hazard)
    p = xp.where(constants["mirrored"] > 0, xp.exp(-hazard), rarer)
    return {"p": p}, (shape - 1) * xp.log(rarer) - shape * hazard + log_slope


class _Beta(Conjugate):
    def predictive(self, target: Target) -> CountPredictive:
        return count_forms.beta_binomial(self.problem.size_of(target), self.a, self.b)

    def _ppf(self, p: Array) -> Array:
        return special.betaincinv(self.a, self.b, p)
