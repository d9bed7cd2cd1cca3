"""What the binomial and the Poisson share: a count x from a sample of size n."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import Ops
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.count_limits import RandomizedLimits
from bayespred.predictive.discrete import CountPredictive
from bayespred.predictive.single_count import SingleCount
from bayespred.predictive.weights import Weights
from bayespred.priors import Belief, Prior
from bayespred.priors.beliefs import ScipyBelief
from bayespred.priors.domains import Link
from bayespred.priors.parameterization import Coordinate, Parameterization, Transform, from_domains
from bayespred.priors.prior import PriorLike
from bayespred.problems.base import ParametricProblem
from bayespred.problems.generative import Axis, Generative, Guided, Outcome, Variable
from bayespred.problems.posterior import Posterior
from bayespred.targets import Target
from bayespred.targets.count import Count

if TYPE_CHECKING:
    from bayespred.methods.fit import Fit

#: Up to this m/n the plug-in spread is within 5% of the right one, sqrt(1 + m/n) times as wide.
SMALL_FUTURE = 0.1
_NORMAL_FUTURE = ("nelson", "joint", "wang", "lr")
#: The textbook rule for the least expected count that is near enough to normal.
_NEARLY_NORMAL = 5
#: With more likely values of x than this, coverage is simulated.
MAX_OUTCOMES = 5000

#: Each objective prior's shape. With one parameter, all the variants of Jeffreys's rule agree.
_SHAPES = {"jeffreys": 0.5, "flat": 1.0, "modified_jeffreys": 0.5, "matched": 0.5}


def one_count(value: int, name: str, least: int = 0) -> int:
    if np.ndim(value):
        raise DataError(
            f"{name} must be one number; got {np.size(value)}. Pass the total if the rows share "
            "one rate, or use Binomial.from_groups or Recurrent.from_counts if they may not."
        )
    return checks.whole(value, name, least=least)


class CountProblem(ParametricProblem):
    """The methods see x, n and `cells`, and need not know which of the two distributions it is."""

    #: The parameter's name, the largest value that it can take, and its domain.
    parameter: ClassVar[str]
    largest: ClassVar[float]
    domain: ClassVar[Link]

    def __init__(self, x: int, n: float) -> None:
        self.x, self.n = x, n

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and (self.x, self.n) == (other.x, other.n)

    def __hash__(self) -> int:
        return hash((self.x, self.n))

    @abstractmethod
    def cells(self, count: Real, size: float) -> list[Real]:
        """A count as the Poisson counts whose likelihood it shares: itself, and any failures."""

    @abstractmethod
    def conjugate(self, shapes: tuple[float, float]) -> Conjugate:
        """The posterior under the beta prior with these shapes, or the gamma with this shape and rate."""

    @abstractmethod
    def conjugate_shapes(
        self, name: str, arguments: dict[str, float]
    ) -> tuple[float, float] | None:
        """Those two numbers for a SciPy distribution at location 0; None if it is not conjugate."""

    @abstractmethod
    def objective_shapes(self, shape: float) -> tuple[float, float]: ...

    @abstractmethod
    def future_size(self, size: float) -> float:
        """Validate the size of the target."""

    @abstractmethod
    def _draw(self, value: float, rng: np.random.Generator, size: int | None = None) -> Real: ...

    @abstractmethod
    def _loglik(self, value: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def _pointwise(params: Params, data: Params, xp: Ops) -> Array: ...

    @abstractmethod
    def _objective(self, shape: float) -> Parameterization:
        """Coordinates under the objective prior of this shape, chosen so that NUTS does not diverge."""

    @abstractmethod
    def _guess(self, shape: float) -> tuple[float, float]:
        """The parameter's estimate and standard error, on the scale of its domain's link."""

    @property
    def extreme(self) -> bool:
        """Whether the estimate lies on the boundary."""
        return 0 in self.cells(self.x, self.n)

    def ceiling(self, size: float) -> float:
        return size * self.largest

    def moved_in(self, count: Real, size: float) -> Array:
        """The continuity correction: a count at either extreme moves inwards by ½."""
        return np.clip(count, 0.5, self.ceiling(size) - 0.5)

    def size_of(self, target: Target) -> float:
        if not isinstance(target, Count):
            raise self.unsupported(target, "Count(size)")
        return self.future_size(target.size)

    def default_target(self) -> Target:
        return Count(1)

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        value = self.x / self.n
        return {self.parameter: value}, float(self._loglik(np.array(value)))

    def estimate(self) -> dict[str, float]:
        if self.extreme:
            raise InferenceError(
                f"With {self.describe()} the estimate of {self.parameter} is {self.x / self.n:g}, "
                "which makes the future look certain, so plugin, direct and calibration are "
                "degenerate. Use method 'bayes' or 'conservative'."
            )
        return super().estimate()

    def read_truth(self, truth: object) -> dict[str, float]:
        bare = isinstance(truth, int | float | np.number)
        return super().read_truth({self.parameter: truth} if bare else truth)

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        if list(given) != [self.parameter]:
            raise DataError(
                f"{type(self).__name__} has the one parameter {self.parameter!r}; got {list(given)}."
            )
        value = checks.number(given[self.parameter], self.parameter, least=0)
        if value > self.largest or value * self.n > checks.MAX_COUNT:
            most = min(self.largest, checks.MAX_COUNT / self.n)
            raise DataError(f"{self.parameter} must be at most {most:g}; got {value:g}.")
        return {self.parameter: value}

    def quantity(self, name: str, params: Params) -> Array:
        return super().quantity(self.parameter if name == "mean" else name, params)

    def law(self, target: Target, params: Params, state: Params | None = None) -> SingleCount:
        size = self.size_of(target)
        return SingleCount.with_means(size * params[self.parameter], self.ceiling(size))

    def _with_count(self, x: float) -> Self:
        twin = type(self).__new__(type(self))
        CountProblem.__init__(twin, int(x), self.n)
        return twin

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Self:
        return self._with_count(int(self._draw(truth[self.parameter], rng)))

    def true_predictive(self, target: Target, truth: dict[str, float]) -> Predictive:
        if not isinstance(target, Count):
            return super().true_predictive(target, truth)
        size = self.size_of(target)
        return _known(size * truth[self.parameter], self.ceiling(size))

    def outcomes(self, truth: dict[str, float]) -> list[tuple[Self, float]] | None:
        """Every x with its probability, but for two tails of 1e-12 or less."""
        count = _known(self.n * truth[self.parameter], self.ceiling(self.n))
        low, high = count.ppf([1e-13, 1 - 1e-13])
        if high - low > MAX_OUTCOMES:
            return None
        values = np.arange(low, high + 1)
        masses = count.pmf(values)
        return [(self._with_count(x), mass) for x, mass in zip(values, masses, strict=True) if mass]

    def score(
        self, fit: Fit, target: Target, truth: dict[str, float], level: float
    ) -> tuple[float, ...] | None:
        """Randomized bounds are scored on average over their random number."""
        if not (isinstance(target, Count) and target.randomized):
            return None
        limits = fit.predict(target)
        assert isinstance(limits, RandomizedLimits)
        lower, upper, share = limits.alternatives(level)
        below, within = self.true_predictive(target, truth).cdf([lower - 1, upper]) @ share
        return within - below, 1 - below, within, (upper - lower) @ share

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        x = np.asarray(self._draw(truth[self.parameter], rng, size))
        return {self.parameter: x / self.n}, np.array(self.cells(x, self.n)).min(axis=0) > 0, {}

    def resample_rows(self) -> int:
        return 1

    def _read_prior(self, prior: Prior) -> tuple[Belief | None, float]:
        if len(prior.beliefs) > 1 or set(prior.beliefs) - {"", self.parameter}:
            raise DataError(
                f"{type(self).__name__} takes a prior on {self.parameter!r} alone; got one on "
                f"{', '.join(map(repr, prior.beliefs))}."
            )
        shape = _SHAPES[checks.choice(prior.name or "jeffreys", "prior", _SHAPES)]
        return next(iter(prior.beliefs.values()), None), shape

    def posterior(self, prior: Prior) -> Posterior:
        name, (belief, shape) = self.parameter, self._read_prior(prior)
        return Posterior(
            self._objective(shape)
            if belief is None
            else from_domains({name: self.domain}, {name: belief}, {name: self._guess(shape)}),
            replace(prior, name=prior.name or "jeffreys"),
            loglik=self._loglik_of,
            pointwise=self._pointwise,
            data=self._symbolic_data,
            derived=self.derived,
            rows=1,
            key=("count", self.parameter),
        )

    def generative(self, prior: Prior, grouped: bool | None) -> Generative:
        name, (belief, shape) = self.parameter, self._read_prior(prior)
        axis: Axis = ExpectedCount(self.n, self.largest == 1, self.x > self.n / 2)
        if belief is not None:
            stated = Coordinate.of(belief, name, self.domain)
            belief = stated.belief
            axis = Guided(self.domain, stated.transform) if stated.transform.bounded else axis
        elif self.largest == 1:
            from scipy.stats import beta

            belief = ScipyBelief(beta(shape, shape))
        outcome = Outcome(
            type(self).__name__,
            "sample",
            np.array([self.x], np.int64),
            {"n": np.array([float(self.n)])},
            lambda x, values, data, xp: self._log_density(x, values, data["n"], xp),
            lambda values, data, size, rng: self._draw_at(data["n"], values[name], rng),
        )
        return Generative(
            self.posterior(prior),
            [Variable(name, self.domain, belief, axis)],
            params=lambda values, xp: values,
            locate=dict,
            log_improper=lambda values, xp: (shape - 1) * xp.log(values[name]),
            outcome=outcome,
        )

    def _log_density(self, x: Array, params: Params, n: Array, xp: Ops) -> Array:
        terms = self._pointwise(params, {"x": xp.maximum(x, np.float64(0)), "n": n}, xp)
        return xp.where((x < 0) | (x > n * self.largest), -np.inf, terms)

    def _draw_at(self, n: Array, value: Array, rng: np.random.Generator) -> Array:
        if self.largest == 1:
            return rng.binomial(n.astype(np.int64), value)
        return rng.poisson(n * value)

    def _loglik_of(self, params: Params) -> Array:
        return self._loglik(params[self.parameter])

    def _symbolic_data(self) -> dict[str, Array]:
        return {"x": np.array([float(self.x)]), "n": np.array([float(self.n)])}

    def closed_form(self, prior: Prior) -> Conjugate | None:
        belief, shape = self._read_prior(prior)
        if belief is None:
            return self.conjugate(self.objective_shapes(shape))
        if not isinstance(belief, ScipyBelief) or belief.arguments()["loc"] != 0:
            return None
        shapes = self.conjugate_shapes(belief.frozen.dist.name, belief.arguments())
        return shapes and self.conjugate(shapes)

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        if method == "conservative":
            return "conservative"
        size = self.size_of(target)
        too_far = method == "plugin" and size > SMALL_FUTURE * self.n
        # More data do not make a small future count normal, and these limits take it to be so.
        future = min(self.cells(size * self.x / self.n, size))
        too_few = method in _NORMAL_FUTURE and future < _NEARLY_NORMAL
        degenerate = method == "faulkenberry" and self.extreme
        return "none" if prior.informative or too_far or too_few or degenerate else "asymptotic"

    def key_quantities(self) -> tuple[str, ...]:
        return (self.parameter,)

    def default_priors(self) -> dict[str, PriorLike]:
        return {"jeffreys": "jeffreys", "flat": "flat"}


@dataclass(frozen=True)
class ExpectedCount:
    """An axis that is the expected count when that is large, and its log when it is small.

    In the log alone, few events leave a wall at which NUTS diverges. For trials it is the count of
    the rarer outcome, which is the failures if `mirrored`.
    """

    n: float
    trials: bool
    mirrored: bool

    def forward(self, z: Array, earlier: Params, xp: Ops) -> tuple[Array, Real]:
        mean, log_slope = Transform(0).forward(z, xp)
        rate = mean / self.n
        if not self.trials:
            return rate, log_slope
        return xp.exp(-rate) if self.mirrored else -xp.expm1(-rate), log_slope - rate

    def inverse(self, value: Array, earlier: Params, xp: Ops) -> Array:
        if self.trials:
            value = -xp.log(value) if self.mirrored else -xp.log1p(-value)
        return Transform(0).inverse(self.n * value, xp)


@dataclass(frozen=True)
class Conjugate(ABC):
    """A beta posterior with shapes a and b, or a gamma one with shape a and rate b."""

    problem: CountProblem
    a: float
    b: float

    @abstractmethod
    def predictive(self, target: Target) -> CountPredictive: ...

    @abstractmethod
    def _ppf(self, p: Array) -> Array: ...

    def quantiles(self, quantity: str, p: Array) -> Array:
        return self.problem.quantity(quantity, {self.problem.parameter: self._ppf(p)})

    def sample(self, size: int, rng: np.random.Generator) -> Params:
        return {self.problem.parameter: self._ppf(rng.random(size))}


@lru_cache(maxsize=8)
def _known(mean: float, ceiling: float) -> CountPredictive:
    """Every data set of a study shares this distribution."""
    return SingleCount.with_means(np.array([mean]), ceiling).mix(Weights.equal(1))
