"""Limits with no more digits than their own uncertainty supports."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable


def step_for(value: float, others: Iterable[float]) -> float:
    """A power of ten, at most a thirtieth of the value and of its distance to the nearest other."""
    gaps = [abs(value - other) for other in others if math.isfinite(other) and other != value]
    if not (math.isfinite(value) and value and gaps):
        return 0.0
    return 10.0 ** math.floor(math.log10(min(abs(value), *gaps)) - math.log10(30))


def to_step(value: float, step: float, towards: Callable[[float], int] = round) -> float:
    if not step:
        return value
    # A value that is on a step already must not be pushed off it by the division's rounding.
    return float(f"{towards(round(value / step, 6)) * step:.15g}")


def rounded(lower: float, median: float, upper: float) -> tuple[float, float, float]:
    """The ends go outwards, so that rounding costs no coverage. Whole numbers stay whole."""
    return (
        to_step(lower, step_for(lower, (median, upper)), math.floor),
        to_step(median, step_for(median, (lower, upper))),
        to_step(upper, step_for(upper, (lower, median)), math.ceil),
    )


def figure(value: float) -> str:
    """Every digit of a number that has been rounded."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    if abs(value) < 1e9:
        return f"{value:,.12g}"
    digits, power = f"{value:.11e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{power}"
