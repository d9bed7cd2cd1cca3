"""One test of the units' counts and the events' ages together (proposed in Fredette 2004, §6.2)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayespred.numerics import Array
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.likelihood import Point
from bayespred.problems.recurrent.simulation import count_cdf

_LEVELS = np.arange(1, 40) / 40


def _unevenness(lower: Array, upper: Array, count: Array) -> float:
    """Anderson and Darling's distance from uniform, for values spread evenly over (lower, upper)."""
    width = np.maximum(upper - lower, 1e-12)
    below = np.array([count @ np.clip((level - lower) / width, 0, 1) for level in _LEVELS])
    expected = count.sum() * _LEVELS
    return float(np.mean((below - expected) ** 2 / (expected * (1 - _LEVELS))))


def departures(h: Histories, curve: Curve, point: Point, counts: bool) -> dict[str, float]:
    """How far the data are from the fitted model, in each way that they can show."""
    whole = curve.between(h.start / h.span, h.end / h.span, point.shape)
    found, several = {}, np.count_nonzero(h.watched) > 1
    if counts and several:
        expected = np.ravel((point.height * whole + point.presale) * point.multiplier(h.x))
        n, variance = h.counts, float(np.ravel(point.variance)[0])
        below = np.where(n > 0, count_cdf(np.maximum(n - 1, 0), expected, variance), 0)
        found["counts"] = _unevenness(below, count_cdf(n, expected, variance), 1.0 * h.watched)
    if h.counts_only:
        return found
    rows = h.records.select((h.records.count > 0) & (whole[h.records.unit] > 0))
    lower, upper = (
        curve.between(h.start[rows.unit] / h.span, ages / h.span, point.shape) / whole[rows.unit]
        for ages in (rows.lower, rows.upper)
    )
    found["ages"] = _unevenness(lower, upper, rows.count)
    if several:
        # Given its count, a unit's events are uniform on its own clock, however many there are.
        lateness = np.bincount(rows.unit, rows.count * ((lower + upper) / 2 - 0.5), h.size)
        n = np.maximum(h.in_service, 1)
        found["ages by unit"] = float(12 * np.sum(lateness**2 / n) / np.count_nonzero(h.in_service))
    return found


def tested(observed: dict[str, float], simulated: list[dict[str, float]]) -> pd.DataFrame:
    """Each departure's p-value, and a joint one: how rare so small a product of them is."""
    table = pd.DataFrame([observed, *simulated])
    p_values = table.rank(ascending=False, method="max") / len(table)
    combined = -2 * np.log(p_values.to_numpy()).sum(axis=1)
    result = pd.DataFrame({"statistic": table.iloc[0], "p_value": p_values.iloc[0]})
    result.loc["joint"] = combined[0], np.mean(combined >= combined[0] - 1e-12)
    result.attrs["resamples"] = len(simulated)
    return result.rename_axis("feature")
