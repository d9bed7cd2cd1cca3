"""The interface of every prediction."""

from __future__ import annotations

import copy
import html
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bayespred import _seam, checks
from bayespred._pickling import Picklable
from bayespred.errors import BayespredError, DataError, InferenceError, collecting_warnings, warn
from bayespred.numerics import Array, Seed, quiet
from bayespred.predictive.highest_density import densest, most_probable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Guarantee = Literal["exact", "conservative", "asymptotic", "backtested", "none"]

GUARANTEES: dict[str, str] = {
    "exact": "covers at the stated level, whatever the parameters",
    "conservative": "covers at the stated level or more, whatever the parameters",
    "asymptotic": "reaches the stated level, or more, as the data grow",
    "backtested": "covered at about the stated level in backtests on real data",
    "none": "no theory says that it covers at the stated level",
}


class Interval(NamedTuple):
    """A closed interval."""

    lower: float
    upper: float


def readable(value: float) -> str:
    """A number as it should appear in a sentence or a table."""
    if not np.isfinite(value):
        return str(value)
    if abs(value) >= 1e12:
        return f"{value:.4g}"
    return f"{value:,.0f}" if value == round(value) or abs(value) >= 1e4 else f"{value:,.5g}"


class Predictive(Picklable, ABC):
    """The distribution of what has not been seen yet. It reads like a frozen SciPy distribution.

    For draws θ with weights w, F(y) = Σ w G(y | θ), with G the target's cdf (Tian, Nordman and
    Meeker, *Methods to Compute Prediction Intervals*, eq. 7). Intervals are closed. For a count,
    the upper bound at level L is the least y with F(y) ≥ L, and the lower bound is the greatest y
    with F(y − 1) ≤ 1 − L.

    Attributes:
        guarantee: What theory says of this method's coverage for this problem, prior and target,
            given the family: `"exact"`, `"conservative"`, `"asymptotic"` or `"none"`. It is for
            one bound or an equal-tailed interval.
        method: The name of the method.
        description: What is predicted, in words.
        discrete: Whether the values are counts.
        at_risk: For failures and their cost, how many units in service are taken to be at risk.

    Examples:
        >>> import bayespred as bp
        >>> life = bp.Sample([1.0] * 10, "exponential").fit().predict()
        >>> round(life.upper(0.99), 2), life.guarantee
        (5.85, 'exact')
    """

    guarantee: Guarantee = "none"
    method: str = ""
    description: str = "the target"
    discrete: bool = False
    at_risk: int | None = None
    #: Moments exist only below this order, whatever a finite set of draws suggests.
    finite_moments: float = np.inf
    #: Tail probabilities below this are beyond what the draws can resolve.
    resolution: float = 0.0
    #: No value lies below this.
    floor: float = -np.inf

    def labelled(self, **attributes: object) -> Self:
        """A copy with these attributes set."""
        twin = copy.copy(self)
        vars(twin).update(attributes)
        return twin

    # Subclasses implement these on one-dimensional arrays.

    @abstractmethod
    def _ppf(self, p: Array) -> Array:
        """Quantiles at 0 < p < 1."""

    def _cdf(self, y: Array) -> Array:
        raise self._limits_only("cdf")

    def _sf(self, y: Array) -> Array:
        return 1 - self._cdf(y)

    def _density(self, y: Array) -> Array:
        raise self._limits_only("density")

    def _moment(self, order: int, about: float = 0.0) -> float:
        """E (Y − about)^order."""
        raise self._limits_only("moments")

    def _cdf_error(self, y: Array) -> Array:
        """The standard error of `_cdf`, from Monte Carlo or quadrature."""
        return np.zeros(y.shape)

    def _slope(self, ends: Array) -> Array:
        """The cdf's slope at the two ends of an interval."""
        return self._density(ends)

    def _lower(self, tail: float) -> float:
        """The lower bound that leaves `tail` below it."""
        return self._ppf(np.array([tail]))[0]

    def _upper(self, tail: float) -> float:
        return self._ppf(np.array([1 - tail]))[0]

    def _equal_tailed(self, tail: float) -> tuple[float, float]:
        lower, upper = self._ppf(np.array([tail, 1 - tail]))
        return lower, upper

    def _shortest(self, level: float) -> tuple[float, float]:
        raise self._limits_only("shortest interval")

    def _mode(self) -> float:
        raise self._limits_only("mode")

    def _rvs(self, size: int, rng: np.random.Generator) -> Array:
        self._cdf(np.zeros(1))
        return self._ppf(rng.random(size))

    def _kinds(self) -> dict[str, Callable[[float], tuple[float, float]]]:
        """The kinds of two-sided interval on offer, each a function of the level."""
        return {
            "equal-tailed": lambda level: self._equal_tailed((1 - level) / 2),
            "shortest": self._shortest,
        }

    def _limits_only(self, what: str) -> InferenceError:
        return InferenceError(
            f"Method {self.method!r} gives only limits for {self.description}, so it has no "
            f"{what}. Use interval, lower or upper, or a method with a full distribution."
        )

    @quiet
    def cdf(self, y: ArrayLike) -> Any:
        """P(Y ≤ y)."""
        return _elementwise(lambda values: np.clip(self._cdf(values), 0, 1), y)

    @quiet
    def sf(self, y: ArrayLike) -> Any:
        """P(Y > y)."""
        return _elementwise(lambda values: np.clip(self._sf(values), 0, 1), y)

    @quiet
    def pdf(self, y: ArrayLike) -> Any:
        """The density of a continuous target."""
        density = _elementwise(self._density, y)
        if self.discrete:
            raise DataError(f"{self.description} is a count and has no density: use pmf.")
        return density

    @quiet
    def pmf(self, y: ArrayLike) -> Any:
        """P(Y = y) for a count."""
        mass = _elementwise(self._density, y)
        if not self.discrete:
            raise DataError(f"{self.description} is continuous: use pdf.")
        return mass

    @quiet
    def ppf(self, p: ArrayLike) -> Any:
        """The least y with P(Y ≤ y) ≥ p."""
        given = _numbers(p)
        if not ((given >= 0) & (given <= 1)).all():
            checks.level(given[~((given >= 0) & (given <= 1))].flat[0], "p")

        def quantiles(p: Array) -> Array:
            inside = (p > 0) & (p < 1)
            result = np.where(p == 0, *self.support())
            if inside.any():
                self._check_resolved(np.minimum(p, 1 - p)[inside].min())
                result[inside] = self._ppf(p[inside])
            return result

        return _elementwise(quantiles, given)

    def support(self) -> tuple[float, float]:
        """Bounds on the possible values."""
        return self.floor, np.inf

    @quiet
    def interval(self, level: float = 0.95, kind: str = "equal-tailed") -> Interval:
        """The two-sided interval: `"equal-tailed"`, `"shortest"`, or for method `lr` also `"lr"`."""
        level, kinds = checks.level(level), self._kinds()
        limits = kinds[checks.choice(kind, "kind", kinds)]
        self._check_resolved((1 - level) / 2)
        return Interval(*map(self._limit, limits(level)))

    @quiet
    def highest_density(self, level: float = 0.95) -> list[Interval]:
        """The smallest set with probability `level`, as disjoint intervals in rising order.

        It is {y: f(y) ≥ c} for the largest c that gives it that probability (Olive, *Prediction
        Intervals and Prediction Regions*). With one mode it is the shortest interval.

        Examples:
            >>> import numpy as np
            >>> from bayespred.predictive.discrete import TabulatedCount
            >>> TabulatedCount(0, np.array([0.3, 0.2, 0.02, 0.03, 0.45])).highest_density(0.9)
            [Interval(lower=0, upper=1), Interval(lower=4, upper=4)]
        """
        level = checks.level(level)
        self._density(np.zeros(1))
        self._check_resolved((1 - level) / 2)
        if self.discrete:
            low, high = self._ppf(np.array([(1 - level) * 1e-4, 1 - (1 - level) * 1e-4]))
            values = np.arange(
                low, low + checks.whole(high - low, "The count's range", most=5 * 10**7) + 1
            )
            pieces = most_probable(values, self._density(values), level)
        else:
            pieces = densest(self, level)
        return [Interval(*map(self._limit, ends)) for ends in pieces]

    @quiet
    def lower(self, level: float = 0.95) -> float:
        """The bound that the target is at or above with probability `level`."""
        return self._limit(self._lower(self._tail(level)))

    @quiet
    def upper(self, level: float = 0.95) -> float:
        """The bound that the target is at or below with probability `level`."""
        return self._limit(self._upper(self._tail(level)))

    @quiet
    def median(self) -> float:
        return self._limit(self._ppf(np.array([0.5]))[0])

    @quiet
    def mean(self) -> float:
        """The mean: `inf` or `nan` where it does not exist, as for most Bayes lifetimes."""
        if self.finite_moments <= 1:
            return np.inf if np.isfinite(self.floor) else np.nan
        return float(self._moment(1))

    @quiet
    def var(self) -> float:
        """The variance: `inf` or `nan` where it does not exist."""
        mean = self.mean()
        if self.finite_moments <= 2 or not np.isfinite(mean):
            return np.nan if np.isnan(mean) else np.inf
        return float(self._moment(2, about=mean))

    def std(self) -> float:
        return float(np.sqrt(self.var()))

    @quiet
    def mode(self) -> float:
        """The most probable value."""
        return self._limit(self._mode())

    def point(self, loss: str = "squared", *, under: float = 1.0, over: float = 1.0) -> float:
        """The prediction of least expected loss (Fredette 2004, §1.3.3).

        That is the mean for `"squared"` loss, the mode for `"all-or-nothing"`, and for
        `"linear"` loss the under/(under + over) quantile, where `under` and `over` are the costs
        per unit of predicting too little and too much.
        """
        loss = checks.choice(loss, "loss", ("squared", "linear", "all-or-nothing"))
        under, over = checks.number(under, "under", above=0), checks.number(over, "over", above=0)
        if loss == "linear":
            return self.upper(under / (under + over))
        if under != over:
            raise DataError(f"under and over apply to linear loss, not to {loss} loss.")
        return self.mean() if loss == "squared" else self.mode()

    @quiet
    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        seed: Seed = 0,
        *,
        random_state: Seed = None,
    ) -> Any:
        """Simulated future values. `random_state` is SciPy's name for `seed`."""
        shape = tuple(checks.whole(n, "size") for n in ([] if size is None else np.ravel(size)))
        rng = checks.generator(seed if random_state is None else random_state)
        values = self._rvs(checks.whole(np.prod(shape), "size", most=checks.MAX_DRAWS), rng)
        return (values.astype(np.int64) if self.discrete else values).reshape(shape)[()]

    @quiet
    def mc_error(self, level: float = 0.95) -> Interval:
        """The numerical standard error of each end of `interval(level)`, in the target's units.

        It is the error of the cdf there, divided by the density. It reflects the number of draws
        or quadrature nodes, not the amount of data, and is 0 for a closed form.
        """
        ends = np.array(self._equal_tailed((1 - checks.level(level)) / 2), float)
        error = self._cdf_error(ends)
        if error.any():
            error = np.where(error > 0, error / self._slope(ends), 0.0)
        return Interval(*error.tolist())

    @quiet
    def chances(self, lower: float, upper: float) -> tuple[float, float, float]:
        """P(lower ≤ Y ≤ upper), P(Y ≥ lower) and P(Y ≤ upper)."""
        # The lower limit may have a probability of its own, and the interval holds it.
        before = np.ceil(lower) - 1 if self.discrete else np.nextafter(lower, -np.inf)
        below, within = self._cdf(np.array([before, upper]))
        return max(0.0, within - below), 1 - below, within

    def plot(self, level: float = 0.95, *, kind: str = "density", ax: Axes | None = None) -> Axes:
        """Draw the `"density"` or `"cdf"` with the interval marked, and return the axes."""
        return _seam.plots().predictive(self, level, kind=kind, ax=ax)

    def _tail(self, level: float) -> float:
        tail = 1 - checks.level(level)
        self._check_resolved(min(tail, 1 - tail))
        return tail

    def _check_resolved(self, tail: float) -> None:
        if tail < self.resolution * (1 - 1e-9):
            warn(
                f"A tail probability of {tail:.2g} is beyond what these draws can resolve (about "
                f"{self.resolution:.2g}), so the limit is unreliable. Ask for more draws, or use "
                "method 'bayes' by quadrature."
            )

    def _limit(self, value: float) -> float:
        if np.isnan(value):
            raise InferenceError(
                f"Method {self.method!r} could not compute a limit for {self.description}: the "
                "data say too little about it. Try a lower level or a proper prior."
            )
        return int(value) if self.discrete and np.isfinite(value) else float(value)

    def _facts(self) -> dict[str, str]:
        facts = {"method": self.method}
        lines: dict[str, Callable[[], str]] = {
            "median": lambda: readable(self.median()),
            "95% interval": lambda: " to ".join(map(readable, self.interval(0.95))),
        }
        with collecting_warnings():
            for name, text in lines.items():
                try:
                    facts[name] = text()
                except BayespredError:
                    facts[name] = "not available"
        if self.at_risk is not None:
            facts["units at risk"] = readable(self.at_risk)
        return facts | {"guarantee": f"{self.guarantee} ({GUARANTEES[self.guarantee]})"}

    def __repr__(self) -> str:
        lines = [f"  {name:<13} {text}" for name, text in self._facts().items()]
        return "\n".join([f"Prediction of {self.description}", *lines])

    def _repr_html_(self) -> str:
        return html_facts(f"Prediction of {self.description}", self._facts())


def html_facts(title: str, facts: dict[str, str]) -> str:
    """A small two-column table for notebooks."""
    cell = '<{0} style="text-align:left">{1}</{0}>'
    rows = [
        f"<tr>{cell.format('th', html.escape(name))}{cell.format('td', html.escape(text))}</tr>"
        for name, text in facts.items()
    ]
    return f"<div><strong>{html.escape(title)}</strong><table>{''.join(rows)}</table></div>"


def _numbers(x: ArrayLike) -> Array:
    try:
        return np.asarray(x, float)
    except (TypeError, ValueError):
        raise DataError(f"Expected a number or an array of numbers; got {x!r}.") from None


def _elementwise(function: Callable[[Array], Array], x: ArrayLike) -> Any:
    given = _numbers(x)
    result, known = np.full(given.shape, np.nan), ~np.isnan(given)
    if known.any():
        result[known] = function(given[known])
    return result if given.ndim else float(result)
