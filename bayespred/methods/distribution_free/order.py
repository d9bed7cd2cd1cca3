"""Limits that are order statistics (Review §9.1; Olive Theorem 4.1)."""

from __future__ import annotations

from functools import partial

import numpy as np

from bayespred import checks
from bayespred.errors import InferenceError
from bayespred.methods.distribution_free.limits import Limits, LimitsFit, rank_at
from bayespred.methods.distribution_free.protocols import Exchangeable
from bayespred.methods.fit import Fit
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array
from bayespred.problems.distribution_free.ranks import Ranks
from bayespred.targets.base import ordinal


class OrderLimits(Limits):
    """The innermost order statistics that reach the level, or a line between them and the next."""

    def __init__(self, ordered: Array, ranks: Ranks, interpolate: bool = False) -> None:
        self._ordered, self._ranks, self._interpolate = ordered, ranks, interpolate

    def _chosen(self, level: float, side: str) -> tuple[float, float]:
        self._ranks.require(level, side, self.description)
        return self._ranks.limits(level, side, whole=not self._interpolate)

    def _value(self, rank: float) -> float:
        below = int(np.clip(rank, 1, self._ranks.n))
        neighbours = self._ordered[below - 1 : below + (rank > below)]
        if np.isnan(neighbours).any():
            unknown = below + int(np.isnan(neighbours).argmax())
            raise InferenceError(
                f"This needs the {ordinal(unknown)} smallest of the {self._ranks.n:,} values, which "
                "censored values such as <5 leave unknown. Ask for one bound on the side that was "
                "measured, or name a family with bp.Sample."
            )
        return float(np.interp(rank - below, np.arange(neighbours.size), neighbours))

    def _limits(self, level: float, side: str) -> tuple[float, float]:
        first, last = self._chosen(level, side)
        return (
            -np.inf if side == "upper" else self._value(first),
            np.inf if side == "lower" else self._value(last),
        )

    def _attained(self, level: float, side: str) -> float:
        # Of interpolated limits, only what the order statistics inside them cover is certain.
        first, last = self._chosen(level, side)
        return max(0.0, self._ranks.level(np.ceil(first), np.floor(last)))

    def _median(self) -> float:
        if not self._ranks.single:
            raise self._limits_only("median")
        rank = self._ranks.upper(0.5, whole=False)
        if not 1 <= rank <= self._ranks.n:
            raise InferenceError(f"The median of {self.description} lies beyond these values.")
        return self._value(rank)


class PercentileLimits(OrderLimits):
    """The sample's own percentiles, which cover a little less than their level."""

    def _chosen(self, level: float, side: str) -> tuple[float, float]:
        self._ranks.require(level, side, self.description)
        n, tail = self._ranks.n, (1 - level) / (2 if side == "both" else 1)
        return (
            0 if side == "upper" else rank_at(n * tail),
            n + 1 if side == "lower" else rank_at(n * (1 - tail)),
        )


def order(problem: Exchangeable, *, interpolate: bool = False) -> Fit:
    """With `interpolate`, Beran and Hall's limits, which trade the guarantee for a closer level."""
    interpolate = checks.switch(interpolate, "interpolate")
    make = partial(OrderLimits, problem.ordered, interpolate=interpolate)
    return LimitsFit(
        problem, "order", make, general=True, guarantee="asymptotic" if interpolate else None
    )


def percentile(problem: Exchangeable) -> Fit:
    return LimitsFit(problem, "percentile", partial(PercentileLimits, problem.ordered))


METHODS = (
    Implementation("order", Exchangeable, order),
    Implementation("percentile", Exchangeable, percentile),
)
