"""The data beside the fitted process (Fredette 2004, §5.3.2)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayespred.numerics import Array
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.recurrent.cohorts import condense
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.likelihood import Point
from bayespred.problems.recurrent.simulation import count_cdf

_MAX_POINTS, _MAX_CLASSES = 2000, 25


def _heights(h: Histories, point: Point) -> tuple[Array, Array]:
    """Each watched unit's height, and its expected count before sale."""
    multiplier = np.ravel(point.multiplier(h.x) * np.ones(h.size))
    return (np.ravel(point.height) * multiplier)[h.watched], (np.ravel(point.presale) * multiplier)[
        h.watched
    ]


def _thinned(*columns: Array) -> tuple[Array, Array]:
    kept = np.unique(np.linspace(0, columns[0].size - 1, _MAX_POINTS).astype(int))
    return columns[0][kept], columns[1][kept]


def observed_mcf(h: Histories) -> tuple[Array, Array]:
    """Nelson's mean cumulative function: the sum over ages of events per unit at risk.

    A count between inspections is spread evenly over its interval.
    """
    records, starts, ends = h.records, np.sort(h.start[h.watched]), np.sort(h.end[h.watched])
    if h.timed:
        ages, place = np.unique(records.upper, return_inverse=True)
        events = np.bincount(place, records.count)
        at_risk = ends.size - np.searchsorted(ends, ages)
    else:
        ages = np.unique(np.r_[records.lower, records.upper])
        density = records.count / (records.upper - records.lower)
        change = np.bincount(np.searchsorted(ages, records.lower), density, ages.size)
        change -= np.bincount(np.searchsorted(ages, records.upper), density, ages.size)
        events = np.r_[0, np.cumsum(change)[:-1] * np.diff(ages)]
        at_risk = np.maximum(np.searchsorted(starts, ages) - np.searchsorted(ends, ages), 1)
    return ages, h.presale[h.watched].mean() + np.cumsum(events / at_risk)


def mean_cumulative(h: Histories, curve: Curve, point: Point) -> FitCheck:
    height, presale = _heights(h, point)
    ages = np.linspace(h.start.min(), h.end.max(), 200)
    mass = curve.between(ages[0] / h.span, ages / h.span, point.shape)
    line = ages, presale.mean() + height.mean() * mass
    if h.counts_only and not h.start.any():
        order = np.argsort(h.end)
        caption = "Each point is one unit. Scatter that widens with exposure means unequal rates."
        points = _thinned(h.end[order], h.counts[order])
        return FitCheck("mcf", "Events against exposure", caption, "time", "events", points, line)
    return FitCheck(
        "mcf",
        "Mean cumulative function",
        "The observed events per unit should follow the fitted line, most closely at the ages "
        "that many units have reached.",
        "age",
        "events per unit",
        _thinned(*observed_mcf(h)),
        line,
        steps=h.timed,
    )


def uniform_quantiles(h: Histories, curve: Curve, point: Point) -> FitCheck:
    """Given a unit's count, F(τ)/F(T) of its events are independent and uniform."""
    records = h.records
    reached, whole = (
        curve.between(0.0, ages / h.span, point.shape)
        for ages in (records.upper, h.end[records.unit])
    )
    levels = np.where(whole > 0, reached / whole, 0.5)
    order = np.argsort(levels)
    count = records.count[order]
    return FitCheck(
        "uniform",
        "Event times against the fitted rate",
        "Each event's place in its unit's follow-up, on the fitted rate's own clock. The points "
        "lie on the diagonal if the rate has the right shape, however the units differ.",
        "uniform quantile",
        "observed quantile",
        _thinned((np.cumsum(count) - count / 2) / count.sum(), levels[order]),
        (np.array([0.0, 1.0]), np.array([0.0, 1.0])),
    )


def count_table(h: Histories, curve: Curve, point: Point) -> pd.DataFrame:
    """How many units had each number of events, and how many should have."""
    height, presale = _heights(h, point)
    cohort, member = h.cohorts
    mass = curve.between(h.start[member] / h.span, h.end[member] / h.span, point.shape)
    expected = height * mass[cohort[h.watched]] + presale
    _, expected, (units,) = condense(expected, np.ones((1, expected.size)))
    counts = h.counts[h.watched]
    least = np.unique(np.ceil(np.linspace(0, max(counts.max(), 1), _MAX_CLASSES)))
    below = count_cdf(least[1:, None] - 1, expected, float(np.ravel(point.variance)[0])) @ units
    observed = np.bincount(np.searchsorted(least, counts, side="right") - 1, minlength=least.size)
    return pd.DataFrame(
        {"observed": observed, "fitted": np.diff(np.r_[0, below, counts.size])},
        index=pd.Index(least.astype(np.int64), name="events"),
    )


def count_check(table: pd.DataFrame) -> FitCheck:
    events = table.index.to_numpy(float)
    marks = np.array([0, 1, 2, 5, 10, 20, 50, *10 ** np.arange(2, 9)])
    marks = (
        marks if table.to_numpy().max() < 1000 else marks[np.isin(marks, [0, *10 ** np.arange(9)])]
    )
    return FitCheck(
        "counts",
        "Units by number of events",
        "More units than fitted at both ends means that they differ more than the model allows. "
        "Each class runs up to the next, and the last is open.",
        "events",
        "units",
        (events, np.log1p(table["observed"].to_numpy())),
        (events, np.log1p(table["fitted"].to_numpy())),
        y_ticks={float(np.log1p(mark)): f"{mark:,}" for mark in marks},
    )
