"""From a parameter's domain to its unconstrained coordinate, and the Jacobian of that map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.numerics import Array
from bayespred.numerics.ops import NUMPY, Ops


@dataclass(frozen=True)
class Link:
    """A quantity q as a function of a real w: w itself, exp(power · w), or the inverse logit.

    So `power` is 1 where w is the log of q, and −1 where it is the log of 1/q.
    """

    power: int = 0
    logit: bool = False

    @property
    def range(self) -> tuple[float, float]:
        return (0.0, 1.0) if self.logit else (0.0 if self.power else -np.inf, np.inf)

    def checked(self, q: float, name: str) -> float:
        """A user's value of the quantity `name`, which must lie in the range."""
        return checks.level(q, name) if self.logit else checks.number(q, name, above=self.range[0])

    def value(self, w: Array, xp: Ops = NUMPY) -> Array:
        if not self.power:
            return xp.sigmoid(w) if self.logit else w
        return xp.exp(w if self.power == 1 else self.power * w)

    def free(self, q: Array) -> Array:
        """The inverse of `value`; infinite outside the range."""
        if self.logit:
            return special.logit(np.clip(q, 0, 1))
        return np.log(np.maximum(q, 0)) / self.power if self.power else np.asarray(q, float)

    def unconstrained(self, q: Array, xp: Ops) -> Array:
        """`free` for a value that is known to be in range, in NumPy or PyTensor."""
        if self.logit:
            return xp.log(q) - xp.log1p(-q)
        return xp.log(q) / self.power if self.power else q

    def log_slope(self, q: Array, xp: Ops = NUMPY) -> Array | float:
        """log |dq/dw| at the value q, leaving out the constant log |power|."""
        return xp.log(q) + xp.log1p(-q) if self.logit else xp.log(q) if self.power else 0.0


REAL, POSITIVE, PROBABILITY = Link(), Link(1), Link(logit=True)
DOMAINS = {"real": REAL, "positive": POSITIVE, "probability": PROBABILITY}
