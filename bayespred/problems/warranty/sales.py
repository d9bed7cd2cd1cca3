"""Sales and claims on the calendar, and their translation to the units' ages."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.checks import ColumnLike, TableLike
from bayespred.errors import DataError, warn
from bayespred.numerics import Array
from bayespred.problems.lifetimes.timeline import Moment
from bayespred.problems.recurrent.covariates import read_covariates
from bayespred.problems.recurrent.histories import Histories, Records

_DAY = np.timedelta64(1, "D")
#: A claim on the last day must not be lost to the rounding of a subtraction.
_SLACK = 1 + 1e-9


@dataclass(frozen=True)
class Calendar:
    """Times are plain numbers, or else days from the date `origin`."""

    origin: np.datetime64 | None

    @classmethod
    def of(cls, now: Moment) -> Calendar:
        if not isinstance(now, str | datetime.date | np.datetime64):
            return cls(None)
        origin = checks.date_column([now], "now")
        origin.refuse(np.isnat(origin.values), "give the date up to which the claims are complete")
        return cls(origin.values[0])

    def column(
        self, values: ColumnLike, name: str, like: checks.Column | None = None
    ) -> checks.Column:
        """Floats, NaN where missing."""
        raw = checks.raw_column(values, name, like)
        kind = pd.api.types.infer_dtype(raw.values)
        if self.origin is None:
            if kind.startswith("date"):
                raise DataError(f"{name} holds dates, but now is a number: give now as a date too.")
            column = checks.number_column(raw, name, open_ended=True)
            column.refuse(np.isinf(column.values), "give a finite time")
            return column
        if kind in ("integer", "floating", "mixed-integer-float") and not pd.isna(raw.values).all():
            raise DataError(
                f"{name} holds numbers, but now is a date: use dates or numbers for both."
            )
        dates = raw if raw.values.dtype.kind == "M" else checks.date_column(raw, name)
        return checks.Column(name, (dates.values - self.origin) / _DAY, raw.index)

    def moment(self, value: Moment, name: str) -> float:
        if self.origin is None:
            return checks.number(value, name)
        return checks.number(self.column([value], name).values[0], name)

    def shown(self, times: Any) -> Any:
        """Back in the user's terms."""
        if self.origin is None:
            return times
        return pd.Timestamp(self.origin) + pd.to_timedelta(times, unit="D").round("ms")


@dataclass(frozen=True, eq=False)
class SalesAndClaims:
    """When each unit was sold (NaN if it was not), and each claim's unit, time and count."""

    calendar: Calendar
    now: float
    sold: Array
    unit: Array
    time: Array
    count: Array

    def select(self, claims: Array) -> SalesAndClaims:
        return replace(
            self, unit=self.unit[claims], time=self.time[claims], count=self.count[claims]
        )

    def as_of(self, now: float) -> SalesAndClaims:
        return replace(self.select(self.time <= now), now=now)

    def ages(self) -> dict[str, Any]:
        """The fields of `Histories` that change with `now`."""
        age = self.time - self.sold[self.unit]
        in_service = age > 0
        early = np.bincount(self.unit[~in_service], self.count[~in_service], self.sold.size)
        return {
            "age": np.where(np.isnan(self.sold), -np.inf, self.now - self.sold),
            "presale": early.astype(float),
            "records": Records(self.unit, age, age, self.count).select(in_service),
        }

    def with_claims_of(self, h: Histories) -> SalesAndClaims:
        """Simulated claims; those before sale are dated at the sale."""
        early = np.flatnonzero(h.presale)
        unit, age = np.r_[h.records.unit, early], np.r_[h.records.upper, np.zeros(early.size)]
        time = np.minimum(self.sold[unit] + age, self.now)
        return replace(self, unit=unit, time=time, count=np.r_[h.records.count, h.presale[early]])


def read(
    sold: ColumnLike | TableLike,
    claims: TableLike,
    now: Moment,
    length: float,
    covariates: TableLike | None,
) -> tuple[SalesAndClaims, Histories]:
    calendar = Calendar.of(now)
    present = calendar.moment(now, "now")
    labels, sales = _read_sales(sold, calendar)
    if not (sales < present).any():
        raise DataError(
            f"No unit was sold before now ({calendar.shown(present)}), so none has been in service: "
            "check now, and that it is in the same units as the sales."
        )
    book = SalesAndClaims(
        calendar, present, sales, *_read_claims(claims, calendar, labels, present)
    )
    late = book.time - sales[book.unit] > length * _SLACK
    if late.any():
        number = book.count[late].sum()
        warn(
            f"{number:,.0f} claim{' is' if number == 1 else 's are'} past the warranty's length of "
            f"{length:g}, and left out. The first is of unit {labels[book.unit[late][0]]}."
        )
    book = book.select(~late & (book.count > 0))
    coding, x = read_covariates(covariates, labels, np.arange(sales.size))
    histories = Histories(
        labels, np.zeros(sales.size), x=x, timed=True, span=length, limit=length, covariates=coding,
        **book.ages(),
    )  # fmt: skip
    return book, histories


def _read_sales(sold: Any, calendar: Calendar) -> tuple[pd.Index, Array]:
    if isinstance(sold, Mapping):
        sold = pd.Series(dict(sold), dtype=object).infer_objects()
    elif hasattr(sold, "columns") and len(sold.columns) > 1:
        if len(sold.columns) > 2 or "unit" not in sold.columns:
            raise DataError(
                "sold must be a Series of sale times indexed by unit, or a frame of `unit` and "
                f"one column of times; got the columns {', '.join(map(str, sold.columns))}."
            )
        other = next(name for name in sold.columns if name != "unit")
        units, times = (checks.raw_column(sold[name], name).values for name in ("unit", other))
        sold = pd.Series(times, units)
    elif isinstance(sold, pd.DataFrame) and sold.shape[1]:
        sold = sold.iloc[:, 0]
    column = calendar.column(sold, "sold")
    labels = pd.RangeIndex(len(column)) if column.index is None else column.index.to_flat_index()
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(list(labels))
    named = checks.Column("The unit of sold", np.asarray(labels))
    named.refuse(np.asarray(labels.isna()), "give every sale its unit's label")
    named.refuse(labels.duplicated(), "that unit is listed twice; keep one sale for each")
    return labels.rename("unit"), column.values


def _read_claims(
    claims: TableLike, calendar: Calendar, labels: pd.Index, now: float
) -> tuple[Array, Array, Array]:
    names = list(getattr(claims, "columns", claims if isinstance(claims, Mapping) else ()))
    if not {"unit", "time"} <= set(names):
        raise DataError(
            "claims must be a frame with the columns `unit` and `time`, and optionally `count`; "
            f"it has: {', '.join(map(str, names)) or 'none'}."
        )
    unit = checks.raw_column(claims["unit"], "The claim's unit")
    found = labels.get_indexer(pd.Index(unit.values, tupleize_cols=False))
    unit.refuse(found < 0, "sold has no such unit; add it there, with no time if it is unsold")
    given = checks.raw_column(claims["time"], "The claim's time", unit)
    time = calendar.column(given, given.name).values
    given.refuse(np.isnan(time), "give every claim a time")
    given.refuse(
        time > now, f"that is after now ({calendar.shown(now)}); move now, or drop the row"
    )
    count = checks.count_column(claims["count"] if "count" in names else 1, "count", unit)
    return found, time, count.values


def read_covered(covered: Any, length: float) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
    """Ages, as shares of the warranty's length, and the share of units still covered at each."""
    if covered is None:
        return None
    if callable(covered):
        covered = {age: covered(age) for age in np.linspace(0, length, 731).tolist()}
    if not hasattr(covered, "items") or not len(covered):
        raise DataError("covered must be a dict or Series from age to share, or a function of age.")
    pairs = list(covered.items())
    ages = checks.number_column([age for age, _ in pairs], "The age in covered")
    shares = checks.number_column([share for _, share in pairs], "The share in covered")
    ages.refuse(ages.values < 0, "an age cannot be negative")
    shares.refuse((shares.values < 0) | (shares.values > 1), "a share lies between 0 and 1")
    order = np.argsort(ages.values)
    x, share = ages.values[order] / length, shares.values[order]
    if x[0] > 0:
        x, share = np.r_[0, x], np.r_[1, share]
    if (np.diff(share) > 1e-12).any() or not share[0] > 0:
        raise DataError("covered must start above 0 and never rise: it is the share still covered.")
    return tuple(x.tolist()), tuple(share.tolist())
