"""Fitting extreme values. The posterior's coordinates keep every value inside the support."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayespred.families import family_named
from bayespred.families.batch import Batch
from bayespred.families.extremes import Extremal
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import Ops
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.identification import unidentified
from bayespred.problems.lifetimes.richer.guided import Guided, rough_fit
from bayespred.problems.lifetimes.structure import Step


class ExtremesFitting(Guided):
    """The prior is 1/scale and flat in the rest, which is flat in the working coordinates."""

    def starts(self) -> Params:
        shape = np.array([0.0, 0.2, -0.1])
        if self.family.is_lifetime:
            mean = np.exp(rough_fit(family_named("exponential"), self.rows)["mu"])
            return {"scale": mean * (1 - shape), "shape": shape}
        gumbel = rough_fit(family_named("gumbel"), self.rows)
        return {
            "location": gumbel["mu"] + 0 * shape,
            "scale": gumbel["sigma"] + 0 * shape,
            "shape": shape,
        }

    def steps(self, searching: bool) -> list[Step]:
        largest, least = (float(end[0]) for end in self.rows.batch.overlap)
        # A resample's support need not hold these values.
        if searching or not (0 if self.family.is_lifetime else least) < largest:
            return []
        return [
            _Holding((0, 1), largest)
            if self.family.is_lifetime
            else _HoldingBoth((0, 1, 2), least, largest)
        ]

    def admissible(self, params: Params) -> Array:
        # Below −1 the density is unbounded at the upper end.
        return params["shape"] > -1

    def check(self, beliefs: Beliefs, data: Batch) -> None:
        # With fewer values the posterior is improper (Northrop and Attalides 2016).
        unknown = self.dimension - len(beliefs.own)
        needed = unknown + (self.dimension - 1 not in beliefs.own)
        if unknown and not (data.identifies(unknown)[0] and data.failures_seen[0] >= needed):
            cause = f"that takes at least {needed} values, not all equal"
            raise unidentified(self, data, cause, *reversed(self.parameters))


def _exprel(x: Array, xp: Ops) -> Array:
    small = xp.abs(x) < 1e-6
    return xp.where(small, 1 + x / 2, xp.expm1(x) / xp.where(small, 1.0, x))


@dataclass(frozen=True)
class _Holding:
    """In place of the Pareto shape ξ: log(1 + ξ · largest/scale)."""

    indices: tuple[int, ...]
    largest: float

    def forward(self, values: list[Array], xp: Ops) -> Real:
        log_scale, u = values
        values[1] = xp.exp(log_scale) * xp.expm1(u) / self.largest
        return log_scale + u

    def inverse(self, working: Sequence[Array]) -> dict[int, Array]:
        return {1: np.log1p(working[1] * self.largest * np.exp(-working[0]))}


@dataclass(frozen=True)
class _HoldingBoth:
    """With y = log(1 + ξz)/ξ at the least and the largest value: the first y, log Δy and ξ Δy."""

    indices: tuple[int, ...]
    least: float
    largest: float

    def forward(self, values: list[Array], xp: Ops) -> Real:
        low, log_range, tilt = values
        shape = tilt * xp.exp(-log_range)
        log_scale = (
            np.log(self.largest - self.least) - shape * low - log_range - xp.log(_exprel(tilt, xp))
        )
        values[:] = (
            self.least - xp.exp(log_scale) * low * _exprel(shape * low, xp),
            log_scale,
            shape,
        )
        return 2 * log_scale + 2 * shape * low + tilt

    def inverse(self, working: Sequence[Array]) -> dict[int, Array]:
        shape = np.where(working[2] == 0, 1e-9, working[2])
        low, high = (
            np.log1p(shape * (x - working[0]) * np.exp(-working[1])) / shape
            for x in (self.least, self.largest)
        )
        return {0: low, 1: np.log(high - low), 2: shape * (high - low)}


STRUCTURES = {Extremal: ExtremesFitting}
