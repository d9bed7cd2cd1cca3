"""The distribution-free estimate of a sample's cdf, and its probability plot."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayespred.families.base import Family
from bayespred.families.likelihood import logsf_at
from bayespred.families.location_scale.family import LocationScale
from bayespred.numerics import Array, Params
from bayespred.numerics.grouping import tally
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.lifetimes.observations import Observations

_TICKS = (1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999)
_MAX_POINTS = 500


def kaplan_meier(rows: Observations) -> tuple[Array, Array]:
    """Failure times, and the middle of the estimated cdf's step at each."""
    times, failures = tally(rows.lower[rows.failed], rows.count[rows.failed])

    def before(ages: Array, side: str) -> Array:
        place = np.searchsorted(times, ages, side=side)  # type: ignore[call-overload]
        return np.bincount(place, rows.count, times.size + 1).cumsum()[:-1]

    at_risk = before(rows.entry, "left") - before(rows.lower, "right")
    survival = np.cumprod(np.append(1, 1 - failures / at_risk))
    return times, 1 - (survival[1:] + survival[:-1]) / 2


def turnbull(rows: Observations) -> tuple[Array, Array]:
    """The self-consistent estimate of the cdf at the rows' upper ends (Turnbull 1976)."""
    ends = np.unique(np.append(rows.upper, np.inf))
    exact = rows.lower == rows.upper
    first = np.searchsorted(ends, rows.lower, side="right") - exact
    stop = np.searchsorted(ends, rows.upper) + 1
    entered = np.searchsorted(ends, rows.entry, side="right")
    entered = np.minimum(entered, first)
    reachable = np.searchsorted(ends, rows.truncation, side="right")

    def running_sum(place: Array, weight: Array) -> Array:
        return np.bincount(place, weight, ends.size + 1).cumsum()[:-1]

    mass = 1.0 * (np.arange(ends.size) < reachable.max())
    mass /= mass.sum()
    for _ in range(int(np.clip(2e7 / rows.count.size, 50, 3000))):
        cdf = np.append(0, mass.cumsum())
        seen = rows.count / np.maximum(cdf[stop] - cdf[first], 1e-300)
        # Each truncated unit stands for others that failed where they could not be seen.
        ghosts = rows.count / np.maximum(cdf[reachable] - cdf[entered], 1e-300)
        mass *= (
            running_sum(first, seen)
            - running_sum(stop, seen)
            + ghosts.sum()
            - running_sum(entered, ghosts)
            + running_sum(reachable, ghosts)
        )
        mass = np.maximum(mass, 0) / mass.sum()
    cdf = mass.cumsum()[:-1]
    is_exact = np.isin(ends[:-1], rows.upper[exact])
    return ends[:-1], cdf - is_exact * mass[:-1] / 2


def probability_plot(
    family: Family,
    rows: Observations,
    params: Params,
    paper: Family | None = None,
    log_sf: Callable[[Params, Array], Array] | None = None,
) -> FitCheck:
    """The y axis is scaled so that the fitted cdf is straight; or, for a richer model, `paper`."""
    inspected = rows.has("left", "interval", "truncation", "window")
    x, share = turnbull(rows) if inspected else kaplan_meier(rows)
    logged = bool(np.isfinite(family.floor))
    # The estimate is conditional on failing where some unit could have been seen to.
    limits = np.array([rows.entry.min(), rows.truncation.max()])
    reached, beyond = logsf_at(family, limits, params)

    def height(p: Array) -> Array:
        if isinstance(paper, LocationScale):
            return paper.standard.from_logcdf(np.log(p))
        quantile = family.from_logsf(np.log1p(p * np.expm1(beyond - reached)) + reached, params)
        return np.log(quantile) if logged else quantile

    kept = np.flatnonzero((share > 1e-7) & (share < 1 - 1e-7))
    kept = kept[np.unique(np.linspace(0, kept.size - 1, min(kept.size, _MAX_POINTS)).astype(int))]
    ends, running = x[[0, -1]], np.unique(rows.lower[~rows.failed])
    start, stop = family.linked(np.array([ends[0], max(ends[1], rows.lower.max())]))
    ages = family.unlinked(np.linspace(start, stop, 120))

    def curve(one: Params) -> Array:
        first, last = logsf_at(family, limits, one)
        tail = log_sf(one, ages) if log_sf else logsf_at(family, ages, one)
        return height(np.clip(np.expm1(tail - first) / np.expm1(last - first), 1e-9, 1 - 1e-9))

    return FitCheck(
        "probability",
        f"{family.name.capitalize()} probability plot",
        f"Points are the {'Turnbull' if inspected else 'Kaplan-Meier'} estimate, which assumes no family; the "
        "line is the ML fit. A steady bend away from the line speaks against the family. Nothing "
        "here can check the family beyond the last point.",
        "value",
        "share failed" if logged else "share below",
        (x[kept], height(share[kept])),
        (ages, curve(params)),
        log_x=logged,
        y_ticks={
            float(y): f"{100 * p:g}%" for p, y in zip(_TICKS, height(np.array(_TICKS)), strict=True)
        },
        rug=running[running > family.floor][:: max(1, running.size // _MAX_POINTS)],
        curve=curve,
    )
