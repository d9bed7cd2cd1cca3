"""A limited failure population."""

from __future__ import annotations

import numpy as np

from bayespred.families.base import Family
from bayespred.families.composite import Composite
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import Ops, log1mexp


class Limited(Composite):
    """Only a `share` of the units can ever fail: F(t) = share · G(t), with G the family `dist`.

    The other parameters keep their names, and describe the units that can fail. A new unit's life
    is infinite with probability 1 − share (Meeker 1987, *Limited failure population life tests*).
    The default prior is that of `dist`, and on the share gives equal weight to both ends of the
    ridge that the data leave open: to all that can fail having failed, and to all being able to.

    Examples:
        >>> import bayespred as bp
        >>> early = bp.Sample([1, 2, 2, 3, 5, 6, 8, 12, 500], bp.Limited("weibull"),
        ...                   failed=[1] * 8 + [0], count=[1] * 8 + [992])
        >>> round(early.mle().params["share"], 3)
        0.008
    """

    def __init__(self, dist: str | Family) -> None:
        super().__init__({"": dist}, {"share": "probability"})

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.log(p["share"]) + self.base.log_pdf(t, self.of("", p), xp)

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.log(p["share"]) + self.base.log_cdf(t, self.of("", p), xp)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        tail = self.base.log_sf(t, self.of("", p), xp)
        failed = -p["share"] * xp.expm1(tail)
        late = xp.log(1 - p["share"] + p["share"] * xp.exp(tail) + 1e-300)
        return xp.where(failed < 0.5, xp.log1p(-xp.minimum(failed, 0.6)), late)

    def from_logcdf(self, logcdf: Array, p: Params) -> Array:
        within = logcdf - np.log(p["share"])
        life = self.base.from_logcdf(np.minimum(within, -1e-300), self.of("", p))
        return np.where(within < 0, life, np.inf)

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        return self.from_logcdf(log1mexp(logsf), p)

    def mean(self, p: Params) -> Array:
        return np.where(p["share"] < 1, np.inf, self.base.mean(self.of("", p)))


COMPOSITES = (Limited,)
