"""A mixture of two populations."""

from __future__ import annotations

import numpy as np

from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.families.composite import Composite
from bayespred.families.location import LocationFamily
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY, Ops


class Mixture(Composite):
    """F(t) = share · F₁(t) + (1 − share) · F₂(t), where the first has the smaller median.

    The parameters are `share` and each family's with `_1` or `_2` after them (Meeker and Escobar,
    *Statistical Methods for Reliability Data*). The likelihood is unbounded, so the estimate is the
    best interior maximum from several starts, and the default prior is proper and scaled by the data.

    Examples:
        >>> import bayespred as bp
        >>> hours = [8, 9, 11, 12, 14, 80, 90, 95, 100, 105, 110, 115, 120, 130, 140]
        >>> round(bp.Sample(hours, bp.Mixture("weibull", "weibull")).mle().params["share"], 2)
        0.33
    """

    def __init__(self, dist_1: str | Family, dist_2: str | Family | None = None) -> None:
        super().__init__({"_1": dist_1, "_2": dist_2 or dist_1}, {"share": "probability"})
        if not all(isinstance(part, LocationFamily) for part in self.parts.values()):
            raise DataError(
                "Mixture scales its prior by each part's location and spread, so it takes built-in "
                "families. For others, write the mixture as a bp.Family and give it proper priors."
            )

    def _mixed(self, function: str, t: Array, p: Params, xp: Ops) -> Array:
        one, two = (getattr(part, function)(t, self.of(s, p), xp) for s, part in self.parts.items())
        return xp.logaddexp(xp.log(p["share"]) + one, xp.log1p(-p["share"]) + two)

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self._mixed("log_pdf", t, p, xp)

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.minimum(self._mixed("log_cdf", t, p, xp), 0.0)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        one, two = (part.log_sf(t, self.of(s, p), xp) for s, part in self.parts.items())
        # Where few have failed, a sum of logs near 0 would lose their digits.
        failed = -p["share"] * xp.expm1(one) - (1 - p["share"]) * xp.expm1(two)
        if xp is NUMPY and np.max(failed, initial=0) < 0.5:
            return np.log1p(-failed)
        late = xp.logaddexp(xp.log(p["share"]) + one, xp.log1p(-p["share"]) + two)
        return xp.where(failed < 0.5, xp.log1p(-xp.minimum(failed, 0.6)), late)

    def mean(self, p: Params) -> Array:
        one, two = (part.mean(self.of(suffix, p)) for suffix, part in self.parts.items())
        return p["share"] * one + (1 - p["share"]) * two


COMPOSITES = (Mixture,)
