"""Where the search for a posterior's peak begins, on the axis of a belief."""

from __future__ import annotations

from typing import Any

from bayespred.priors.parameterization import Transform


def start_on(axis: Transform, estimate: float, error: float, believed: Any) -> tuple[float, float]:
    """A start and a scale: from the estimate and its error, unless the axis rules the estimate out."""
    if not axis.low < estimate < axis.high:
        return float(axis.inverse(believed)), 0.1
    start = axis.inverse(estimate)
    return start, axis.inverse(min(estimate + error, (estimate + axis.high) / 2)) - start
