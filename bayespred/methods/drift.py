"""Forecasts that allow for the future departing from the fitted curve (see `predictive.drift`)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayespred.numerics import Array, Params, take
from bayespred.predictive.drift import Drift, DriftRule
from bayespred.predictive.weights import Weights
from bayespred.problems.history import History, evenly
from bayespred.targets import Failures, Target
from bayespred.targets.events import Events

#: The methods that average the target's law over values of the parameters.
DRIFTING_METHODS = ("bayes", "fiducial", "gpq", "direct", "plugin")
RULE = DriftRule()
PATHS = 2048
#: The draws over which the recent surplus is a median.
_LOOKS = 32


def can_drift(target: Target) -> bool:
    """Whether the target is a count over time, or the cost of one."""
    return isinstance(target.underlying, Failures | Events)


@dataclass(frozen=True, eq=False)
class Futures:
    """Equally weighted parameters, each with its own drift. All targets and horizons share them."""

    params: Params
    drift: Drift
    weights: Weights

    @classmethod
    def of(
        cls, history: History, params: Params, weights: Array, size: int, rule: DriftRule
    ) -> Futures:
        if history.repeated:
            # Repaired units stay in service, so the weak ones are not used up.
            rule = replace(rule, fade=0.0)
        cumulative = np.cumsum(weights)
        surplus = recent_surplus(history, take(params, evenly(cumulative, _LOOKS)), rule)
        params = take(params, evenly(cumulative, size))
        behind = np.broadcast_to(history.behind(params), size)
        return cls(params, rule.paths(surplus, behind), Weights.equal(size))


def recent_surplus(history: History, params: Params, rule: DriftRule) -> float:
    """How far the events at the oldest ages ran above the fitted curve, as a log ratio."""
    youngest, oldest = history.span
    # The nudge keeps an event at a round age on one side of the cut, in any unit of time.
    cut = oldest - (rule.recent - 1e-9) * (oldest - youngest)
    seen, expected = history.tally(np.array([cut]), params)
    # Only the shape counts: a draw's overall level is the parameters' own uncertainty.
    ratios = rule.surplus(seen[1], expected[1] / expected.sum(axis=0) * seen.sum(axis=0))
    known = ratios[np.isfinite(ratios)]
    return float(np.median(known)) if known.size else 0.0
