"""The `Sample` problem: lifetimes or measurements from one population."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self

import numpy as np

from bayespred import checks
from bayespred.checks import ColumnLike
from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.numerics import as_arrays, quiet
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.lifetimes import design, field_tables
from bayespred.problems.lifetimes.empirical import probability_plot
from bayespred.problems.lifetimes.inputs import Ends, stopped_by_failure, under_family
from bayespred.problems.lifetimes.problem import Lifetimes, Observed
from bayespred.problems.lifetimes.structure import constant
from bayespred.problems.lifetimes.timeline import Moment, Periods


class Sample(Lifetimes):
    """Independent lifetimes or measurements from one family, possibly censored or truncated.

    A unit adds f(t) to the likelihood if it failed at t, 1 − F(t) if it has not failed, and
    F(u) − F(l) if it failed in (l, u]. One that could be seen only between the ages e and τ is
    divided by F(τ) − F(e) (Meeker and Escobar, *Statistical Methods for Reliability Data*).

    Args:
        values: Failure times, or the last ages of unfailed units. `"<5"` is a non-detect.
        dist: The family's name, such as `"weibull"` or `"lognormal"`, or a `bp.Family`.
        failed: Per row, true for a failure and false for an unfailed unit. By default all failed.
        count: How many units each row stands for. Fractional weights serve the methods that need
            only the likelihood.
        entry: The age at which each unit came under observation.
        censoring: `"time"`, or `"failure"` if the test stopped at a set number of failures.
        censor_at: The age at which each unit was due to be censored, failed ones too. Only
            simulation uses it; where it is missing, a failed unit's is drawn from the reverse
            Kaplan-Meier estimate.
        retired: Per row, true for a unit that left service unfailed. It is censored in the
            likelihood, and not at risk in `Failures`.
        truncated_at: Right truncation: the unit is in the data only because it failed by this age.

    Examples:
        >>> import bayespred as bp
        >>> test = bp.Sample([41, 44, 46, 48], "weibull", failed=[1, 1, 1, 0], count=[1, 1, 1, 6])
        >>> round(test.mle().params["shape"], 2)
        11.86
        >>> round(test.fit().predict().lower(0.95), 2)
        36.82
    """

    _outline: str

    @quiet
    def __init__(
        self,
        values: ColumnLike,
        dist: str | Family,
        *,
        failed: ColumnLike | None = None,
        count: ColumnLike | None = None,
        entry: ColumnLike | None = None,
        censoring: str = "time",
        censor_at: ColumnLike | None = None,
        retired: ColumnLike | None = None,
        truncated_at: ColumnLike | None = None,
    ) -> None:
        ends = Ends.from_values(values, family_named(dist), failed)
        rows = ends.observations(count, entry, truncated_at, retired, censor_at)
        self._hold(
            constant(ends.family), rows, Observed(stopped_by_failure(censoring, rows, ends.column))
        )

    @classmethod
    @quiet
    def from_intervals(
        cls,
        lower: ColumnLike,
        upper: ColumnLike,
        dist: str | Family,
        *,
        count: ColumnLike | None = None,
        entry: ColumnLike | None = None,
        censor_at: ColumnLike | None = None,
        inspections: ColumnLike | None = None,
        retired: ColumnLike | None = None,
        truncated_at: ColumnLike | None = None,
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
        ends = Ends.from_intervals(lower, upper, family_named(dist))
        rows = ends.observations(count, entry, truncated_at, retired, censor_at)
        looks = checks.number_column([] if inspections is None else inspections, "inspections")
        looks.refuse(looks.values <= ends.family.floor, "an inspection age must be positive")
        return cls.__new__(cls)._hold(
            constant(ends.family), rows, Observed(inspections=looks.values)
        )

    @classmethod
    @quiet
    def from_nevada(
        cls,
        shipped: ColumnLike,
        returns: Iterable[ColumnLike],
        dist: str | Family,
        *,
        timing: str = "interval",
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
        lower, upper, count, age = field_tables.nevada(shipped, returns, timing)
        ends = Ends.from_intervals(lower, upper, family_named(dist))
        periods = np.arange(1, age.max() * (lower < upper)[upper < np.inf].any() + 1)
        observed = Observed(inspections=periods, timeline=Periods(age.max()))
        return cls.__new__(cls)._hold(
            constant(ends.family), ends.observations(count, censor_at=age), observed
        )

    @classmethod
    @quiet
    def from_dates(
        cls,
        start: ColumnLike,
        failure: ColumnLike,
        dist: str | Family,
        *,
        now: Moment,
        count: ColumnLike | None = None,
        unit: str = "days",
        retired: ColumnLike | None = None,
        start_age: ColumnLike | None = None,
    ) -> Self:
        """First failures from each unit's dates.

        Args:
            start: The date on which each unit entered service, or came under observation.
            failure: Its failure date; missing if it has not failed. A failure on the starting date
                itself is taken to lie within the first day.
            dist: The family's name.
            now: The date up to which failures are known.
            count: How many units each row stands for.
            unit: The unit of age: `"hours"`, `"days"`, `"weeks"`, `"months"` or `"years"`.
            retired: The date on which it left service unfailed; missing if it has not.
            start_age: Its age on the `start` date, in that unit; by default 0.

        Examples:
            >>> import bayespred as bp
            >>> bp.Sample.from_dates(["2024-01-01"] * 3, ["2024-03-01", "2024-08-15", None],
            ...                      "weibull", now="2024-12-31", count=[1, 1, 98])
            <Sample: weibull, 100 units, 2 failed>
        """
        family = family_named(dist)
        rows, dates = field_tables.dated(
            family, start, failure, retired, start_age, count, now, unit
        )
        return cls.__new__(cls)._hold(constant(family), rows, Observed(timeline=dates))

    @classmethod
    @quiet
    def design(
        cls,
        dist: str | Family,
        n: int,
        *,
        censor_at: ColumnLike | None = None,
        stop_after: int | None = None,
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
        plan, words = design.described_plan(n, censor_at, stop_after, family.floor)
        self = cls.__new__(cls)._hold(constant(family), None, Observed(plan=plan))
        self._outline = f"a plan for {n:,} units, {words}"
        return self

    @quiet
    def with_dist(self, dist: str | Family) -> Self:
        """The same data under another family."""
        family = family_named(dist)
        return self._under(constant(family), under_family(self._data, family))

    def describe(self) -> str:
        return super().describe() if self.given else f"{self.dist}, {self._outline}"

    def key_quantities(self) -> tuple[str, ...]:
        ones = dict.fromkeys(self.family.parameters, 1.0)
        names = ones | self.derived(as_arrays(ones))
        return ("median", "B10", *[name for name in ("shape", "sigma", "cv") if name in names][:1])

    def fit_checks(self) -> list[FitCheck]:
        return [quiet(probability_plot)(self.family, self.rows, as_arrays(self.estimate()))]
