"""The uniform distribution between 0 and `scale`."""

from __future__ import annotations

import numpy as np

from bayespred.families.batch import Batch
from bayespred.families.bounded import BoundedFamily
from bayespred.families.location import Estimates, Tails
from bayespred.families.search import Objective, Optimum
from bayespred.numerics import Array, Params
from bayespred.numerics.climb import maximize_on_half_line
from bayespred.numerics.ops import Ops
from bayespred.priors.domains import POSITIVE


class Uniform(BoundedFamily):
    parameters = {"scale": "positive"}
    positions = {"scale": POSITIVE}
    aliases = {"theta": "scale", "upper": "scale"}

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        # The slack is for a scale that has been through a log and back.
        return xp.where(t <= p["scale"] * (1 + 1e-14), -xp.log(p["scale"]), -np.inf)

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.minimum(xp.log(t / p["scale"]), 0.0)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.log1mexp(self.log_cdf(t, p, xp))

    def location_bound(self, data: Batch) -> tuple[float, int]:
        return np.log(np.maximum(data.overlap[0][0], 0)), 1

    # Optional: refinements and fast paths.

    def finite_moments(self, tails: Tails) -> float:
        return np.inf if tails.located else tails.failures

    def from_logcdf(self, logcdf: Array, p: Params) -> Array:
        return p["scale"] * np.exp(logcdf)

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        return -p["scale"] * np.expm1(logsf)

    def mean(self, p: Params) -> Array:
        return p["scale"] / 2

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates:
        return self._searched(batch, {})

    def maximize_in_support(
        self, batch: Batch, objective: Objective, sets: Array, start: Params, reach: Array | None
    ) -> Optimum:
        least = np.maximum(batch.overlap[0][sets], 0.0 if reach is None else reach)
        distance = maximize_on_half_line(
            lambda d, which: objective({"scale": least[which] * np.exp(d)}, which), sets.size
        )
        params = {"scale": least * np.exp(distance)}
        value = objective(params, np.arange(sets.size))
        return Optimum(params, value, np.isfinite(value) & (distance < 48))


FAMILIES = (Uniform(),)
