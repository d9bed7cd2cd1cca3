"""The `Recurrent` problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import update_wrapper
from typing import Self, cast

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.checks import ColumnLike, TableLike
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import one_draw, quiet
from bayespred.predictive import Predictive
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.lifetimes.timeline import Moment
from bayespred.problems.recurrent import forecast, inputs, separate
from bayespred.problems.recurrent.process import EventProcess, read_curve
from bayespred.problems.recurrent.simulation import simulate
from bayespred.targets import Target
from bayespred.targets.events import Events


class Recurrent(EventProcess):
    """Units that can have many events, such as repairs, as Poisson processes.

    Unit i has events at the rate zᵢ exp(xᵢ'γ) f(t) at age t. Its frailty zᵢ is gamma with mean 1
    and coefficient of variation `cv`, so a unit's own record and the fleet's both inform its
    prediction (Fredette 2004, *Prediction of Recurrent Events*, chapters 3 and 4). The parameter
    `rate` is the average of f up to the longest follow-up, at the fleet's average covariates.

    Args:
        unit: Each row's unit; None if there is only one.
        time: The unit's age.
        event: 1 for an event. Each unit has one row with 0, which ends its observation.
        count: How many events each row stands for.
        rate: The shape of f: `"constant"`, `"exp"`, `"gam"`, `"log"`, `"power"`, `"loglinear"`,
            `"polynomial"` or `"spline"`.
        pooling: `"gamma"`; `"pooled"` for one common rate; `"separate"` for unrelated rates.
        order: Of the polynomial; by default chosen by likelihood ratio. Of a spline, its
            number of pieces; by default 4.
        shapes: `"common"` for one β; `"separate"` for an unrelated β in each unit; `"partial"` for
            βs from one distribution. The last two have the methods `bayes` and `plugin`.
        covariates: A table with a row for each row of the data, or for each unit, indexed by its
            label. Text and categorical columns become indicators.

    Examples:
        >>> import bayespred as bp
        >>> engines = bp.Recurrent(unit=["a", "a", "a", "b", "c", "c"],
        ...                        time=[90, 410, 600, 650, 320, 500], event=[1, 1, 0, 0, 1, 0])
        >>> engines
        <Recurrent: 3 units, 3 events; constant rate, gamma frailty>
        >>> engines.fit().predict(bp.Events(within=365)).interval(0.9)
        Interval(lower=0, upper=5)
    """

    @quiet
    def __init__(
        self,
        unit: ColumnLike | None,
        time: ColumnLike,
        event: ColumnLike,
        *,
        count: ColumnLike | None = None,
        rate: str = "constant",
        pooling: str = "gamma",
        order: int | None = None,
        shapes: str = "common",
        covariates: TableLike | None = None,
    ) -> None:
        histories = inputs.from_events(unit, time, event, count, covariates)
        self._hold(histories, *read_curve(rate, order), pooling)

    def __new__(cls, *data: object, shapes: str = "common", **model: object) -> Self:
        if shapes == "common":
            return super().__new__(cls)
        common = super().__new__(cls)
        cast(Callable[..., None], cls.__init__)(common, *data, **model)
        return common._with_shapes(shapes)

    # So that help() and editors show the arguments of __init__.
    update_wrapper(__new__, __init__, assigned=())

    def _with_shapes(self, shapes: str) -> Self:
        """Units with their own β share no likelihood with this class, so they have their own."""
        from bayespred.problems.recurrent.shapes_problem import UnitShapes

        if checks.choice(shapes, "shapes", ("common", "separate", "partial")) == "common":
            return self
        return cast(Self, UnitShapes(self, shapes))

    @classmethod
    @quiet
    def from_counts(
        cls,
        events: ColumnLike,
        exposure: ColumnLike,
        *,
        pooling: str = "gamma",
        unit: ColumnLike | None = None,
        covariates: TableLike | None = None,
    ) -> Self:
        """One count and one exposure per unit, at a constant rate.

        The units' labels are `unit`, or the index of a Series, or 0, 1, ….

        Examples:
            >>> import bayespred as bp
            >>> round(bp.Recurrent.from_counts([0, 1, 9, 2], 10).mle().params["rate"], 6)
            0.3
        """
        histories = inputs.from_counts(events, exposure, unit, covariates)
        return cls.__new__(cls)._hold(histories, *read_curve("constant", None), pooling)

    @classmethod
    @quiet
    def from_intervals(
        cls,
        unit: ColumnLike | None,
        lower: ColumnLike,
        upper: ColumnLike,
        events: ColumnLike,
        *,
        rate: str = "constant",
        pooling: str = "gamma",
        order: int | None = None,
        shapes: str = "common",
        covariates: TableLike | None = None,
    ) -> Self:
        """The `events` found at inspections, each since the one before: in ages (lower, upper].

        A unit's intervals must join up. The first may begin after age 0.

        Examples:
            >>> import bayespred as bp
            >>> bp.Recurrent.from_intervals([1, 1, 2, 2], [0, 5, 0, 4], [5, 10, 4, 9], [1, 4, 0, 3],
            ...                             rate="power")
            <Recurrent: 2 units, 8 events; power rate, gamma frailty>
        """
        histories = inputs.from_intervals(unit, lower, upper, events, covariates)
        return (
            cls.__new__(cls)
            ._hold(histories, *read_curve(rate, order), pooling)
            ._with_shapes(shapes)
        )

    def describe(self) -> str:
        units, events = self._histories.size, self._histories.counts.sum()
        return (
            f"{units:,} unit{'s' * (units != 1)}, {events:,.0f} event{'s' * int(events != 1)}; "
            f"{self._describe_model()}"
        )

    def to_frame(self) -> pd.DataFrame:
        """The data: `unit`, `time`, `event` and `count`; or `unit`, `lower`, `upper` and `events`."""
        h, rows = self._histories, self._histories.records
        count = rows.count.astype(np.int64)
        if not h.timed:
            columns = {"lower": rows.lower, "upper": rows.upper, "events": count}
            return pd.DataFrame({"unit": h.labels[rows.unit], **columns})
        unit, time = np.r_[rows.unit, np.arange(h.size)], np.r_[rows.upper, h.age]
        count = np.r_[count, np.zeros(h.size, np.int64)]
        frame = pd.DataFrame(
            {"unit": h.labels[unit], "time": time, "event": np.sign(count), "count": count}
        )
        return frame.iloc[np.lexsort((time, unit))].reset_index(drop=True)

    def default_target(self) -> Target:
        raise DataError(
            "Say what to predict, such as bp.Events(within=365) or bp.Events(until=1000)."
        )

    def read_truth(self, truth: object) -> dict[str, float]:
        """Parameters; or `{"rates": …}` with a fixed rate for each unit, whatever the pooling."""
        if isinstance(truth, Mapping) and "rates" in truth:
            return separate.read_unit_rates(self._histories, self._model.stated, truth)
        return super().read_truth(truth)

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Self:
        if "rate" in truth:
            return super().replicate(truth, rng)
        h, curve = self._histories, self._model.stated.matching(truth)
        point = separate.SeparateRates(h, curve, False).point(truth)
        return self._twin(simulate(h, curve, point, rng))

    def true_predictive(self, target: Target, truth: dict[str, float]) -> Predictive:
        if "rate" in truth:
            return super().true_predictive(target, truth)
        known = self._histories, self._model.stated
        return target.predict_with(
            lambda t: separate.known_rates_law(*known, self._events(t), one_draw(truth)).mix(
                Weights.equal(1)
            )
        )

    def integrated(self, prior: Prior) -> separate.IntegratedRates | None:
        """Separate rates, integrated out in closed form."""
        if isinstance(self._model, separate.SeparateRates):
            return separate.IntegratedRates(self._model, *self._model.named(prior))
        return None

    def why_not(self, method: str) -> str | None:
        if method in ("conservative", "faulkenberry"):
            if (
                self.rate != "constant"
                or self.pooling == "gamma"
                or self._histories.covariates.names
            ):
                return "it needs a constant rate, pooled or separate, and no covariates"
        return super().why_not(method)

    def as_one_count(self, target: Target) -> tuple[int, float, float]:
        """The past events and exposure, and the future exposure, of an equivalent single process.

        There is one if the units share a rate, or if each one's future is the same multiple of its
        past (Fredette 2004, §3.2.2, conditions 1 and 2).
        """
        h, events = self._histories, self._events(target)
        if events.total:
            raise DataError("This method predicts further events only: drop total=True.")
        chosen, horizon = forecast.selection(h, events)
        last, past = forecast.last_age(h, events), h.end - h.start
        lower, upper = forecast.future_window(h.age[chosen], horizon, last)
        if self.pooling == "pooled":
            h.covariates.encode(dict(events.at or ()))
            new = events.new and events.new * min(last, forecast.horizon_of(events))
            return int(h.counts.sum()), past.sum(), (upper - lower).sum() + new
        separate.refuse_new(events)
        running = upper > lower
        if not running.any():
            return int(h.counts.sum()), past.sum(), 0.0
        chosen, future = chosen[running], (upper - lower)[running]
        if np.ptp(np.log(future / past[chosen])) > 1e-9:
            raise InferenceError(
                "With separate rates the conditional interval is exact only if every unit's future "
                "is the same multiple of its past. Predict one unit, or use method 'bayes'."
            )
        return int(h.counts[chosen].sum()), past[chosen].sum(), future.sum()

    def default_cutoffs(self) -> list[Moment]:
        h = self._histories
        ages = {h.age_at_share(share) for share in self._cutoff_shares()}
        return sorted(age for age in ages if 0 < age < h.span) or [h.records.upper.min()]

    def rewind(self, cutoff: Moment, within: float | None) -> tuple[Self, Target, int]:
        """Each unit as it was at the age `cutoff`."""
        h, age = self._histories, checks.number(cutoff, "cutoff", above=0)
        before, after = h.up_to(age), h if within is None else h.up_to(age + within)
        going = np.flatnonzero(after.age > before.age)
        if not going.size or not (before.end > before.start).any():
            raise DataError(
                f"At a cutoff of {age:g} there is nothing to learn from, or nothing left to predict: "
                f"choose one inside the follow-up, which ends at {h.span:g}."
            )
        ahead = pd.Series((after.age - before.age)[going], h.labels[going])
        earlier = self._twin(replace(before, span=before.end.max()))
        return earlier, Events(ahead), int(after.counts.sum() - before.counts.sum())
