"""Where a covariance parameter may lie, and the coordinate in which it is searched."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred.numerics import Array, Real
from bayespred.numerics.ops import softplus


@dataclass(frozen=True)
class Domain:
    """A value in `ends`, as a function of w: its log, or between finite ends its logit.

    Attributes:
        limits: On w. Beyond them the covariance equals its limit to rounding, or cannot be factored.
        centre: A typical w.
        power: The prior "uniform" is uniform on the inverse logit of power · (w − centre).
        may_vanish: Whether 0 itself is a valid value.
    """

    limits: tuple[float, float]
    ends: tuple[float, float] = (0.0, np.inf)
    centre: float = 0.0
    power: float = 1.0
    may_vanish: bool = False

    def value(self, w: Real) -> Array:
        low, high = self.ends
        return np.exp(w) if high == np.inf else low + (high - low) * special.expit(w)

    def linked(self, value: Real) -> Array:
        """The inverse of `value`; infinite at and beyond the ends."""
        low, high = self.ends
        inside = np.clip(value, low, high)
        return np.log(inside) if high == np.inf else special.logit((inside - low) / (high - low))

    def log_slope(self, w: Array) -> Array:
        """log d value/dw."""
        low, high = self.ends
        return w if high == np.inf else np.log(high - low) - softplus(w) - softplus(-w)

    def log_uniform(self, w: Array) -> Array:
        scaled = self.power * (w - self.centre)
        return -softplus(scaled) - softplus(-scaled)

    def confined(self, u: Array) -> tuple[Array, Array]:
        """w for an unconstrained u, which it equals away from the limits; and log dw/du."""
        low, high = self.limits
        w = np.clip(low + softplus(u - low) - softplus(u - high), low, high)
        return w, np.log(-np.expm1(low - high)) - softplus(low - u) - softplus(u - high)

    def holds(self, value: float) -> bool:
        return self.ends[0] < value < self.ends[1] or (self.may_vanish and value == 0)


#: For a correlation. It may come within about 2e-6 of ±1.
CORRELATION = Domain((-14.0, 14.0), (-1.0, 1.0))
