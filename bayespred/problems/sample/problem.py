"""The `Sample` problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, InferenceError, warn
from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.families.fixed import foreign_truth
from bayespred.numerics import Array, Params, one_draw, quiet
from bayespred.numerics.ops import NUMPY
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.laws import Law, NewValue
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.base import ParametricProblem
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import ClosedForm
from bayespred.problems.sample import closed_forms, design, fleet, inputs, warranty_tables
from bayespred.problems.sample.empirical import probability_plot
from bayespred.problems.sample.guarantees import guarantee_of, why_not
from bayespred.problems.sample.plans import FailureCensored, Plan
from bayespred.problems.sample.rows import Rows, pointwise
from bayespred.problems.surface import Surface, family_surface
from bayespred.targets import Failures, Target
from bayespred.targets.values import Value


class Sample(ParametricProblem):
    """Independent lifetimes or measurements from one family, possibly censored or truncated.

    A unit adds f(t) to the likelihood if it failed at t, 1 − F(t) if it is still running, and
    F(u) − F(l) if it failed in (l, u]; one that entered at age e is divided by 1 − F(e) (Meeker and
    Escobar, *Statistical Methods for Reliability Data*).

    Args:
        values: Failure times, or the current ages of running units.
        dist: The family's name, such as `"weibull"` or `"lognormal"`.
        failed: Per row, true for a failure and false for a running unit. By default all failed.
        count: How many units each row stands for.
        entry: The age at which each unit came under observation.
        censoring: `"time"`, or `"failure"` if the test stopped at a set number of failures.
        censor_at: The age at which each unit was due to be censored, failed ones too. Only
            simulation uses it; where it is missing, a failed unit's is drawn from the reverse
            Kaplan-Meier estimate.

    Examples:
        >>> import bayespred as bp
        >>> test = bp.Sample([41, 44, 46, 48], "weibull", failed=[1, 1, 1, 0], count=[1, 1, 1, 6])
        >>> round(test.mle().params["shape"], 2)
        11.86
        >>> round(test.fit().predict().lower(0.95), 2)
        36.82
    """

    family: Family
    #: None for a design without data.
    _rows: Rows | None
    _outline: str

    @quiet
    def __init__(
        self,
        values: Any,
        dist: str | Family,
        *,
        failed: Any = None,
        count: Any = None,
        entry: Any = None,
        censoring: str = "time",
        censor_at: Any = None,
    ) -> None:
        family = family_named(dist)
        rows, column = inputs.from_values(values, family, failed, count, entry)
        by_failure = checks.choice(censoring, "censoring", ("time", "failure")) == "failure"
        if by_failure and censor_at is not None:
            raise DataError("censor_at is for time censoring: drop it, or use censoring='time'.")
        if by_failure:
            inputs.check_failure_censored(rows, column)
        ages = None if censor_at is None else inputs.censoring_ages(censor_at, rows, column)
        self._hold(family, rows, by_failure=by_failure, censor_at=ages)

    @classmethod
    @quiet
    def from_intervals(
        cls,
        lower: Any,
        upper: Any,
        dist: str | Family,
        *,
        count: Any = None,
        entry: Any = None,
        censor_at: Any = None,
        inspections: Any = None,
    ) -> Self:
        """Each value lies in (lower, upper].

        Equal ends are an exact value. A missing or infinite end is censored on that side, and so
        is a lower end of 0 for a lifetime. `inspections` lists inspection ages at which nothing
        was found, which simulation cannot otherwise know of.

        Examples:
            >>> import bayespred as bp
            >>> bp.Sample.from_intervals([0, 1, 2, 3], [1, 2, 3, None], "weibull", count=[1, 2, 2, 95])
            <Sample: weibull, 100 units, 5 failed>
        """
        family = family_named(dist)
        rows, column = inputs.from_ends(lower, upper, family, count, entry)
        ages = None if censor_at is None else inputs.censoring_ages(censor_at, rows, column)
        looks = checks.number_column([] if inspections is None else inspections, "inspections")
        looks.refuse(looks.values <= family.floor, "an inspection age must be positive")
        return cls.__new__(cls)._hold(family, rows, censor_at=ages, inspections=looks.values)

    @classmethod
    def from_nevada(
        cls, shipped: Any, returns: Any, dist: str | Family, *, timing: str = "interval"
    ) -> Self:
        """First failures of shipped lots, from a Nevada chart. Time is counted in periods.

        Args:
            shipped: The size of each lot, oldest first.
            returns: `returns[i][j]` is lot i's returns in its own period j + 1. A row ends, or is
                NaN from then on, where the lot has not got that far. Rows may instead be aligned
                by calendar period, with NaN before the lot was shipped.
            dist: The family's name.
            timing: `"interval"`: a return in period j failed in (j − 1, j]. `"end"`: at j exactly.

        Examples:
            >>> import bayespred as bp
            >>> chart = bp.Sample.from_nevada([500, 600, 550], [[2, 3, 5], [1, 4], [3]], "weibull")
            >>> chart.fit().predict(bp.Failures(3, shipments=600)).median()
            70
        """
        lower, upper, count, age = warranty_tables.nevada(shipped, returns, timing)
        periods = np.arange(1, age.max() + 1) if (lower < upper)[upper < np.inf].any() else None
        return cls.from_intervals(
            lower, upper, dist, count=count, censor_at=age, inspections=periods
        )

    @classmethod
    def from_dates(
        cls,
        start: Any,
        failure: Any,
        dist: str | Family,
        *,
        now: Any,
        count: Any = None,
        unit: str = "days",
    ) -> Self:
        """First failures from each unit's dates.

        Args:
            start: The date on which each unit entered service.
            failure: Its failure date; missing while it runs. A failure on the starting date itself
                is taken to lie within the first day.
            dist: The family's name.
            now: The date up to which failures are known.
            count: How many units each row stands for.
            unit: The unit of age: `"hours"`, `"days"`, `"weeks"`, `"months"` or `"years"`.

        Examples:
            >>> import bayespred as bp
            >>> bp.Sample.from_dates(["2024-01-01"] * 3, ["2024-03-01", "2024-08-15", None],
            ...                      "weibull", now="2024-12-31", count=[1, 1, 98])
            <Sample: weibull, 100 units, 2 failed>
        """
        lower, upper, age = warranty_tables.dated(start, failure, now, unit)
        return cls.from_intervals(lower, upper, dist, count=count, censor_at=age)

    @classmethod
    def design(
        cls, dist: str | Family, n: int, *, censor_at: Any = None, stop_after: int | None = None
    ) -> Self:
        """A plan for `n` units, without data, for `simulate` and `coverage` under a given truth.

        Args:
            dist: The family's name.
            n: The number of units.
            censor_at: The age at which the test stops (Type I), or one age per unit.
            stop_after: The number of failures at which it stops (Type II).

        Examples:
            >>> import bayespred as bp
            >>> bp.Sample.design("weibull", 20, stop_after=8).simulate({"shape": 2, "scale": 100})
            <Sample: weibull, 20 units, 8 failed>
        """
        family, n = family_named(dist), checks.whole(n, "n", least=1)
        self = cls.__new__(cls)
        self.family, self._rows = family, None
        self.plan, words = design.described_plan(n, censor_at, stop_after, family.floor)
        self._outline = f"a plan for {n:,} units, {words}"
        self._complete = censor_at is None and stop_after in (None, n)
        return self

    def _hold(
        self,
        family: Family,
        rows: Rows,
        *,
        by_failure: bool = False,
        censor_at: Array | None = None,
        inspections: Array | None = None,
        plan: Plan | None = None,
    ) -> Self:
        present = rows.count > 0
        self.family = family
        self._given = rows.select(present)
        self._rows, self._place = self._given.merged()
        self._censor_at = None if censor_at is None else censor_at[present]
        self._inspections = np.zeros(0) if inspections is None else inspections
        self._by_failure = not plan.by_time if plan else by_failure
        self._pivotal = (
            plan.pivotal if plan else by_failure or design.is_complete(self._given, self._censor_at)
        )
        self._complete = design.is_complete(self._given, None)
        if plan is not None:
            self.plan = plan
        return self

    @property
    def dist(self) -> str:
        return self.family.name

    @property
    def rows(self) -> Rows:
        if self._rows is None:
            raise InferenceError(
                "This Sample is a design and has no data: call .simulate(truth) for some, or pass "
                "it to bp.coverage with truth=."
            )
        return self._rows

    @cached_property
    @quiet
    def plan(self) -> Plan:
        """How the data were observed."""
        if self._pivotal:
            return FailureCensored.of(self.rows)
        plan = design.infer_plan(self._given, self._censor_at, self._inspections)
        if plan.caveat:
            warn(plan.caveat)
        return plan

    @property
    def time_censored(self) -> float:
        """The share of units that are right-censored by time."""
        running, failed = self.rows.batch.units("right")[0], self.rows.batch.failures()[0]
        return 0.0 if self._by_failure else running / (running + failed)

    def with_dist(self, dist: str | Family) -> Self:
        """The same data under another family."""
        family, rows = family_named(dist), self._given if self._rows else self.rows
        lower, entry = (np.where(x <= rows.floor, -np.inf, x) for x in (rows.lower, rows.entry))
        lower = np.where(rows.failed, lower, rows.lower)
        moved, _ = inputs.from_ends(
            lower, rows.upper, family, rows.count, np.maximum(entry, family.floor)
        )
        return (
            type(self)
            .__new__(type(self))
            ._hold(
                family,
                moved,
                by_failure=self._by_failure,
                censor_at=self._censor_at,
                inspections=self._inspections,
            )
        )

    def to_frame(self) -> pd.DataFrame:
        """The data as `lower`, `upper`, `count` and `entry`, with equal rows joined."""
        return pd.DataFrame(
            {name: getattr(self.rows, name) for name in ("lower", "upper", "count", "entry")}
        )

    def describe(self) -> str:
        if self._rows is None:
            return f"{self.dist}, {self._outline}"
        count = self.rows.count
        return f"{self.dist}, {count.sum():,.0f} units, {count[self.rows.failed].sum():,.0f} failed"

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        data = self.rows.batch
        cause = self.family.why_not_estimable(data)
        if cause is None:
            params, found = self.family.fit(data)
            if found[0]:
                estimate = {name: float(value[0]) for name, value in params.items()}
                if caveat := self.family.caveat(estimate):
                    warn(caveat)
                return estimate, self.family.loglik(data, params)[0]
        raise self.family.unidentified(
            cause or "the likelihood has no maximum", self.family.prior_hint(data)
        )

    def read_params(self, given: Mapping[str, Any]) -> dict[str, float]:
        return self.family.read_params(given)

    def derived(self, params: Params, xp: Any = NUMPY) -> Params:
        return self.family.derived(params, xp)

    def quantity(self, name: str, params: Params) -> Array:
        return self.family.quantity(name, params)

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        return self._law(self.family, target, params, state)

    def population(self, at: Any, params: Params) -> NewValue:
        if at is not None:
            raise DataError("A Sample has no covariates: drop at=, or use bp.Regression.")
        return NewValue(self.family, params)

    def _law(
        self, family: Family, target: Target, params: Params, state: Params | None = None
    ) -> Law:
        if isinstance(target, Value):
            return target.law_from(replace(self.population(target.at, params), family=family))
        if not isinstance(target, Failures):
            raise self.unsupported(target, "Next, AtLeast, Mean, Tolerance or Failures")
        if self.rows.failed.all() and self._pivotal and target.shipments is None:
            raise DataError(
                "Failures counts failures among running units, and every unit here has failed. "
                "Mark the running ones with failed=, or give shipments=."
            )
        survivors = (state["ages"], state["running"]) if state else self._survivors
        return fleet.failure_law(family, target, params, *survivors)

    @cached_property
    def _survivors(self) -> tuple[Array, Array]:
        ages, running = self.rows.survivors
        return fleet.pool(ages[:, None], running[:, None])

    def read_truth(self, truth: Any) -> tuple[Family, Params]:
        """Parameters of this family; or another one, as `{"dist": name, ...}` or frozen in SciPy."""
        if foreign := foreign_truth(truth, self.family.floor):
            return foreign, {"fixed": 0.0}
        return self.family, super().read_truth(truth)

    def true_predictive(self, target: Target, truth: tuple[Family, Params]) -> Predictive:
        family, params = truth
        return target.predict_with(
            lambda t: self._law(family, t, one_draw(params)).mix(Weights.equal(1))
        )

    def replicate(self, truth: tuple[Family, Params], rng: np.random.Generator) -> Self:
        rows = self.plan.draw_rows(*truth, rng)
        return type(self).__new__(type(self))._hold(self.family, rows, plan=self.plan)

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        simulated = self.plan.draw(self.family, truth, size, rng)
        params, found = self.family.fit(simulated.batch, near=truth)
        ages, running = fleet.pool(simulated.ages, simulated.running)
        shape = (len(ages), size)
        return (
            params,
            found,
            {"ages": np.broadcast_to(ages, shape), "running": np.broadcast_to(running, shape)},
        )

    def resample_rows(self) -> int:
        return self.plan.rows

    def surface(self) -> Surface:
        return family_surface(self.family, self.rows.batch, self.estimate())

    def resampled_surface(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> Surface:
        return family_surface(
            self.family, self.plan.draw(self.family, truth, size, rng).batch, truth
        )

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        return self.family.pivot(estimate, resampled)

    def posterior(self, prior: Prior) -> Posterior:
        family, rows = self.family, self.rows
        name = checks.choice(
            prior.name or family.default_prior(), "prior", family.objective_priors()
        )
        prior = replace(prior, name=name)
        return Posterior(
            family.chart(rows.batch, prior, self.time_censored),
            prior,
            loglik=partial(family.loglik, rows.batch),
            pointwise=partial(pointwise, family),
            data=rows.symbolic_data,
            derived=family.derived,
            rows=rows.batch.rows,
            key=("sample", family.name),
            source=(self._place, self._given.count),
        )

    def closed_form(self, prior: Prior) -> ClosedForm | None:
        return closed_forms.closed_form(self.family, self.rows.batch, prior, self.time_censored)

    def fiducial_prior(self) -> Prior | None:
        return Prior("modified_jeffreys") if self.family.equivariant else None

    def why_not(self, method: str) -> str | None:
        return why_not(self.family, method, self._complete)

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        exact_prior = self.family.prior_is_exact(prior)
        return guarantee_of(self.family, method, target, prior, self._pivotal, exact_prior)

    def key_quantities(self) -> tuple[str, ...]:
        spread = [name for name in ("shape", "sigma", "cv") if name in self._parameter_names()][:1]
        return ("median", "B10", *spread)

    def _parameter_names(self) -> list[str]:
        ones = dict.fromkeys(self.family.parameters, 1.0)
        return list(ones | self.derived(ones))

    def default_priors(self) -> dict[str, Any]:
        return {name: name for name in self.family.objective_priors()}

    def fit_checks(self) -> list[FitCheck]:
        return [quiet(probability_plot)(self.family, self.rows, self.estimate())]

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        if isinstance(target, Failures):
            return np.inf
        # The far tail comes from the parameters, so it is the same for the k-th of m.
        return self.family.finite_moments(self.rows.batch, prior, self.time_censored)
