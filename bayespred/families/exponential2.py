"""The two-parameter exponential distribution."""

from __future__ import annotations

import numpy as np

from bayespred.families.batch import Batch
from bayespred.families.bounded import BoundedFamily
from bayespred.families.location import Estimates, Tails
from bayespred.families.search import Objective, Optimum, spread_over
from bayespred.numerics import Array, Params
from bayespred.numerics.climb import Top, climb, maximize_on_half_line
from bayespred.numerics.ops import Ops
from bayespred.priors.domains import POSITIVE, REAL


class Exponential2(BoundedFamily):
    """F(x) = 1 − exp(−(x − μ)/σ) above the threshold μ, which may be of either sign."""

    parameters = {"mu": "real", "sigma": "positive"}
    floor = -np.inf
    shapes = {"sigma": (0, POSITIVE)}
    positions = {"mu": REAL}
    aliases = {"threshold": "mu", "location": "mu", "loc": "mu", "scale": "sigma"}

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return xp.where(t >= p["mu"], self.log_sf(t, p, xp) - xp.log(p["sigma"]), -np.inf)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return -xp.maximum(t - p["mu"], 0.0) / p["sigma"]

    def location_bound(self, data: Batch) -> tuple[float, int]:
        return data.overlap[1][0], -1

    # Optional: refinements and fast paths.

    def finite_moments(self, tails: Tails) -> float:
        return tails.decay

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        return p["mu"] - p["sigma"] * logsf

    def mean(self, p: Params) -> Array:
        return p["mu"] + p["sigma"]

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates:
        floor, ceiling = batch.overlap
        if not batch.has_only("exact", "right", "entry"):
            params, found = self._searched(batch, near or {"sigma": floor - ceiling})
            if batch.all_truncated("entry"):
                # Below every entry age the threshold no longer affects the likelihood.
                found &= params["mu"] > batch.span()[0]
            return params, found
        beyond = sum(block.total(np.maximum(block.value - ceiling, 0)) for _, block in batch)
        sigma = beyond / batch.failures()
        return {"mu": ceiling, "sigma": sigma}, batch.identifies(2) & (sigma > 0)

    def maximize_in_support(
        self, batch: Batch, objective: Objective, sets: Array, start: Params, reach: Array | None
    ) -> Optimum:
        floor, ceiling = (end[sets] for end in batch.overlap)
        if reach is not None:
            floor, ceiling = np.maximum(floor, reach), np.minimum(ceiling, reach)
        unit = np.maximum(spread_over(start, sets.size)["sigma"], (floor - ceiling) / 3)
        latest = np.zeros((1, sets.size))

        def params(distance: Array, log_sigma: Array, which: Array) -> Params:
            return {
                "mu": ceiling[which] - unit[which] * distance,
                "sigma": unit[which] * np.exp(log_sigma),
            }

        def best_sigma(distance: Array, which: Array) -> Top:
            def height(u: Array, some: Array) -> Array:
                return objective(params(distance[some], u[0], which[some]), which[some])

            top = climb(height, latest[:, which], 1e-6)
            latest[:, which] = top.point
            return top

        everyone = np.arange(sets.size)
        distance = maximize_on_half_line(lambda d, which: best_sigma(d, which).value, sets.size)
        top = best_sigma(distance, everyone)
        return Optimum(
            params(distance, top.point[0], everyone), top.value, top.converged & (distance < 48)
        )


FAMILIES = (Exponential2(),)
