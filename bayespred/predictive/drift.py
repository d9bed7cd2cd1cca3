"""How the future may depart from a fitted curve: a jump in its level, and a bend in its trend.

Let Δ be a unit's further cumulative hazard under the model, λ the hazard that a typical unit has
behind it, and x = Δ/λ. With drift, the unit's hazard is multiplied by A (1 + x)^(B − 1), so that

    Δ' = λ A ((1 + x)^B − 1)/B.

A and B are random, and shared by all units and horizons. Δ' rises with Δ whatever they are, so
every unit keeps one failure time, or one process of events. No unit of time enters.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred.numerics import Array

#: From further cumulative hazards (..., draws) and the index of those draws, to drifted ones.
Bend = Callable[[Array, "Array | slice"], Array]

#: Steps of a two-dimensional Kronecker sequence, which spreads any number of points evenly.
_STEPS = np.array([[(np.sqrt(5) - 1) / 2], [np.sqrt(2) - 1]])


@dataclass(frozen=True)
class DriftRule:
    """The constants of drift. `python -m benchmarks.real_data` chooses and scores them.

    Attributes:
        jump: The standard deviation of log A. Real rates move even over a short horizon.
        fade: 1 − E(B). Real hazards rise more slowly than early failures suggest, since the weak
            units go first. Repeated events have none.
        bend: The standard deviation of B.
        recent: The share of the observed ages, the oldest ones, whose surplus of events carries on.
        damping: Events added to those seen and those expected there, so that a few move little.
    """

    jump: float = 0.5
    fade: float = 0.25
    bend: float = 0.25
    recent: float = 0.2
    damping: float = 3.0

    def surplus(self, seen: Array, expected: Array) -> Array:
        """The log of the ratio of recent events to those expected."""
        return np.log((seen + self.damping) / (expected + self.damping))

    def paths(self, surplus: float, behind: Array) -> Drift:
        """One evenly spread (A, B) for each draw, given each draw's λ."""
        size = behind.size
        ranks = ((np.arange(size) + 0.5) * _STEPS % 1).argsort(axis=1).argsort(axis=1)
        first, second = (ranks + 0.5) / size
        # The surplus may as well vanish or double: those are two standard deviations from it.
        spread = np.hypot(self.jump, surplus / 2)
        # Logistic tails allow for the rare large jump, and still leave the count a mean.
        level = np.exp(surplus + spread * np.sqrt(3) / np.pi * special.logit(first))
        power = 1 - self.fade + self.bend * special.ndtri(second)
        return Drift(level, power, np.clip(np.nan_to_num(behind), 1e-100, 1e100))


@dataclass(frozen=True, eq=False)
class Drift:
    """A, B and λ for each draw. It is a `Bend`."""

    level: Array
    power: Array
    behind: Array

    def __call__(self, further: Array, draws: Array | slice) -> Array:
        behind, power = self.behind[draws], self.power[draws]
        reach = np.log1p(np.maximum(further, 0) / behind)
        return np.expm1(power * reach) * (behind * self.level[draws] / power)
