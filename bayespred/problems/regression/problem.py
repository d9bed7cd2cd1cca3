"""The `Regression` problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.families import families, family_named
from bayespred.families.base import percentile_named
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.location_scale.standard import Normal
from bayespred.families.search import FINE, ROUGH
from bayespred.numerics import Array, Params, quiet
from bayespred.numerics.ops import NUMPY
from bayespred.predictive.base import Guarantee
from bayespred.predictive.laws import Law, NewValue
from bayespred.priors import Prior
from bayespred.problems.base import ParametricProblem
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import ClosedForm
from bayespred.problems.regression import posterior, residuals
from bayespred.problems.regression.extrapolation import warn_of_extrapolation
from bayespred.problems.regression.formula import Design
from bayespred.problems.regression.frame import search_frame
from bayespred.problems.regression.inputs import read_units
from bayespred.problems.regression.likelihood import Stack, least_squares, whitener
from bayespred.problems.regression.normal import NormalRegression
from bayespred.problems.regression.units import FailureCensored, Part, Plan, TimeCensored, Units
from bayespred.problems.sample import fleet
from bayespred.problems.sample.guarantees import guarantee_of
from bayespred.problems.sample.rows import pointwise
from bayespred.problems.surface import Surface
from bayespred.targets import Failures, Target
from bayespred.targets.values import AtCovariates, Value


class Regression(ParametricProblem):
    """g(Y) = xᵀβ + σZ, with g the log for a lifetime family and Z that family's standard variate.

    The default prior is 1/σ, under which limits from complete or Type II data are exact (Tian,
    Nordman and Meeker, *Methods to Compute Prediction Intervals*, Theorem 1, with xᵀβ for μ).

    Args:
        formula: In formulaic's language, such as `"hours ~ arrhenius(celsius) + log(volts)"`.
            It is run as Python, so it must not come from a stranger.
        data: A pandas or polars frame, or a dict of columns.
        dist: A (log-)location-scale family, such as `"normal"`, `"lognormal"` or `"weibull"`.
        failed: The column that is true for a failure and false for a running unit.
        count: The column of how many units each row stands for.
        censoring: `"time"`, or `"failure"` if the test at each setting of the covariates stopped
            at a set number of failures.

    Attributes:
        columns: The coefficients' names.
        covariates: The names that `at` must give.
        design: The design matrix. It, `response`, `failed` and `count` have a row for each row of
            the data whose count is not zero.

    Examples:
        >>> import bayespred as bp
        >>> data = {"load": [1, 2, 3, 4, 5, 6], "sag": [2.1, 3.9, 6.2, 7.8, 10.1, 12.0]}
        >>> sag = bp.Regression("sag ~ load", data, "normal").fit().predict(bp.Next(at={"load": 4.5}))
        >>> [round(end, 2) for end in sag.interval(0.95)], sag.guarantee
        ([8.51, 9.51], 'exact')
    """

    family: LocationScale

    @quiet
    def __init__(
        self,
        formula: str,
        data: Any,
        dist: str,
        *,
        failed: Any = None,
        count: Any = None,
        censoring: str = "time",
    ) -> None:
        family = _location_scale(dist)
        by_failure = checks.choice(censoring, "censoring", ("time", "failure")) == "failure"
        self._hold(
            family, *read_units(formula, data, family, failed, count, by_failure), by_failure
        )

    def _hold(
        self,
        family: LocationScale,
        terms: Design,
        given: Units,
        by_failure: bool,
        plan: Plan | None = None,
    ) -> Self:
        self.family, self._terms, self._given, self._by_failure = family, terms, given, by_failure
        self.columns, self.formula = terms.columns, terms.formula
        self._units, self._place = given.merged()
        self._pivotal = plan.pivotal if plan else by_failure or not self.censored
        if plan:
            self._plan = plan
        return self

    @property
    def dist(self) -> str:
        return self.family.name

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(self._terms.covariates)

    @property
    def design(self) -> Array:
        return self._given.design.copy()

    @property
    def response(self) -> Array:
        return np.array(self.family.unlinked(self._given.value))

    @property
    def failed(self) -> Array:
        return self._given.failed.copy()

    @property
    def count(self) -> Array:
        return self._given.count.copy()

    @property
    def censored(self) -> bool:
        return not self._given.failed.all()

    @quiet
    def design_row(self, at: Mapping[str, Any] | None) -> Array:
        """The design matrix's row for the covariates `at`."""
        return self._terms.row(at).copy()

    @quiet
    def with_dist(self, dist: str) -> Self:
        """The same data and formula under another family."""
        family, given = _location_scale(dist), self._given
        value = given.value if family.logged == self.family.logged else family.linked(self.response)
        if not (value > -np.inf)[given.failed].all() or np.isnan(value).any():
            raise DataError(f"{family.name} lifetimes must be positive, and these are not.")
        twin = type(self).__new__(type(self))
        return twin._hold(family, self._terms, replace(given, value=value), self._by_failure)

    def describe(self) -> str:
        count, failed = self._units.count, self._units.failed
        return f"{self.dist}, {self.formula}, {count.sum():,.0f} units, {count[failed].sum():,.0f} failed"

    @cached_property
    def _plan(self) -> Plan:
        return FailureCensored(self._units) if self._pivotal else TimeCensored(self._units)

    @cached_property
    def _informative(self) -> Units:
        units, aged = self._units, self._units.value > -np.inf
        return Units(
            units.cells, *(a[aged] for a in (units.cell, units.value, units.failed, units.count))
        )

    @cached_property
    def _stack(self) -> Stack:
        return self._units.stack(self.family)

    @cached_property
    def _root(self) -> Array:
        """Whitens the design, so that no unit of measurement reaches the Newton steps."""
        units = self._units
        return whitener(units.design, np.full(units.cell.size, 1 / units.cell.size))

    def _named(self, beta: Any, sigma: Any) -> Params:
        spread = {"sigma": sigma} if "sigma" in self.family.parameters else {}
        return dict(zip(self.columns, beta, strict=True)) | spread

    def _beta(self, params: Params) -> Array:
        return np.array([params[column] for column in self.columns])

    def _members(self, design: Array, params: Params) -> Params:
        """The family's parameters at some design rows."""
        spread = {"sigma": params["sigma"]} if "sigma" in self.family.parameters else {}
        return {"mu": design @ self._beta(params)} | spread

    def _loglik(self, stack: Stack, params: Params, sets: Array | None = None) -> Array:
        return stack.loglik(self._beta(params), self.family.sigma(params), sets)

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        units = self._informative
        if error := posterior.lack(self.family, units, self.columns, posterior.Beliefs(None, {})):
            raise error
        beta = least_squares(
            units.design, units.count * np.where(units.failed, 1, 1e-3), units.value
        )
        spread = np.abs(units.value - units.design @ beta).max() / 2
        start = spread if "sigma" in self.family.parameters else 1.0
        betas, sigma, found = self._stack.fit(self._root, beta, start, FINE)
        if not found[0]:
            raise InferenceError(
                f"The {self.dist} likelihood has no maximum for these data. Use method 'bayes' "
                "with proper priors, or a simpler formula."
            )
        params = self._named(betas, sigma)
        stretch = (units.count * units.value)[units.failed].sum() if self.family.logged else 0.0
        loglik = self._loglik(self._stack, params)[0] - stretch
        return {name: float(value[0]) for name, value in params.items()}, loglik

    def derived(self, params: Params, xp: Any = NUMPY) -> Params:
        return {"shape": 1 / params["sigma"]} if self.family.has_shape else {}

    def read_params(self, given: Mapping[str, Any]) -> dict[str, float]:
        names = list(self._named(self.columns, None))
        values = self.family.canonical(
            {k: checks.number(v, k) for k, v in given.items() if k not in self.columns}
        )
        values |= {k: checks.number(v, k) for k, v in given.items() if k in self.columns}
        if set(values) != set(names):
            raise DataError(
                f"This regression needs the parameters {', '.join(names)}; got {', '.join(given) or 'none'}."
            )
        checks.number(values.get("sigma", 1), "sigma", above=0)
        return {name: values[name] for name in names}

    def quantity(self, name: str, params: Params) -> Array:
        if name not in params and (name == "mean" or percentile_named(name)):
            return self.family.quantity(name, self.population(None, params).params)
        return super().quantity(name, params)

    def population(self, at: Any, params: Params) -> NewValue:
        return NewValue(self.family, self._members(self._terms.row(at), params))

    @quiet
    def resolve_target(self, target: Target | None) -> Target:
        target = super().resolve_target(target)
        if isinstance(target, AtCovariates) and target.at is not None:
            warn_of_extrapolation(self._terms, self._units.cells, self._root, target.rows())
        return target

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        if isinstance(target, Value):
            return target.law_from(self.population(target.at, params))
        if not isinstance(target, Failures):
            raise self.unsupported(target, "Next, AtLeast, Mean, Tolerance or Failures")
        if target.shipments is not None:
            raise DataError(
                "A Regression cannot tell the covariates of shipments: drop shipments=."
            )
        if self._pivotal and not self.censored:
            raise DataError(
                "Failures counts failures among running units, and every unit here has failed. "
                "Mark the running ones with failed=."
            )
        units, alive = self._units, ~self._units.failed
        cell, ages, running = units.cell[alive], units.value[alive, None], units.count[alive, None]
        if state:
            cell, ages, running = state["cell"][:, 0], state["ages"], state["running"]
        members = partial(self._members, units.cells[cell])
        return fleet.failure_law(
            self.family, target, params, self.family.unlinked(ages), running, members
        )

    def _draw(self, truth: Params, size: int, rng: np.random.Generator) -> tuple[Part, Part]:
        mu = self._units.cells @ self._beta(truth)
        return self._plan.draw(self.family, mu, self.family.sigma(truth), size, rng)

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Self:
        failures, survivors = self._draw(truth, 1, rng)
        cell, value, count = (np.append(a, b) for a, b in zip(failures, survivors, strict=True))
        columns = (cell, value, np.arange(cell.size) < failures.cell.size, count)
        units = Units(self._units.cells, *(column[count > 0] for column in columns))
        twin = type(self).__new__(type(self))
        return twin._hold(self.family, self._terms, units, self._by_failure, self._plan)

    def _simulated(
        self, truth: Params, size: int, rng: np.random.Generator
    ) -> tuple[Stack, Params]:
        cells, (exact, right) = self._units.cells, self._draw(truth, size, rng)
        aged = np.isfinite(right.value)
        stack = Stack.of(
            self.family,
            size,
            exact=(cells[exact.cell], exact.value, exact.units),
            right=(cells[right.cell], np.where(aged, right.value, 0), right.units * aged),
        )
        state = {"cell": right.cell[:, None], "ages": right.value, "running": right.units}
        return stack, {k: np.broadcast_to(v, (right.cell.size, size)) for k, v in state.items()}

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        stack, state = self._simulated(truth, size, rng)
        beta, sigma, found = stack.fit(
            self._root, self._beta(truth), self.family.sigma(truth), ROUGH
        )
        return self._named(beta, sigma), found, state

    def resample_rows(self) -> int:
        return self._plan.rows

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        ratio = self.family.sigma(estimate) / self.family.sigma(resampled)
        beta = self._beta(estimate)[:, None]
        return self._named(
            beta + ratio * (beta - self._beta(resampled)), ratio * self.family.sigma(estimate)
        )

    def surface(self) -> Surface:
        return self._surface(self._stack)

    def resampled_surface(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> Surface:
        return self._surface(self._simulated(truth, size, rng)[0])

    def _surface(self, stack: Stack) -> Surface:
        # Not cached: a frame holds closures, which would stop the problem from being pickled.
        frame = search_frame(self.family, self._informative, self.columns, self.estimate())
        return Surface(partial(self._loglik, stack), frame, stack.estimable(self._root))

    def _power(self, prior: Prior) -> float:
        units = self._informative
        running = 0.0 if self._by_failure else units.count[~units.failed].sum() / units.count.sum()
        return posterior.prior_power(prior.name, len(self.columns), running)

    def posterior(self, prior: Prior) -> Posterior:
        family, columns, units = self.family, self.columns, self._units
        name = checks.choice(prior.name or posterior.PRIORS[0], "prior", posterior.PRIORS)
        prior = replace(prior, name=name)
        try:
            ml = self._beta(self.estimate()), family.sigma(self.estimate())
        except InferenceError:
            ml = None

        def by_row(params: Params, data: Mapping[str, Any], xp: Any) -> Any:
            mu = sum(params[column] * data[f"x{j}"] for j, column in enumerate(columns))
            return pointwise(family, params | {"mu": mu}, data, xp)

        return Posterior(
            posterior.chart(family, self._informative, columns, prior, self._power(prior), ml),
            prior,
            loglik=partial(self._loglik, self._stack),
            pointwise=by_row,
            data=lambda: (
                residuals.as_rows(family, units, units.value).symbolic_data()
                | {f"x{j}": column for j, column in enumerate(units.design.T)}
            ),
            derived=self.derived,
            rows=units.cell.size,
            key=("regression", family.name, columns),
            source=(self._place, self._given.count),
        )

    def closed_form(self, prior: Prior) -> ClosedForm | None:
        if prior.informative or self.censored or not isinstance(self.family.standard, Normal):
            return None
        units, estimate = self._units, self.estimate()
        squares, root = (
            units.count.sum() * estimate["sigma"] ** 2,
            whitener(units.design, units.count),
        )
        return NormalRegression(
            self.family, self.columns, self._beta(estimate), root, squares, self._freedom(prior), self.design_row
        )  # fmt: skip

    def _freedom(self, prior: Prior) -> float:
        """For large σ the posterior density of log σ falls as σ to minus this power."""
        held = posterior.Beliefs.of(self.family, self.columns, prior).coefficients
        failures = self._units.count[self._units.failed].sum()
        return failures + self._power(prior) - 1 - len(self.columns) + len(held)

    def fiducial_prior(self) -> Prior:
        return Prior("modified_jeffreys")

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        exact_prior = self._power(prior) == 1 or "sigma" not in self.family.parameters
        return guarantee_of(self.family, method, target, prior, self._pivotal, exact_prior)

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        if not isinstance(target, Value):
            return np.inf
        prior, row = prior or Prior(), self._terms.row(target.at)
        spread = posterior.Beliefs.of(self.family, self.columns, prior).spread
        return posterior.finite_moments(self.family, self._units, row, spread, self._freedom(prior))

    def key_quantities(self) -> tuple[str, ...]:
        spread = ("shape",) if self.family.has_shape else self.family.parameters[1:]
        return (*self.columns[1:], *self.columns[:1], *spread)

    def default_priors(self) -> dict[str, Any]:
        return {name: name for name in posterior.PRIORS}

    @quiet
    def fit_checks(self) -> list[FitCheck]:
        estimate = self.estimate()
        return residuals.plots(
            self.family, self._informative, self._beta(estimate), estimate.get("sigma")
        )


def _location_scale(dist: str) -> LocationScale:
    family = family_named(dist)
    if not isinstance(family, LocationScale):
        suited = sorted(name for name, f in families().items() if isinstance(f, LocationScale))
        raise DataError(f"Regression cannot use {family.name}. Choose from: {', '.join(suited)}.")
    return family
