"""The `Sample` problem: lifetimes or measurements from one population."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self

import numpy as np

from bayespred import checks
from bayespred.checks import ColumnLike
from bayespred.errors import DataError
from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.families.competing import Competing
from bayespred.families.composite import Composite
from bayespred.families.limited import Limited
from bayespred.families.location import LocationFamily
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.mixture import Mixture
from bayespred.families.threshold import Threshold
from bayespred.numerics import as_arrays, quiet
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.lifetimes import design, field_tables
from bayespred.problems.lifetimes.empirical import probability_plot
from bayespred.problems.lifetimes.fitted import Observed
from bayespred.problems.lifetimes.inputs import Ends, stopped_by_failure, under_family, with_labels
from bayespred.problems.lifetimes.problem import Lifetimes
from bayespred.problems.lifetimes.richer import structure_for
from bayespred.problems.lifetimes.richer.lots import Lots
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
        mode: Each failure's mode, blank where it is unknown or the unit has not failed. Each mode
            then has a lifetime of its own, as in `bp.Competing`.
        lot: Each unit's lot. Lots differ in their location by normal effects with the standard
            deviation `lot_sd`, and so are partly pooled.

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
        mode: ColumnLike | None = None,
        lot: ColumnLike | None = None,
    ) -> None:
        ends = Ends.from_values(values, family_named(dist), failed)
        rows = ends.observations(count, entry, truncated_at, retired, censor_at)
        structure, rows = with_labels(ends.family, rows, ends.column, mode, lot)
        self._hold(structure, rows, Observed(stopped_by_failure(censoring, rows, ends.column)))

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
        mode: ColumnLike | None = None,
        lot: ColumnLike | None = None,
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
            *with_labels(ends.family, rows, ends.column, mode, lot),
            Observed(inspections=looks.values),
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
        lot: ColumnLike | bool | None = None,
    ) -> Self:
        """First failures of shipped lots, from a Nevada chart. Time is counted in periods.

        Args:
            shipped: The size of each lot, oldest first.
            returns: `returns[i][j]` is lot i's returns in its own period j + 1. A row ends, or is
                NaN from then on, where the lot has not got that far. Rows may instead be aligned
                by calendar period, with NaN before the lot was shipped.
            dist: The family's name.
            timing: `"interval"`: a return in period j failed in (j − 1, j]. `"end"`: at j exactly.
            lot: True to let the rows differ as partly pooled lots, numbered from 1; or their labels.

        Examples:
            >>> import bayespred as bp
            >>> chart = bp.Sample.from_nevada([500, 600, 550], [[2, 3, 5], [1, 4], [3]], "weibull")
            >>> chart.fit().predict(bp.Failures(3, shipments=600)).median()
            70
        """
        lower, upper, count, age, origin = field_tables.nevada(shipped, returns, timing)
        ends = Ends.from_intervals(lower, upper, family_named(dist))
        periods = np.arange(1, age.max() * (lower < upper)[upper < np.inf].any() + 1)
        observed = Observed(inspections=periods, timeline=Periods(age.max()))
        lots = checks.raw_column(shipped, "shipped")
        if isinstance(lot, bool):
            lot = np.arange(1, len(lots) + 1) if lot else None
        labels = (
            None if lot is None else checks.raw_column(lot, "lot", lots).values[origin.astype(int)]
        )
        rows = ends.observations(count, censor_at=age)
        return cls.__new__(cls)._hold(
            *with_labels(ends.family, rows, ends.column, None, labels), observed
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
        mode: ColumnLike | None = None,
        lot: ColumnLike | None = None,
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
            mode: As in `Sample`.
            lot: As in `Sample`.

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
        labelled = with_labels(family, rows, checks.raw_column(start, "start"), mode, lot)
        return cls.__new__(cls)._hold(*labelled, Observed(timeline=dates))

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
        if isinstance(family, Competing) and not family.modes:
            raise DataError(
                "A design has no failures to name the modes: use Competing(dist, modes=[...])."
            )
        self = cls.__new__(cls)._hold(structure_for(family), None, Observed(plan=plan))
        self._outline = f"a plan for {n:,} units, {words}"
        return self

    @quiet
    def with_dist(self, dist: str | Family) -> Self:
        """The same data under another family, with their lots or failure modes."""
        family, structure = family_named(dist), self.structure
        rows = under_family(self._data, family)
        if isinstance(structure, Lots):
            return self._under(Lots(family, structure.labels), rows)
        modes, like = structure.labels_of(rows).get("mode"), checks.Column("the data", rows.lower)
        return self._under(*with_labels(family, rows, like, modes, None))

    def rival_families(self) -> tuple[list[Family], list[Family]]:
        plain, own = super().rival_families()[0], self.family
        base = own.base if isinstance(own, Composite) else own
        if isinstance(own, Competing):
            return [Competing(family, own.modes) for family in plain], []
        if self.structure.latent:
            return plain, []
        if not (isinstance(base, LocationFamily) and base.regular):
            base = plain[0]
        richer: list[Family] = [Mixture(base, base)]
        if own.is_lifetime:
            richer = [Limited(base)] * (not self.rows.failed.all()) + [*richer, Threshold(base)]
        return plain, richer

    def describe(self) -> str:
        return super().describe() if self.given else f"{self.dist}, {self._outline}"

    def key_quantities(self) -> tuple[str, ...]:
        ones = as_arrays(dict.fromkeys(self.structure.parameters, 0.5))
        names = ones | self.derived(ones)
        spread = [name for name in ("shape", "sigma", "cv") if name in names][:1]
        if isinstance(self.family, Limited):
            return ("share", *spread)
        return (
            "median",
            "B10",
            *spread,
            *(k for k in ("share", "threshold", "lot_sd") if k in names),
        )

    @quiet
    def fit_checks(self) -> list[FitCheck]:
        family, structure, estimate = self.family, self.structure, as_arrays(self.estimate())
        if not structure.guided:
            return [probability_plot(family, self.rows, estimate)]
        base = family.base if isinstance(family, Composite) else family
        paper = (
            base
            if isinstance(base, LocationScale)
            else family_named("weibull" if family.is_lifetime else "gumbel")
        )
        pooled = structure.pooled_log_sf if isinstance(structure, Lots) else None
        return [probability_plot(family, self.rows, estimate, paper, pooled)]
