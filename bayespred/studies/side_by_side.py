"""One fit's answer under the model and with drift, for the commands and the report."""

from __future__ import annotations

from bayespred.methods.drift import RULE, can_drift
from bayespred.methods.fit import Fit
from bayespred.methods.registry import drifting_methods
from bayespred.targets import Target

MODEL, DRIFT = "under the model", "with drift"
WHEN_TO_USE = (
    "Plan with drift when real units are forecast beyond the data. Use the interval under the "
    "model when the model is known to hold, as in a simulation or a controlled test."
)


def both_ways(fit: Fit, target: Target) -> dict[str, Fit]:
    """The fit by `MODEL` and `DRIFT`; empty if the method or the target has no drift."""
    if not can_drift(target) or fit.method not in drifting_methods(fit.problem):
        return {}
    if fit.drift:
        return {MODEL: fit._with_drift(rule=None), DRIFT: fit}
    return {MODEL: fit, DRIFT: fit._with_drift(rule=RULE)}


def why_no_drift(fit: Fit, target: Target) -> str | None:
    """If only the method stands in the way of an interval with drift, the remedy."""
    suited = drifting_methods(fit.problem) if can_drift(target) else ()
    if not suited or fit.method in suited:
        return None
    return f"method {fit.method} has none; use {', '.join(suited)}"
