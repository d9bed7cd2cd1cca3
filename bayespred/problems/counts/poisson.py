"""Events at a constant rate over a known exposure."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import Array, Params, Real, as_arrays
from bayespred.numerics.ops import Ops
from bayespred.numerics.sums import log_poisson
from bayespred.predictive import count_forms
from bayespred.predictive.base import readable
from bayespred.predictive.discrete import CountPredictive
from bayespred.priors.domains import POSITIVE
from bayespred.priors.parameterization import Parameterization, Transform
from bayespred.problems.counts.base import Conjugate, CountProblem, one_count
from bayespred.targets import Target

#: The far tail of a count with a larger mean would pass the last exact floating-point integer.
_MAX_MEAN = 1e14


class Poisson(CountProblem):
    """`events` in an `exposure` such as hours or kilometres, at a constant `rate` per unit of it.

    The target is `Count(size)`. The default method is `bayes` under Jeffreys's prior rate^−½,
    whose predictive is negative binomial with size x + ½ and probability n/(n + m), for exposures
    n and m (Tian, Nordman and Meeker, *Methods to Compute Prediction Intervals*, §7.3).

    Examples:
        >>> import bayespred as bp
        >>> bp.Poisson(24, 5).fit().predict(bp.Count(4)).interval(0.95)
        Interval(lower=9, upper=32)
        >>> bp.Poisson(0, 2.5).fit("conservative").predict(bp.Count(10)).upper(0.975)
        16
    """

    parameter, largest, domain = "rate", np.inf, POSITIVE

    def __init__(self, events: int, exposure: float) -> None:
        super().__init__(one_count(events, "events"), checks.number(exposure, "exposure", above=0))

    @property
    def events(self) -> int:
        return self.x

    @property
    def exposure(self) -> float:
        return self.n

    def describe(self) -> str:
        return f"{self.x:,} event{'s' * (self.x != 1)} in an exposure of {readable(self.n)}"

    def why_not(self, method: str) -> str | None:
        return "it is defined for a binomial count only" if method == "wang" else None

    def cells(self, count: Real, size: float) -> list[Real]:
        return [count]

    def future_size(self, size: float) -> float:
        if (self.x + 1) * size / self.n > _MAX_MEAN:
            raise DataError(
                f"An exposure of {size:g} after {self.describe()} may hold over {_MAX_MEAN:.0e} events, "
                "which is the limit: check that both exposures are in the same unit."
            )
        return size

    def conjugate(self, shapes: tuple[float, float]) -> Conjugate:
        return _Gamma(self, self.x + shapes[0], self.n + shapes[1])

    def conjugate_shapes(
        self, name: str, arguments: dict[str, float]
    ) -> tuple[float, float] | None:
        if name == "chi2":
            return arguments["df"] / 2, 0.5 / arguments["scale"]
        if name in ("gamma", "erlang", "expon"):
            return arguments.get("a", 1.0), 1 / arguments["scale"]
        return None

    def objective_shapes(self, shape: float) -> tuple[float, float]:
        return shape, 0.0

    def _draw(self, value: float, rng: np.random.Generator, size: int | None = None) -> Real:
        return rng.poisson(self.n * value, size)

    def _loglik(self, value: Array) -> Array:
        return log_poisson(np.array(float(self.x)), self.n * value)

    @staticmethod
    def _pointwise(params: Params, data: Params, xp: Ops) -> Array:
        x, mean = data["x"], data["n"] * params["rate"]
        return x * xp.log(xp.where(x > 0, mean, 1.0)) - mean - xp.gammaln(x + 1)

    def _objective(self, shape: float) -> Parameterization:
        start, constants = np.array([self.x + shape]), {"shape": shape, "n": self.n}
        return Parameterization(
            _objective, start, np.sqrt(start + 1), as_arrays(constants), key="objective"
        )

    def _guess(self, shape: float) -> tuple[float, float]:
        return np.log((self.x + shape) / self.n), (self.x + shape) ** -0.5


def _objective(u: Array, constants: Params, xp: Ops) -> tuple[Params, Real]:
    # In the log of the rate, few events leave a wall on the right at which NUTS diverges.
    mean, log_slope = Transform(0).forward(u[0], xp)
    return {"rate": mean / constants["n"]}, (constants["shape"] - 1) * xp.log(mean) + log_slope


class _Gamma(Conjugate):
    def predictive(self, target: Target) -> CountPredictive:
        return count_forms.negative_binomial(self.a, self.problem.size_of(target) / self.b)

    def _ppf(self, p: Array) -> Array:
        return special.gammaincinv(self.a, p) / self.b
