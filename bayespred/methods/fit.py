"""The result of applying a method to a problem."""

from __future__ import annotations

import copy
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayespred import _seam, checks
from bayespred._pickling import Picklable
from bayespred.errors import DataError, InferenceError, collecting_warnings, or_nan, warn
from bayespred.methods.by_unit import by_unit
from bayespred.methods.credible_region import credible_region
from bayespred.methods.drift import PATHS, RULE, Futures, can_drift
from bayespred.methods.model_check import ModelCheck
from bayespred.numerics import Array, Params, Real, draw_count, quiet, take
from bayespred.predictive import Interval, Predictive
from bayespred.predictive.base import Guarantee, html_facts, readable
from bayespred.predictive.drift import Drift, DriftRule
from bayespred.predictive.laws import Law
from bayespred.predictive.region import Region
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.base import Problem
from bayespred.problems.history import HasHistory, evenly
from bayespred.problems.posterior import Posterior, variable_name
from bayespred.problems.protocols import Fittable, HasPopulation
from bayespred.targets import Next, Target
from bayespred.targets.groups import Population, Tolerance
from bayespred.targets.values import At, Label

Quantity = str | Callable[..., ArrayLike]
Quantities = Quantity | Iterable[Quantity] | Mapping[str, Quantity] | None

CHAINS = 4
DEFAULT_DRAWS = 4000


@dataclass(frozen=True)
class Draws:
    """Weighted values of the parameters."""

    params: Params
    weights: Weights

    @classmethod
    def equal(cls, params: Params) -> Draws:
        return cls(params, Weights.equal(draw_count(params)))

    def resampled(self, size: int, rng: np.random.Generator) -> Params:
        """`size` equally weighted draws in random order, by systematic resampling."""
        levels = (np.arange(size) + rng.random()) / size
        chosen = np.searchsorted(np.cumsum(self.weights.values)[:-1], levels)
        return take(self.params, rng.permutation(chosen))


class Fit(Picklable, ABC):
    """A method's view of the data, from which predictions and credible intervals follow.

    Attributes:
        problem: What was fitted.
        method: The method's name.
        prior: The prior, for `bayes`.
        backend: How a posterior was computed: `"exact"`, `"quadrature"`, `"importance"` or
            `"pymc"`.
        drift: Whether `Failures`, `Events` and their `Cost` allow for drift.
        diagnostics: The method's checks on itself, such as R-hat or the share of resamples redrawn.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([9.1, 10.4, 9.8, 11.0, 10.2], "normal").fit("bayes")
        >>> [round(end, 2) for end in fit.credible("mean", 0.95)]
        [9.22, 10.98]
        >>> [round(end, 2) for end in fit.predict().interval(0.95)]
        [7.95, 12.25]
    """

    problem: Fittable
    prior: Prior = Prior()
    backend: str | None = None
    seed: int = 0
    #: The posterior whose pointwise log-likelihood `to_arviz` reports, if any.
    posterior: Posterior | None = None
    _futures: Futures | None = None

    def __init__(
        self, problem: Fittable, method: str, diagnostics: Mapping[str, object] | None = None
    ) -> None:
        self.problem, self.method, self.diagnostics = problem, method, dict(diagnostics or {})

    @abstractmethod
    def _predictive(self, target: Target) -> Predictive: ...

    def _whole(self, target: Target) -> Predictive | None:
        """A method's own answer for a target that would otherwise be put together from others."""
        return None

    def _guarantee(self, target: Target) -> Guarantee:
        return self.problem.guarantee(self.method, target, self.prior)

    def _finite_moments(self, target: Target) -> float:
        """Where the method's true predictive has heavier tails than its finite draws show."""
        return np.inf

    def draws(self) -> Draws:
        """The weighted parameter values that stand for this fit's uncertainty."""
        raise InferenceError(
            f"Method {self.method!r} has no distribution for the parameters, so it gives no "
            "credible intervals or draws. Use a method such as 'bayes'."
        )

    def _population_draws(self) -> Draws:
        """The draws for tolerance limits, whose search evaluates all of them many times."""
        return self.draws()

    def _equal_draws(self, rng: np.random.Generator) -> Params:
        draws = self.draws()
        return (
            draws.params
            if np.ptp(draws.weights.values) == 0
            else draws.resampled(DEFAULT_DRAWS, rng)
        )

    def _mixed_draws(self) -> Draws:
        """The values of the parameters over which a prediction averages its law."""
        return self.draws()

    def _drifting_law(self, target: Target, params: Params, drift: Drift) -> Law:
        assert isinstance(self.problem, HasHistory)
        return self.problem.drifting_law(target, params, drift)

    @property
    def drift(self) -> bool:
        return self._futures is not None

    @quiet
    def _with_drift(self, paths: int | None = None, rule: DriftRule | None = RULE) -> Self:
        """The same fit with drift; or without, if there is no `rule`."""
        check, twin = self._check, copy.copy(self)
        twin._futures = None
        if rule and check:
            draws, size = self._mixed_draws(), max(paths or 0, PATHS)
            twin._futures = Futures.of(
                check.history, draws.params, draws.weights.values, size, rule
            )
        return twin

    @cached_property
    def _even_draws(self) -> Draws:
        draws = self._mixed_draws()
        return Draws.equal(take(draws.params, evenly(np.cumsum(draws.weights.values), PATHS)))

    @cached_property
    def _check(self) -> ModelCheck | None:
        return ModelCheck(self.problem) if isinstance(self.problem, HasHistory) else None

    def _sample_stats(self) -> dict[str, Array]:
        return {}

    @quiet
    def predict(self, target: Target | None = None) -> Predictive:
        """The predictive distribution of `target`; by default, of the problem's usual one."""

        def answer(target: Target) -> Predictive:
            drifts = self._futures and can_drift(target)
            if isinstance(self.problem, Problem) and self.problem.draws_effects and not drifts:
                law = self.problem.law(target, self._even_draws.params)
                return labelled(target, law.mix(self._even_draws.weights))
            if isinstance(target, Population):
                draws = self._population_draws()
                return labelled(target, self.problem.law(target, draws.params).mix(draws.weights))
            if (futures := self._futures) and can_drift(target):
                law = self._drifting_law(target, futures.params, futures.drift)
                # Plug-in ignores the error of its estimates, which drift does not make up for.
                earned = "none" if self.method == "plugin" else "backtested"
                return labelled(target, law.mix(futures.weights)).labelled(guarantee=earned)
            return labelled(target, self._predictive(target))

        def labelled(target: Target, predictive: Predictive) -> Predictive:
            return predictive.labelled(
                method=self.method,
                description=target.describe(),
                guarantee=self._guarantee(target),
                finite_moments=min(predictive.finite_moments, self._finite_moments(target)),
            )

        goal = self.problem.resolve_target(target)
        whole = self._whole(goal)
        predictive = goal.predict_with(answer) if whole is None else labelled(goal, whole)
        if self._check:
            self._check.warn(goal)
        units = self.problem.at_risk(goal) if isinstance(self.problem, Problem) else None
        return predictive if units is None else predictive.labelled(at_risk=units)

    def tolerance(
        self, content: float, level: float = 0.95, side: str = "both", *, at: At = None
    ) -> Interval:
        """Limits that hold the share `content` of the population, with confidence `level`.

        `side` is `"both"`, `"lower"` or `"upper"`; the open end is the end of the support. This is
        short for predicting `bp.Tolerance(content)`.
        """
        side = checks.choice(side, "side", ("both", "lower", "upper"))
        limits = self.predict(Tolerance(content, at=at))
        if side == "both":
            return limits.interval(level)
        if side == "lower":
            return Interval(limits.lower(level), np.inf)
        return Interval(limits.floor, limits.upper(level))

    def forecast(
        self, target: Target, horizons: Iterable[float], level: float = 0.95
    ) -> pd.DataFrame:
        """The target at each horizon: `lower`, `median`, `upper` and `mean`, indexed by horizon.

        Counts are cumulative from now. Each row's interval holds for that horizon on its own.
        """
        target, level = self.problem.resolve_target(target), checks.level(level)
        horizons = list(horizons) if isinstance(horizons, Iterable) else [horizons]
        rows = []
        with collecting_warnings() as cautions:
            for horizon in horizons:
                predictive = self.predict(target.at_horizon(horizon))
                lower, upper = predictive.interval(level)
                rows.append([lower, or_nan(predictive.median), upper, or_nan(predictive.mean)])
        for caution in cautions:
            warn(caution)
        index = pd.Index(horizons, name="horizon")
        table = pd.DataFrame(rows, index=index, columns=["lower", "median", "upper", "mean"])
        table.attrs["level"] = level
        return table

    def evaluate(self, quantity: Quantity, params: Params) -> Array:
        """A named quantity, or a user's function, at each draw."""
        if isinstance(quantity, str):
            return self.problem.quantity(quantity, params)
        if not callable(quantity):
            raise DataError(
                f"A quantity is a name or a function of the parameters; got {quantity!r}."
            )
        known = params | self.problem.derived(params)
        names = list(inspect.signature(quantity).parameters)
        by_name = set(names) <= set(known)

        def call(*columns: Real) -> ArrayLike:
            given = dict(zip(known, columns, strict=True))
            return quantity(**{n: given[n] for n in names}) if by_name else quantity(given)

        try:
            values = call(*known.values())
        except (TypeError, ValueError):
            # A function written with `math` or `if` takes one draw at a time.
            values = np.vectorize(call, otypes=[float])(*known.values())
        if np.shape(values) != (draw_count(params),) or np.isnan(values).any():
            raise DataError("The function must return one number, and not NaN, for each draw.")
        return np.asarray(values, float)

    @quiet
    def quantiles(self, quantity: Quantity, p: ArrayLike) -> Array:
        """Quantiles of a population quantity under this fit."""
        draws = self.draws()
        values = np.clip(self.evaluate(quantity, draws.params), -1e308, 1e308)
        found = draws.weights.quantiles(values, np.asarray(p, float))
        return np.where(np.abs(found) < 1e307, found, found * np.inf)

    def credible(
        self, quantity: Quantity, level: float = 0.95, *, at: At = None, mode: Label = None
    ) -> Interval:
        """The equal-tailed interval for a quantity of the population, not for a future outcome.

        Args:
            quantity: A parameter's name, `"mean"`, `"median"`, a percentile such as `"B10"`, or a
                function that takes the dict of parameters, or parameters by name.
            level: The probability inside. For a bootstrap method it is a confidence level.
            at: In a regression, the covariates of the population that `quantity` names.
            mode: With failure modes, the one whose own lifetime `quantity` describes.
        """
        tail = (1 - checks.level(level)) / 2
        if mode is not None:
            if not isinstance(quantity, str):
                raise DataError(
                    "mode= goes with a named quantity; a function reads each mode's parameters itself."
                )
            self.problem.resolve_target(Next(mode=mode))
            quantity = f"{quantity}_{checks.label(mode)}"
        if at is not None:
            quantity = self._located(quantity, at)
        return Interval(*self.quantiles(quantity, np.array([tail, 1 - tail])).tolist())

    def region(self, level: float = 0.95, quantities: Quantities = None) -> Region:
        """A joint credible region for several quantities; by default, for the parameters."""
        return credible_region(self, level, quantities)

    def by_unit(self, target: Target | None = None, level: float = 0.95) -> pd.DataFrame:
        """A row for each unit of recurrent events, or for each lot or failure mode of lifetimes."""
        return by_unit(self, target, level)

    def _located(self, quantity: Quantity, at: At) -> Quantity:
        problem, target = self.problem, Next(at=at)
        # This checks the covariates, and warns of extrapolation.
        problem.resolve_target(target)
        rows = target.rows()
        if not isinstance(quantity, str) or len(rows) > 1 or not isinstance(problem, HasPopulation):
            raise DataError(
                "at= is one row of a regression's covariates, for a quantity such as 'B10'."
            )

        def there(every_parameter: Params) -> Array:
            one = problem.population(rows[0], every_parameter)
            return one.family.quantity(quantity, one.params)

        return there

    def _parameter_names(self) -> list[str]:
        params = take(self.draws().params, slice(1))
        return list(params | self.problem.derived(params))

    @quiet
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Each parameter's `median`, `lower` and `upper`. Means often do not exist, so none is shown."""
        tail = (1 - checks.level(level)) / 2
        rows = {
            n: self.quantiles(n, np.array([0.5, tail, 1 - tail])) for n in self._parameter_names()
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["median", "lower", "upper"])
        return table.rename_axis("parameter")

    @quiet
    def to_arviz(self) -> Any:
        """The draws as ArviZ data; for a posterior, with the pointwise log-likelihood for LOO.

        Draws that did not come from a Markov chain are independent, and are split into four
        chains only so that ArviZ's tools accept them.
        """
        rng = np.random.default_rng(self.seed)
        params, stats = self._equal_draws(rng), self._sample_stats()
        chains = len(stats["diverging"]) if stats else 1 if draw_count(params) % CHAINS else CHAINS
        variables = params | self.problem.derived(params)
        dims: dict[str, list[str]] = {"observed": ["observation"]}
        coords = {}
        for name, (values, dimension, labels) in self.problem.latent(params, rng).items():
            variables[name], dims[name], coords[dimension] = values, [dimension], labels

        def by_chain(values: Array) -> Array:
            return values.reshape(chains, -1, *values.shape[1:])

        groups = {"posterior": {variable_name(name): by_chain(v) for name, v in variables.items()}}
        if stats:
            groups["sample_stats"] = stats
        if self.posterior and (pointwise := self.posterior.by_observation(params)):
            groups["log_likelihood"] = {"observed": by_chain(pointwise[0])}
            groups["observed_data"] = {"observed": pointwise[1]}
        return _seam.ppl().inference_data(groups, dims, coords)

    def _facts(self) -> dict[str, str]:
        facts = {"data": self.problem.describe()}
        if self.backend:
            facts |= {"prior": str(self.prior), "backend": self.backend}
        if self.drift:
            facts["drift"] = "allowed for in counts of failures and events"
        for name, value in self.diagnostics.items():
            facts[name] = readable(value) if isinstance(value, float | int) else str(value)
        return facts

    def __repr__(self) -> str:
        lines = [f"  {name:<17} {text}" for name, text in self._facts().items()]
        return "\n".join([f"Fit by {self.method}", *lines])

    def _repr_html_(self) -> str:
        return html_facts(f"Fit by {self.method}", self._facts())


class DrawsFit(Fit):
    """A fit that is a set of weighted draws, over which the target's cdf is averaged."""

    def __init__(
        self,
        problem: Fittable,
        method: str,
        draws: Draws,
        diagnostics: Mapping[str, object] | None = None,
    ) -> None:
        super().__init__(problem, method, diagnostics)
        self._draws = draws

    def draws(self) -> Draws:
        return self._draws

    def _predictive(self, target: Target) -> Predictive:
        return self.problem.law(target, self._draws.params).mix(self._draws.weights)


class ObjectiveDrawsFit(DrawsFit):
    """Draws whose predictive has only the moments that the objective posterior's has."""

    def _finite_moments(self, target: Target) -> float:
        return self.problem.finite_moments(target, None)
