"""A lifetime that cannot end before a threshold."""

from __future__ import annotations

import numpy as np

from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.families.composite import Composite
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import Ops


class Threshold(Composite):
    """F(t) = G(t − threshold), with G the family `dist`: the three-parameter Weibull or lognormal.

    The estimate is the likelihood's interior maximum. The default prior is flat from 0 to the first
    failure. The density can be unbounded there, so the posterior takes the earliest values as
    intervals of their rounding (Meeker and Escobar, *Statistical Methods for Reliability Data*).

    Examples:
        >>> import bayespred as bp
        >>> cycles = [113, 121, 127, 133, 138, 144, 150, 158, 167, 179, 196, 225]
        >>> round(bp.Sample(cycles, bp.Threshold("lognormal")).mle().params["threshold"], -1)
        90.0
    """

    regular = False

    def __init__(self, dist: str | Family) -> None:
        super().__init__({"": dist}, {"threshold": "positive"})
        if not self.is_lifetime:
            raise DataError(
                f"{self.base.name} has a location already: use Threshold on a lifetime family."
            )

    def _shifted(self, function: str, t: Array, p: Params, xp: Ops, before: float) -> Array:
        after = t > p["threshold"]
        age = xp.where(after, t - p["threshold"], t)
        return xp.where(after, getattr(self.base, function)(age, self.of("", p), xp), before)

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self._shifted("log_pdf", t, p, xp, -np.inf)

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self._shifted("log_cdf", t, p, xp, -np.inf)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self._shifted("log_sf", t, p, xp, 0.0)

    def from_logcdf(self, logcdf: Array, p: Params) -> Array:
        return p["threshold"] + self.base.from_logcdf(logcdf, self.of("", p))

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        return p["threshold"] + self.base.from_logsf(logsf, self.of("", p))

    def mean(self, p: Params) -> Array:
        return p["threshold"] + self.base.mean(self.of("", p))


COMPOSITES = (Threshold,)
