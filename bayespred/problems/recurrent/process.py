"""What `Recurrent` and `Warranty` have in common: everything but the reading of their data."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, InferenceError, warn
from bayespred.numerics import Array, Params, Seed, quiet
from bayespred.numerics.grouping import group_rows
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.predictive.base import Guarantee
from bayespred.predictive.drift import Bend
from bayespred.predictive.laws import Law
from bayespred.priors import Prior
from bayespred.priors.prior import PriorLike
from bayespred.problems.base import ParametricProblem
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.generative import Generative
from bayespred.problems.lifetimes.timeline import Moment
from bayespred.problems.past import Past
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import Latent
from bayespred.problems.recurrent import diagnostics, estimators, forecast, goodness
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.generative import generative
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.history import EventHistory
from bayespred.problems.recurrent.rates import MAX_ORDER, RATES, Polynomial
from bayespred.problems.recurrent.separate import SeparateRates
from bayespred.problems.recurrent.shared import FULL_ORDER, SharedRates, proper_level
from bayespred.problems.recurrent.simulation import simulate
from bayespred.targets import Target
from bayespred.targets.events import Events

POOLINGS = ("gamma", "pooled", "separate")
ESTIMATORS = ("ml", "moments", "discrepancy", "predictive")
#: With fewer units that had events, the posterior gives weight to spreads so large that an unseen
#: unit's mean is infinite. With more, that weight is below the precision of the integration.
_UNITS_FOR_A_MEAN = 20


class EventProcess(ParametricProblem):
    """Poisson processes, one per unit, with a common shape of rate.

    Attributes:
        pooling: How the units' levels are related.
    """

    pooling: str
    _model: SharedRates | SeparateRates

    def _hold(self, histories: Histories, curve: Curve, open_order: bool, pooling: str) -> Self:
        self.pooling = checks.choice(pooling, "pooling", POOLINGS)
        _check_model(histories, curve, self.pooling)
        if self.pooling == "separate":
            self._model = SeparateRates(histories, curve, open_order)
        else:
            self._model = SharedRates(histories, curve, open_order, self.pooling == "pooled")
        return self

    def _twin(self, histories: Histories, shape: tuple[Curve, bool] | None = None) -> Self:
        """The same kind of problem, for other histories or another curve."""
        curve, open_order = shape or (self._model.stated, self._model.open_order)
        return type(self).__new__(type(self))._hold(histories, curve, open_order, self.pooling)

    @property
    def _histories(self) -> Histories:
        return self._model.histories

    @property
    def rate(self) -> str:
        """The name of the rate's shape."""
        return self._model.stated.rate.name

    @property
    @quiet
    def order(self) -> int:
        """The number of the shape's parameters: for a polynomial, as given or as chosen."""
        return len(self._model.curve.rate.names)

    @property
    def units(self) -> pd.Index:
        """The units' labels."""
        return self._histories.labels.copy()

    @property
    def counts(self) -> pd.Series:
        """Each unit's number of events so far."""
        return pd.Series(self._histories.counts.astype(np.int64), self.units, name="events")

    @property
    def shows_timing(self) -> bool:
        """Whether the data say when the events came, and not only how many each unit had."""
        return not self._histories.counts_only

    def with_rate(self, rate: str, order: int | None = None) -> Self:
        """The same data under another shape of rate."""
        curve, open_order = read_curve(rate, order)
        return self._twin(
            self._histories, (replace(curve, covered=self._model.stated.covered), open_order)
        )

    def _describe_model(self) -> str:
        rate = self._model.stated.rate
        order = f" of order {len(rate.names)}" if isinstance(rate, Polynomial) else ""
        kinds = {"gamma": "gamma frailty", "pooled": "pooled", "separate": "separate units"}
        return f"{rate.name} rate{'' if self._model.open_order else order}, {kinds[self.pooling]}"

    def _events(self, target: Target) -> Events:
        if not isinstance(target, Events):
            raise self.unsupported(target, "Events")
        return target

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        return self._model.maximize_likelihood()

    def estimate_by(self, estimator: str, share: float | None) -> dict[str, float]:
        """The free parameters by one of the `ESTIMATORS`; the last two learn from the first `share`."""
        estimator, model = checks.choice(estimator, "estimator", ESTIMATORS), self._model
        if share is not None and estimator in ESTIMATORS[:2]:
            raise DataError("share is for the estimators 'discrepancy' and 'predictive': drop it.")
        if estimator == "ml":
            return self.estimate()
        if isinstance(model, SeparateRates):
            raise DataError("Separate rates have only the estimator 'ml': use pooling='gamma'.")
        if estimator == "moments":
            return model.floats_at(estimators.moments(model))
        share = checks.level(0.25 if share is None else share, "share")
        if estimator == "discrepancy":
            return model.floats_at(estimators.discrepancy(model, share))
        return model.floats_at(estimators.cautioned(model, estimators.predictive(model, share)[0]))

    def predictive_loglik(self, share: float) -> float:
        """The greatest log-density of the later events given the first `share`; NaN if there is none."""
        if isinstance(self._model, SeparateRates) or self._histories.counts_only:
            return np.nan
        try:
            return estimators.predictive(self._model, share)[1]
        except InferenceError:
            return np.nan

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        return self._model.read_params(given)

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        return self._model.derived(params, xp)

    def quantity(self, name: str, params: Params) -> Array:
        return super().quantity("rate" if name == "mean" else name, params)

    def law(self, target: Target, params: Params, state: Params | None = None) -> Law:
        return self._law(self._events(target), params, state, None)

    def drifting_law(self, target: Target, params: Params, bend: Bend) -> Law:
        return self._law(self._events(target), params, None, bend)

    def _law(self, events: Events, params: Params, state: Params | None, bend: Bend | None) -> Law:
        return self._model.law(events, params, state, bend)

    def history(self) -> EventHistory:
        return EventHistory(self._histories, self._model.stated)

    @quiet
    def at_risk(self, target: Target) -> int | None:
        if not isinstance(events := target.underlying, Events):
            return None
        h = self._histories
        chosen, horizon = forecast.selection(h, events)
        ages = h.age[chosen]
        lower, upper = forecast.future_window(ages, horizon, forecast.last_age(h, events))
        return int(((ages >= 0) & (upper > lower)).sum()) if chosen.size else None

    def past(self, target: Target) -> Past | None:
        h, events = self._histories, self._events(target)
        chosen = forecast.selection(h, events)[0]
        if isinstance(events.within, tuple):
            return None
        ages = np.r_[h.age[chosen], np.zeros(min(events.new, 1))]
        youngest = np.where(np.isinf(ages), -forecast.selling_time(h), ages).min()
        last = forecast.last_age(h, events)
        past = self._past(
            chosen, max(last - youngest, 0) if events.within is None else events.within
        )
        return replace(past, carried=0.0) if events.total else past

    def _past(self, units: Array, horizon: float) -> Past:
        h = self._histories
        records = h.records.select(np.isin(h.records.unit, units))
        span = 0.0, h.end[units].max(initial=0)
        return Past.counted("events", "age", records.upper, records.count, span, horizon)

    def latent(self, params: Params, rng: np.random.Generator) -> Latent:
        rates = self._model.latent(params, rng)
        if rates is None:
            warn(
                f"The rates of {self._histories.size:,} units are too many for every draw, so they "
                "are left out, as is the pointwise log-likelihood. Fit with fewer draws."
            )
            return {}
        return {"unit_rate": (rates, "unit", self.units.to_numpy())}

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Self:
        curve = self._model.stated.matching(truth)
        return self._twin(simulate(self._histories, curve, self._model.point(truth), rng))

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        return self._model.refit(truth, size, rng)

    def resample_rows(self) -> int:
        return self._model.resampler(self.estimate()).rows

    #: A count's bounds are whole numbers, so more resamples than this seldom move them.
    default_resamples = 4000

    def normal_estimates(self, size: int, rng: np.random.Generator) -> Params:
        assert isinstance(self._model, SharedRates)
        return self._model.normal_draws(size, rng)

    def posterior(self, prior: Prior) -> Posterior:
        return self._model.posterior(prior)

    def generative(self, prior: Prior, grouped: bool | None) -> Generative:
        return generative(self._model, prior, grouped)

    def why_not(self, method: str) -> str | None:
        if method == "calibration_normal" and self.pooling == "separate":
            return "a unit's own rate rests on too few events for a normal approximation"
        return None

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        if prior.informative or method == "plugin":
            return "none"
        if method != "bayes" and self._model.open_order and self.order < FULL_ORDER:
            return "none"
        one_unit = self._histories.size == 1 or len(self._events(target).units or ()) == 1
        # Each separate rate rests on its own few events, however large the fleet.
        return "none" if self.pooling == "separate" and not one_unit else "asymptotic"

    def finite_moments(self, target: Target, prior: Prior | None) -> float:
        model, h = self._model, self._histories
        if prior is None or proper_level(prior) or not isinstance(model, SharedRates):
            return np.inf
        few = np.count_nonzero(h.counts[h.watched]) < _UNITS_FOR_A_MEAN
        return 1.0 if model.frailty and few and model.unseen(self._events(target)) else np.inf

    def key_quantities(self) -> tuple[str, ...]:
        shape = ["beta"] * (self._model.stated.rate.names == ("beta",))
        return ("rate", *shape, *["cv"] * self._model.frailty, *self._histories.covariates.names)

    def default_priors(self) -> dict[str, PriorLike]:
        return {name: name for name in self._model.prior_names()}

    @quiet
    def count_table(self) -> pd.DataFrame:
        """How many units had each number of events, `observed` and `fitted`.

        Each row's class runs from its index up to the next row's, and the last is open.
        """
        point = self._model.point(self.estimate())
        return diagnostics.count_table(self._histories, self._model.curve, point)

    def _departures(self) -> dict[str, float]:
        fitted = self._histories, self._model.curve, self._model.point(self.estimate())
        return goodness.departures(*fitted, counts=self.pooling != "separate")

    @quiet
    def goodness_of_fit(self, draws: int = 199, seed: Seed = 0) -> pd.DataFrame:
        """Test the units' counts and the events' ages together, by a parametric bootstrap.

        Returns:
            The `statistic` and `p_value` of `counts` (against their fitted distribution), `ages`
            (against the fitted rate), `ages by unit` (some units early and others late), and of
            the `joint` test, which combines them by Fisher's rule. A feature that the data cannot
            show is left out.
        """
        draws, rng = checks.whole(draws, "draws", least=19, most=100_000), checks.generator(seed)
        if not (observed := self._departures()):
            raise InferenceError(
                "The model fits these counts exactly, so there is nothing to test."
            )
        estimate, simulated = self.estimate(), []
        fixed = self._twin(self._histories, (self._model.curve, False))
        for _ in range(5 * draws):
            with suppress(InferenceError):
                simulated.append(fixed.replicate(estimate, rng)._departures())
            if len(simulated) == draws:
                return goodness.tested(observed, simulated)
        raise InferenceError("Most resamples had no estimate: there are too few events for a test.")

    @quiet
    def fit_checks(self) -> list[FitCheck]:
        fitted = self._histories, self._model.curve, self._model.point(self.estimate())
        timing = [diagnostics.uniform_quantiles(*fitted)] if self._histories.timed else []
        counts = diagnostics.count_check(self.count_table())
        return [diagnostics.mean_cumulative(*fitted), *timing, counts]

    def alike_units(self, target: Target) -> tuple[pd.Series, Array, list[Target]]:
        """The counts of the target's units, each one's class, and a target for each class's own events."""
        h, events = self._histories, self._events(target)
        if events.new:
            raise DataError(
                "New units are all alike: predict Events(..., units=[], new=1) instead."
            )
        chosen, horizon = forecast.selection(h, events)
        keys = [chosen] if self.pooling == "separate" else [h.cohorts[0][chosen], h.counts[chosen]]
        kind, member = group_rows(*keys, horizon)
        singles: list[Target] = [
            replace(events, units=[h.labels[unit]], within=None if ahead == np.inf else ahead)
            for unit, ahead in zip(chosen[member], horizon[member], strict=True)
        ]
        return self.counts.iloc[chosen], kind, singles

    @abstractmethod
    def rewind(self, cutoff: Moment, within: float | None) -> tuple[Self, Target, int]:
        """The problem as it stood at `cutoff`, a target that has since been observed, and its value."""

    @abstractmethod
    def default_cutoffs(self) -> list[Moment]:
        """A few cut-offs for a backtest, spread over the events."""

    def _cutoff_shares(self) -> tuple[float, ...]:
        if self._histories.counts_only or not self._histories.in_service.any():
            raise InferenceError(
                "A backtest needs the times of some events, and these data have none."
            )
        return (0.3, 0.45, 0.6, 0.75, 0.9)


def read_curve(rate: str, order: int | None) -> tuple[Curve, bool]:
    """The curve, and whether its order is left to the data."""
    shape = RATES[checks.choice(rate, "rate", RATES)]
    if order is None:
        return Curve(shape), shape.name == "polynomial"
    if not isinstance(shape, Polynomial):
        raise DataError(f"order is for rate='polynomial' or 'spline', not {shape.name!r}: drop it.")
    return Curve(type(shape)(checks.whole(order, "order", least=1, most=MAX_ORDER))), False


def _check_model(h: Histories, curve: Curve, pooling: str) -> None:
    records, rate = h.records, curve.rate
    if h.timed and not rate.regular_at_zero and (records.upper == 0).any():
        raise DataError(
            f"The unit {h.labels[records.unit[np.argmax(records.upper == 0)]]} has an event at age "
            f"0, where the {rate.name} rate is 0 or infinite: give its real age, or use another rate."
        )
    if pooling == "separate" and h.covariates.names:
        raise DataError(
            "Separate rates leave nothing for covariates to explain: use pooling='gamma'."
        )
    if pooling == "separate" and (h.end <= h.start).any():
        raise DataError(
            f"The unit {h.labels[np.argmax(h.end <= h.start)]} was not observed for any time, so it "
            "has no rate of its own: remove it, or use pooling='gamma'."
        )
