"""The `Warranty` problem."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.checks import ColumnLike, TableLike
from bayespred.errors import DataError, InferenceError, warn
from bayespred.numerics import Array, Params, quiet
from bayespred.numerics.ops import NUMPY
from bayespred.predictive.base import readable
from bayespred.predictive.drift import Bend
from bayespred.predictive.laws import Law
from bayespred.priors import Prior
from bayespred.problems.lifetimes.timeline import Moment
from bayespred.problems.past import Past
from bayespred.problems.recurrent import forecast, hyperpriors
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.process import EventProcess, read_curve
from bayespred.problems.recurrent.shared import FULL_ORDER
from bayespred.problems.warranty import sales
from bayespred.targets import Target
from bayespred.targets.events import Events

if TYPE_CHECKING:
    from bayespred.methods.fit import Fit

#: A fit is usable for a bootstrap if the log of its claims per unit has a smaller standard error.
_USABLE_ERROR = 0.6


class Warranty(EventProcess):
    """Claims on units that are sold over time, each covered up to the age `length`.

    Unit i, with gamma frailty zᵢ of mean 1, has Poisson(zᵢ c) claims before its sale, and then
    claims at the rate zᵢ f(t) p(t) at age t, where p is the share still covered (Fredette 2004,
    *Prediction of Recurrent Events*, eq. 5.11 and §6.2). `Events()` is every claim still to come,
    of unsold units too; `Events(total=True)` adds those so far.

    Args:
        sold: Sale times indexed by unit: numbers, or dates. Missing means unsold; a time after
            `now` is a planned sale.
        claims: A frame with `unit` and `time`, on the same calendar, and optionally `count`.
            A claim at or before its unit's sale is a claim before sale.
        now: The time up to which the claims are complete.
        length: The warranty's length; in days, or as a duration, if times are dates.
        rate: The shape of f, as in `Recurrent`.
        order: Of the polynomial; by default chosen by likelihood ratio.
        pooling: `"gamma"`, or `"pooled"` if all units are alike.
        covered: The known share of units still covered at each age, as for a mileage limit: a dict
            or Series to interpolate, or a function.
        covariates: A table indexed by unit, as in `Recurrent`.

    Examples:
        >>> import bayespred as bp
        >>> sold = {"a": 0, "b": 30, "c": 60, "d": None}
        >>> claims = {"unit": ["a", "a", "c"], "time": [20, 75, 90]}
        >>> fleet = bp.Warranty(sold, claims, now=100, length=365, rate="constant")
        >>> fleet
        <Warranty: 4 units, 3 sold, 3 claims, length 365; constant rate, gamma frailty>
        >>> fleet.fit("plugin").predict().median()
        18
    """

    _sales: sales.SalesAndClaims

    @quiet
    def __init__(
        self,
        sold: ColumnLike | TableLike,
        claims: TableLike,
        *,
        now: Moment,
        length: float | timedelta,
        rate: str = "polynomial",
        order: int | None = None,
        pooling: str = "gamma",
        covered: Mapping[float, float] | None = None,
        covariates: TableLike | None = None,
    ) -> None:
        length, (curve, open_order) = (
            checks.number(length, "length", above=0),
            read_curve(rate, order),
        )
        curve = replace(curve, covered=sales.read_covered(covered, length))
        self._sales, histories = sales.read(sold, claims, now, length, covariates)
        records = histories.records
        if (lapsed := curve.share(records.upper / length) == 0).any():
            raise DataError(
                f"The unit {histories.labels[records.unit[lapsed][0]]} has a claim at age "
                f"{records.upper[lapsed][0]:g}, where covered is 0: raise covered there, or drop it."
            )
        self._hold(
            histories, curve, open_order, checks.choice(pooling, "pooling", ("gamma", "pooled"))
        )

    def _twin(self, histories: Histories, shape: tuple[Curve, bool] | None = None) -> Self:
        twin, same = super()._twin(histories, shape), histories is self._histories
        twin._sales = self._sales if same else self._sales.with_claims_of(histories)
        return twin

    @property
    def now(self) -> Moment:
        return self._sales.calendar.shown(self._sales.now)

    @property
    def length(self) -> float:
        return self._histories.limit

    @property
    def sold(self) -> pd.Series:
        """Each unit's time of sale."""
        return pd.Series(
            self._sales.calendar.shown(self._sales.sold.copy()), self.units, name="sold"
        )

    @property
    def claims(self) -> pd.DataFrame:
        """The claims that count, in order of time: `unit`, `time` and `count`."""
        book = self._sales.select(np.argsort(self._sales.time, kind="stable"))
        unit, time = self.units[book.unit], book.calendar.shown(book.time)
        return pd.DataFrame({"unit": unit, "time": time, "count": book.count.astype(np.int64)})

    def describe(self) -> str:
        h = self._histories
        return (
            f"{h.size:,} units, {h.watched.sum():,} sold, {h.counts.sum():,.0f} claims, length "
            f"{readable(h.limit)}; {self._describe_model()}"
        )

    def default_target(self) -> Target:
        return Events()

    def key_quantities(self) -> tuple[str, ...]:
        return ("claims_per_unit", *super().key_quantities()[1:])

    def _law(self, events: Events, params: Params, state: Params | None, bend: Bend | None) -> Law:
        law, h = super()._law(events, params, state, bend), self._histories
        if events.within is not None and np.isinf(h.age[forecast.selection(h, events)[0]]).any():
            warn(
                f"{np.isinf(h.age).sum():,} units have no time of sale. Within a horizon they are "
                f"taken to sell evenly over the next {forecast.selling_time(h):.3g}, which is the "
                "recent pace. To say otherwise, give them planned times after now."
            )
        return law

    @cached_property
    def _fuller(self) -> Self | None:
        """These data with a polynomial of `FULL_ORDER`, if they can fix its extrapolation."""
        fuller = self.with_rate("polynomial", FULL_ORDER)
        with suppress(InferenceError):
            levels = fuller.normal_estimates(200, np.random.default_rng(0))["rate"]
            if np.log(levels).std() < _USABLE_ERROR:
                return fuller
        return None

    def for_resampling(self) -> Self:
        """Terms too weak to be chosen can still move the forecast by many standard errors, and a
        bootstrap from a curve without them cannot know it. So it keeps them where it can."""
        if not self._model.open_order:
            return self
        if self._histories.end.max() >= self.length / 2:
            if usable := self if self.order >= FULL_ORDER else self._fuller:
                return usable
        warn(
            f"The claims so far say little of the rate at late ages. The bootstrap takes the fitted "
            f"polynomial, of order {self.order}, as true there, so its limits may be far off. Prefer "
            "method 'bayes', with prior_from an earlier fleet if there is one."
        )
        return self

    @quiet
    def prior_from(self, fit: Fit, *, drift: float = 0.2, widen: float = 2.0) -> Prior:
        """An earlier fleet's fit, such as last year's, as the prior for this one (§6.2).

        The draws are summarized by a joint normal distribution on the logs of `rate`, `presale` and
        `cv` and on the shape's coefficients. Covariates keep their default priors.

        Args:
            fit: By `"bayes"`, of a `Warranty` with the same rate and length.
            drift: How much the three logs may have changed since, as a standard deviation: 0.2
                allows about ±50%. With 0 and `widen=1` the two fleets are taken to be alike.
            widen: Multiplies the earlier standard deviations.

        Examples:
            >>> import bayespred as bp
            >>> claims = {"unit": list(range(0, 400, 5)), "time": list(range(4, 324, 4))}
            >>> last = bp.Warranty([0] * 400, claims, now=400, length=365, rate="constant")
            >>> this = bp.Warranty([0] * 400, {"unit": [], "time": []}, now=5, length=365,
            ...                    rate="constant")
            >>> this.fit(prior=this.prior_from(last.fit())).predict().interval(0.9)
            Interval(lower=36, upper=117)
        """
        earlier = getattr(fit, "problem", None)
        if not isinstance(earlier, Warranty) or fit.method != "bayes":
            raise DataError("prior_from needs the result of an earlier Warranty's fit('bayes').")
        drift, widen = (
            checks.number(drift, "drift", least=0),
            checks.number(widen, "widen", above=0),
        )
        if (earlier.rate, earlier.length) != (self.rate, self.length):
            raise DataError(
                f"The earlier fit has a {earlier.rate} rate over a length of {earlier.length:g}, and "
                f"these data a {self.rate} rate over {self.length:g}: refit it with the same ones."
            )
        draws = fit.draws()
        rate = earlier._model.stated.matching(draws.params).rate
        values = hyperpriors.working_values(draws.params, rate, self.length, NUMPY)
        matrix, weights = np.array(list(values.values())), draws.weights.values
        covariance = widen**2 * np.atleast_2d(np.cov(matrix, aweights=weights))
        covariance += np.diag([0.0 if name in rate.names else drift**2 for name in values])
        return hyperpriors.CarriedPrior(
            names=tuple(values),
            mean=tuple(matrix @ weights),
            covariance=tuple(map(tuple, covariance)),
            origin=(self.rate, self.length),
        )

    def _past(self, units: Array, horizon: float) -> Past:
        book = self._sales.select(np.isin(self._sales.unit, units))
        span = np.nanmin(book.sold), book.now
        past = Past.counted("claims", "time", book.time, book.count, span, horizon)
        if book.calendar.origin is None:
            return past
        return replace(past, clock="date", moments=book.calendar.shown(past.moments).to_numpy())

    def default_cutoffs(self) -> list[Moment]:
        book, shares = self._sales, self._cutoff_shares()
        times = np.quantile(book.time, shares, weights=book.count, method="inverted_cdf")
        usable = np.unique(times[(times > np.nanmin(book.sold)) & (times < book.now)])
        return [book.calendar.shown(time) for time in usable.tolist()]

    def rewind(self, cutoff: Moment, within: float | None) -> tuple[Self, Target, int]:
        """The claims known at `cutoff`. Later sales are taken as planned."""
        book, h = self._sales, self._histories
        then = book.calendar.moment(cutoff, "cutoff")
        if not np.nanmin(book.sold) < then < book.now:
            raise DataError(
                f"The cutoff {cutoff} must lie between the first sale, at "
                f"{book.calendar.shown(np.nanmin(book.sold))}, and now, {self.now}."
            )
        end = book.now if within is None else min(book.now, then + within)
        before, selling = book.as_of(then), book.sold <= end
        earlier = super()._twin(replace(h, **before.ages()))
        earlier._sales = before
        later = (book.time > then) & (book.time <= end) & selling[book.unit]
        target = Events(end - then, units=None if selling.all() else h.labels[selling])
        return earlier, target, int(book.count[later].sum())
