"""The lifetime model, to which `Sample` and `Regression` are the front doors."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import BayespredError, DataError, InferenceError, collecting_warnings, warn
from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.bounded import BoundedFamily
from bayespred.families.competing import Competing
from bayespred.families.frozen import foreign_truth
from bayespred.families.likelihood import unchanged
from bayespred.families.location import LocationFamily, Tails, reflected
from bayespred.numerics import Array, Params, ParamsLike, Real, as_arrays, one_draw, quiet
from bayespred.numerics.condense import binned
from bayespred.numerics.grouping import distinct_rows
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee, readable
from bayespred.predictive.drift import Bend
from bayespred.predictive.laws import Law, NewValue
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.base import MLE, ParametricProblem
from bayespred.problems.generative import Generative
from bayespred.problems.lifetimes import (
    closed_forms,
    design,
    estimation,
    fleet,
    guarantees,
    large_data,
    posterior,
)
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.coordinates import Coordinates, coordinates
from bayespred.problems.lifetimes.generative import generative
from bayespred.problems.lifetimes.history import LifetimeHistory
from bayespred.problems.lifetimes.identification import check_identified, unidentified
from bayespred.problems.lifetimes.linear import LinearSpread
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.plans import FailureCensored, Plan, Survivors, Truth
from bayespred.problems.lifetimes.pointwise import pointwise, symbolic_data
from bayespred.problems.lifetimes.richer.lots import Lots
from bayespred.problems.lifetimes.selection import (
    check_selection,
    common,
    each_selection,
    in_lots,
    selected_failures,
    selected_population,
)
from bayespred.problems.lifetimes.structure import Structure
from bayespred.problems.lifetimes.timeline import MOST_LOST, Moment, Timeline
from bayespred.problems.likelihood import LogLikelihood
from bayespred.problems.past import Past
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import ClosedForm
from bayespred.targets import Failures, Next, Target
from bayespred.targets.values import AtCovariates, Value

_LIFETIMES = ("weibull", "lognormal", "loglogistic", "frechet")
_REAL = ("normal", "logistic", "sev", "gumbel")
#: The covariates at which to predict, by name.
Setting = Mapping[str, object] | None


@dataclass(frozen=True)
class Observed:
    """How the data were observed, beyond what their rows say."""

    by_failure: bool = False
    #: Inspection ages at which nothing was found.
    inspections: Array = field(default_factory=lambda: np.zeros(0))
    timeline: Timeline = field(default_factory=Timeline)
    #: The plan that simulated them, if one did.
    plan: Plan | None = None


class Lifetimes(ParametricProblem):
    """Observations, a family, and a structure that gives each row the family's parameters.

    Attributes:
        given: The user's rows in their order, but for those of count zero. None for a design.
    """

    structure: Structure
    given: Observations | None
    _observed: Observed

    def _hold(self, structure: Structure, rows: Observations | None, observed: Observed) -> Self:
        self._observed = observed
        self.given = rows if rows is None or rows.count.all() else rows.select(rows.count > 0)
        bound = structure.guided and rows is not None
        self.structure = structure.bound_to(self.rows) if bound else structure
        return self

    def _twin(self, structure: Structure, rows: Observations, observed: Observed) -> Self:
        """Other data, behind the same door."""
        return type(self).__new__(type(self))._hold(structure, rows, observed)

    def _under(self, structure: Structure, rows: Observations) -> Self:
        return self._twin(structure, rows, replace(self._observed, plan=None))

    @property
    def family(self) -> Family:
        return self.structure.family

    @property
    def dist(self) -> str:
        return self.family.name

    @property
    def _data(self) -> Observations:
        if self.given is None:
            raise InferenceError(
                "This Sample is a design and has no data: call .simulate(truth) for some, or pass "
                "it to bp.coverage with truth=."
            )
        return self.given

    @cached_property
    def _merged(self) -> tuple[Observations, Array]:
        return self._data.merged()

    @property
    def rows(self) -> Observations:
        """The data with equal rows joined and sorted, unless they are large."""
        return self._data if self._data.large else self._merged[0]

    def to_frame(self) -> pd.DataFrame:
        """The data as `lower`, `upper`, `count` and `entry`, with equal rows joined.

        `truncated_at`, `retired`, `mode` and `lot` follow where the data have any.
        """
        rows = self._merged[0]
        frame = pd.DataFrame({k: getattr(rows, k) for k in ("lower", "upper", "count", "entry")})
        if rows.has("truncation", "window"):
            frame["truncated_at"] = rows.truncation
        if rows.retired.any():
            frame["retired"] = rows.retired
        if isinstance(self.family, Competing):
            frame["mode"] = np.array([None, *self.family.modes], object)[rows.mode]
        if isinstance(self.structure, Lots):
            frame["lot"] = np.array(self.structure.labels, object)[rows.group]
        return frame

    def describe(self) -> str:
        return f"{self.dist}, {self._census()}"

    def _census(self) -> str:
        rows = self._data
        counts = {
            "units": rows.count,
            "failed": rows.count[rows.failed],
            "retired": rows.count[rows.retired],
        }
        return ", ".join(
            f"{readable(n.sum())} {k}" for k, n in counts.items() if n.size or k != "retired"
        )

    # Maximum likelihood.

    @cached_property
    @quiet
    def _condensed(self) -> tuple[Batch, dict[str, float] | None]:
        beliefs = Beliefs(self.structure, {})
        try:
            check_identified(beliefs, self.rows.batch)
        except InferenceError:
            return large_data.condensed(self.structure, self.rows.batch, lambda data: None)
        return large_data.condensed(
            self.structure, self.rows.batch, partial(estimation.maximum, beliefs)
        )

    @property
    def _batch(self) -> Batch:
        """The rows from which the likelihood is computed."""
        return self._condensed[0]

    @property
    def _peak(self) -> dict[str, float] | None:
        """The ML estimate if there is one, without an error or a warning."""
        return self._condensed[1]

    def maximize_likelihood(self, fixed: Prior | None = None) -> tuple[dict[str, float], float]:
        beliefs, data = Beliefs.of(self.structure, fixed or Prior()), self.rows.batch
        if fixed or not self._peak:
            check_identified(beliefs, data)
        estimate = estimation.maximum(beliefs, self._batch) if fixed else self._peak
        if isinstance(self.family, LocationFamily):
            estimate = self.family.reviewed(estimate)
        if estimate is None:
            raise unidentified(self.structure, data, "the likelihood has no maximum")
        self.structure.caution(beliefs, one_draw(estimate))
        return estimate, self.structure.loglik(self._batch, one_draw(estimate))[0]

    @quiet
    def mle(self, fixed: Mapping[str, float] | None = None) -> MLE:
        """The maximum likelihood fit.

        Args:
            fixed: Known values of parameters, or of quantities such as `B10`.

        Examples:
            With the Weibull shape β known, the scale is (Σ tᵝ/r)^(1/β) over all units, of which
            r failed (Meeker and Escobar, *Statistical Methods for Reliability Data*).

            >>> import bayespred as bp
            >>> data = bp.Sample([3, 4], "weibull", failed=[1, 0])
            >>> round(data.mle(fixed={"shape": 2}).params["scale"], 4)
            5.0
        """
        if fixed is None or (isinstance(fixed, Mapping) and not fixed):
            return super().mle()
        known = Prior.of(fixed) if isinstance(fixed, Mapping) else Prior()
        if not known.fixed or len(known.fixed) < len(known.beliefs):
            raise DataError(
                f"fixed must be a dict of numbers, such as {{'shape': 2}}; got {fixed!r}."
            )
        params, loglik = self.maximize_likelihood(known)
        reported = {
            name: float(value) for name, value in (params | self.derived(as_arrays(params))).items()
        }
        return MLE(reported, float(loglik), len(params) - len(known.fixed))

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        return self.structure.read_params(given)

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        return self.structure.derived(params, xp)

    def quantity(self, name: str, params: Params) -> Array:
        if name in params or not (self.structure.pooled or self.family.is_summary(name)):
            return super().quantity(name, params)
        return self.family.quantity(name, self.population(None, params).params)

    # Predictions.

    def _members(self, at: Setting) -> Callable[[Params], Params]:
        """From the model's parameters to the family's, for a unit at these covariates."""
        if at is not None:
            raise DataError("A Sample has no covariates: drop at=, or use bp.Regression.")
        return dict

    def resolve_target(self, target: Target | None) -> Target:
        target = super().resolve_target(target)
        if isinstance(target.underlying, AtCovariates):
            check_selection(self.structure, target.underlying)
        return target

    def population(self, at: Setting, params: Params) -> NewValue:
        return NewValue(self.family, self._members(at)(params))

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        return self._law(target, params, state)

    def drifting_law(self, target: Target, params: Params, bend: Bend) -> Law:
        return self._law(target, params, None, bend)

    def _law(
        self, target: Target, params: Params, state: Params | None = None, bend: Bend | None = None
    ) -> Law:
        if not isinstance(target, Value | Failures):
            raise self.unsupported(target, "Next, AtLeast, Mean, Tolerance or Failures")
        if isinstance(target, Value):
            one = self.population(target.at, params)
            return target.law_from(selected_population(self.structure, target, one))
        in_service = self._risk_set(target, state)
        new = self._members(target.at) if target.brings_units else dict
        if isinstance(self.structure, Lots):
            params, in_service, new = in_lots(self.structure, target, params, in_service)
        return fleet.failure_law(self.family, target, params, in_service, new, bend)

    @property
    def draws_effects(self) -> bool:
        return self.structure.latent

    def alike_units(self, target: Target) -> tuple[pd.Series, Array, list[Target]]:
        """For `by_unit`: the failures so far in each lot or by each mode, and the target for each."""
        return each_selection(self.structure, self.rows, target)

    def _risk_set(self, target: Failures, state: Params | None = None) -> fleet.RiskSet:
        if target.at_risk is not None:
            ages, units = fleet.pool(*np.array(target.at_risk, float).reshape(-1, 2).T[:, :, None])
            return fleet.RiskSet(ages, units, self._members(target.at))
        rows = self.rows
        if (
            rows.failed.all()
            and (self._pivotal or rows.batch.all_truncated("truncation"))
            and target.shipments is None
        ):
            raise DataError(
                "Failures counts failures among running units, and every unit here has failed. "
                "Mark the running ones with failed=, or give at_risk= or shipments=."
            )
        group, ages, units = (
            (state[k] for k in ("group", "ages", "running")) if state else self._running
        )
        if target.lot is not None:
            assert isinstance(self.structure, Lots)
            mine = np.broadcast_to(group[:, 0], len(ages)) == self.structure.index(str(target.lot))
            group, ages, units = group[mine] if rows.grouped else group, ages[mine], units[mine]
        return fleet.RiskSet(
            ages, units, partial(self.structure.by_row, group=group[:, 0] if rows.grouped else None)
        )

    @cached_property
    def _running(self) -> tuple[Array, Array, Array]:
        """The groups, ages and numbers of the units in service, as columns."""
        rows = self.rows.select(self.rows.running)
        if rows.weighted:
            raise DataError(
                "Failures counts whole units, and the running ones here have fractional weights. "
                "Say which units are at risk with at_risk={age: units}."
            )
        if rows.large and not self.rows.grouped:
            units, ages, _ = binned(rows.lower, rows.count, 2**16)
            return np.zeros((1, 1), int), *fleet.pool(ages[:, None], units[:, None])
        (group, ages), place = distinct_rows(rows.group, rows.lower)
        cohorts = ages[:, None], np.bincount(place, rows.count, ages.size)[:, None]
        ages, units = cohorts if self.rows.grouped else fleet.pool(*cohorts)
        return group[:, None], ages, units

    def at_risk(self, target: Target) -> int | None:
        counted = target.underlying
        return (
            round(self._risk_set(counted).size(counted.limit))
            if isinstance(counted, Failures)
            else None
        )

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        # The far tail comes from the parameters, so it is the same for the k-th of m.
        if isinstance(target, Value) and self.structure.guided:
            return 0.0
        if not isinstance(target, Value) or not isinstance(self.family, LocationFamily):
            return np.inf
        prior, structure = prior or Prior("modified_jeffreys"), self.structure
        if isinstance(structure, LinearSpread):
            return 0.0 if self.family.is_lifetime else np.inf
        beliefs = Beliefs.of(structure, prior)
        largest = 0.0 if structure.dimension == structure.locations else np.inf
        if spread := beliefs.own.get(structure.locations):
            largest = spread.belief.transform.high if spread.belief else spread.value
        tails = Tails(
            self._failures_behind(target.at),
            posterior.decay(beliefs, self.rows.batch, self._weight(prior)),
            np.exp(largest),
            frozenset(stated.name for stated in beliefs.all),
            not beliefs.open_locations,
        )
        return self.family.finite_moments(tails)

    def _failures_behind(self, at: Setting) -> float:
        """How many failures bear on the location at these covariates."""
        return float(self.rows.batch.failures()[0])

    # Simulation.

    @cached_property
    def _complete(self) -> bool:
        if self.given is None:
            return isinstance(self.plan, FailureCensored) and self.plan.complete
        return self.rows.batch.has_only("exact") and bool(self.rows.failed.all())

    @cached_property
    def _pivotal(self) -> bool:
        if plan := self._observed.plan:
            return plan.pivotal
        stopped = self._observed.by_failure and self.rows.batch.has_only("exact", "right")
        return not self.rows.weighted and (
            stopped or (self._complete and not np.isfinite(self._data.due).any())
        )

    @cached_property
    @quiet
    def plan(self) -> Plan:
        """How the data were observed."""
        if self._observed.plan:
            return self._observed.plan
        if self.rows.weighted:
            raise DataError(
                "Some counts are fractional weights, so there are no whole units to simulate. Use a "
                "method that needs only the likelihood, such as 'bayes', or give whole counts."
            )
        if self._pivotal:
            return FailureCensored(self._merged[0])
        plan = design.infer_plan(self._data, self._observed.inspections)
        if plan.caveat:
            warn(plan.caveat)
        return plan

    def _truth(self, params: ParamsLike) -> Truth:
        by_row = common if self.structure.latent else self.structure.by_row
        return Truth(self.family, as_arrays(params), by_row)

    def _with_lots(self, truth: Truth, size: int, rng: np.random.Generator) -> Truth:
        """Each simulated data set has lots of its own."""
        if not isinstance(self.structure, Lots) or "lot_sd" not in truth.params:
            return truth
        effects = truth.params["lot_sd"] * rng.standard_normal((len(self.structure.labels), size))
        return replace(truth, effects=effects)

    def _draw(
        self, params: ParamsLike, size: int, rng: np.random.Generator
    ) -> tuple[Batch, Survivors]:
        truth = self._truth(params)
        batch, survivors = self.plan.draw(self._with_lots(truth, size, rng), size, rng)
        return self.structure.marked(batch, truth.params, rng), survivors

    def read_truth(self, truth: object) -> Truth:
        """Parameters of this model; or without covariates, `{"dist": name, ...}` or frozen in SciPy."""
        if (
            self.structure.pooled
            and not self._labelled
            and (foreign := foreign_truth(truth, self.family.floor))
        ):
            return Truth(foreign, {"fixed": np.array(0.0)}, unchanged)
        return self._truth(super().read_truth(truth))

    @property
    def _labelled(self) -> bool:
        return self.structure.latent or isinstance(self.family, Competing)

    def true_predictive(self, target: Target, truth: Truth) -> Predictive:
        world: Lifetimes = self
        if truth.by_row is unchanged:
            world = Lifetimes()._hold(Structure(truth.family), self.given, self._observed)
        size = 512 if self.structure.latent else 1
        params = {name: np.full(size, value) for name, value in truth.params.items()}
        return target.predict_with(lambda t: world.law(t, params).mix(Weights.equal(size)))

    def replicate(self, truth: Truth, rng: np.random.Generator) -> Self:
        observed = Observed(self._observed.by_failure or self.plan.pivotal, plan=self.plan)
        rows = self.plan.draw_rows(self._with_lots(truth, 1, rng), rng)
        return self._twin(
            self.structure, self.structure.marked_rows(rows, truth.params, rng), observed
        )

    @cached_property
    @quiet
    def _space(self) -> Coordinates:
        """For searches near the estimate."""
        data, near = self._batch, as_arrays(self.estimate())
        space = coordinates(Beliefs(self.structure, {}), data, near, searching=True)
        return estimation.in_own_units(space, data, near)

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        batch, survivors = self._draw(truth, size, rng)
        near = as_arrays(truth)
        params, found = self.structure.fast_fit(batch, near) or estimation.refit(
            self._space, batch, near
        )
        ages, running = np.where(survivors.ages < np.inf, survivors.ages, 0), survivors.running
        group = np.zeros((1, 1), int) if survivors.group is None else survivors.group[:, None]
        if survivors.group is None:
            kept = np.flatnonzero((survivors.ages < np.inf)[:, 0])
            ages, running = fleet.pool(ages[kept], running[kept])
        state = {"group": group, "ages": ages, "running": running}
        return params, found, {k: np.broadcast_to(v, (len(v), size)) for k, v in state.items()}

    @property
    def default_resamples(self) -> int:
        """A generic search costs a hundred times what a family's own fast fit does."""
        return 1000 if self.structure.guided else 10_000

    def resample_rows(self) -> int:
        return self.plan.rows

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        own, drawn = map(self.structure.split, (estimate, resampled))
        return self.structure.assemble(reflected(own, drawn, self.structure.locations))

    def likelihood(self) -> LogLikelihood:
        return self._likelihood(self._batch)

    def resampled_likelihood(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> LogLikelihood:
        return self._likelihood(self._draw(truth, size, rng)[0].tallied())

    def _likelihood(self, batch: Batch) -> LogLikelihood:
        family, structure = self.family, self.structure
        likelihood = LogLikelihood(
            partial(structure.loglik, batch), self._space, structure.estimable(batch)
        )
        if isinstance(family, BoundedFamily):
            likelihood = replace(
                likelihood, within_support=partial(family.maximize_in_support, batch)
            )
        if isinstance(family, LocationFamily) and structure.parameters == family.parameters:
            likelihood = replace(likelihood, natural=family.natural, reach=family.search_reach)
        return likelihood

    # The posterior.

    def _weight(self, prior: Prior) -> Real:
        running, failed = self._batch.units("right")[0], self._batch.failures()[0]
        time_censored = 0.0 if self._observed.by_failure else running / (running + failed)
        return self.structure.weight(self._prior_name(prior), time_censored)

    def _prior_name(self, prior: Prior) -> str:
        names = self.structure.prior_names
        return checks.choice(prior.name or names[0], "prior", names)

    def posterior(self, prior: Prior) -> Posterior:
        structure, rows, prior = (
            self.structure,
            self.rows,
            replace(prior, name=self._prior_name(prior)),
        )
        beliefs = Beliefs.of(structure, prior)
        if prior.informative or not self._peak:
            check_identified(beliefs, rows.batch)
        if isinstance(structure, LinearSpread) and not (self._peak or prior.informative):
            raise unidentified(structure, rows.batch, "the likelihood has no maximum")
        peak, taken = one_draw(self._peak) if self._peak else None, structure.for_posterior(rows)[0]
        data = self._batch if taken is rows else taken.batch
        structure.caution(beliefs, peak)
        parameterization, others = posterior.parameterize(
            beliefs,
            data,
            self._weight(prior),
            as_arrays(self._peak) if self._peak else None,
            prior.key,
        )
        found = Posterior(
            parameterization,
            prior,
            loglik=partial(structure.loglik, data),
            pointwise=partial(pointwise, structure),
            data=self._symbolic_data,
            derived=structure.derived,
            rows=data.rows * (2 * structure.dimension if structure.guided else 1),
            key=structure.key,
            source=None if rows.large else (self._merged[1], self._data.count),
            undetermined=self._before_entry
            if posterior.ONLY_AFTER_ENTRY in parameterization.notes
            else None,
            other_starts=others,
        )
        if isinstance(structure, Lots):
            return replace(
                found,
                pointwise=structure.by_lot,
                data=structure.lot_data,
                source=None,
            )
        return found

    def generative(self, prior: Prior, grouped: bool | None) -> Generative:
        return generative(self.posterior(prior), self._data, grouped)

    def _symbolic_data(self) -> dict[str, Array]:
        return symbolic_data(self.structure, self._merged[0])

    def _before_entry(self, target: Target | None) -> str | None:
        """Why a target, or with None a population quantity, is open when all units entered late."""
        first, asked = self.rows.entry.min(), target and target.underlying
        if isinstance(asked, Next) and (asked.age or -np.inf) >= first:
            return None
        if isinstance(asked, Failures) and asked.shipments is None:
            if (self._risk_set(asked).ages >= first).all():
                return None
        return (
            f"Every unit entered late, at {readable(first)} or after, and the data do not rule out an "
            f"arbitrarily wide {self.dist} distribution. They determine Failures among units of that age "
            "or more, but nothing about younger ones or the population: give a proper prior on its "
            "shape or sigma."
        )

    def closed_form(self, prior: Prior) -> ClosedForm | None:
        if prior.informative or self.structure.guided or not self._peak:
            return None
        decay = posterior.decay(Beliefs(self.structure, {}), self.rows.batch, self._weight(prior))
        return closed_forms.closed_form(
            self.structure, self.rows.batch, self._peak, decay, self._setting
        )

    def _setting(self, at: Setting) -> Array:
        """The row of the locations' design at these covariates."""
        self._members(at)
        return np.ones(1)

    def fiducial_prior(self) -> Prior | None:
        return Prior("modified_jeffreys") if guarantees.has_pivot(self.structure) else None

    def default_priors(self) -> dict[str, object]:
        return {name: name for name in self.structure.prior_names}

    def why_not(self, method: str) -> str | None:
        weighted = self.given is not None and self.rows.weighted
        return guarantees.why_not(self.structure, method, self._complete, weighted)

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        if self.rows.weighted:
            return "none"
        return guarantees.guarantee_of(self.structure, method, target, prior, self._pivotal)

    # The past, for drift, the check of the model and backtests.

    def history(self) -> LifetimeHistory:
        return LifetimeHistory(self.rows, self.structure, lambda: self._better_family)

    def rival_families(self) -> tuple[list[Family], list[Family]]:
        """The plain families to compare this one with, and the richer ones."""
        names = _LIFETIMES if self.family.is_lifetime else _REAL
        return [family_named(name) for name in names], []

    @cached_property
    def _better_family(self) -> tuple[str, float] | None:
        """The rival of least AIC and its lead, if that is clear."""
        own = self._under(self.structure, self.rows.thinned()) if self.rows.large else self
        leads = {}
        with collecting_warnings():
            for family in chain(*self.rival_families()):
                with suppress(BayespredError):
                    leads[family.name] = own.mle().aic - own.with_dist(family).mle().aic
        best = max(leads, key=leads.__getitem__, default="")
        return (best, leads[best]) if best and leads[best] > 4 else None

    def with_dist(self, dist: str | Family) -> Self:
        """The same data under another family."""
        raise NotImplementedError

    def past(self, target: Target) -> Past | None:
        if not isinstance(target, Failures):
            return None
        counted = selected_failures(self.structure, self._data, target)
        return self._observed.timeline.past(self._data, counted, target.within)

    def default_cutoffs(self) -> list[Moment]:
        return self._observed.timeline.default_cutoffs(self._data)

    @quiet
    def rewind(self, cutoff: Moment, within: float | None) -> tuple[Self, Target, int]:
        """The data as they were known at `cutoff`, and the failures among the units then at risk."""
        past = self._observed.timeline.rewind(self._data, cutoff, within)
        if within is not None and past.lost > MOST_LOST:
            warn(
                f"{past.lost:.0%} of the units at risk at the cutoff {cutoff} left observation within "
                "the window, so the actual count is too low. Choose a shorter window."
            )
        observed = Observed(inspections=self._observed.inspections, timeline=past.timeline)
        return (
            self._twin(self.structure, past.rows, observed),
            Failures(past.within),
            round(past.actual),
        )
