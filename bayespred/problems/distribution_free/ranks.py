"""What order statistics cover, whatever the continuous population (Review §9.1).

n values cut the line into n + 1 gaps, and any c of them together hold a Beta(c, n + 1 − c) share of
the population. So every question comes down to one count J on 0 … n, with

    P(c gaps hold the target) = P(J < c).

For at least k of m new values, or the k-th smallest of them, J is the number of old values below
that k-th smallest, which is beta-binomial. For a share of the population, J is binomial.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array
from bayespred.predictive import count_forms
from bayespred.predictive.discrete import CountPredictive
from bayespred.targets import Next, Target
from bayespred.targets.groups import AtLeast, Tolerance
from bayespred.targets.values import AtCovariates

SIDES = ("both", "lower", "upper")
#: Levels this close are equal, so that 38/40 reaches 0.95.
TIE = 1e-12
_MOST = 2**50


@dataclass(frozen=True)
class Ranks:
    """The ranks that suit a target among n values. They count from 1, and 0 or n + 1 is out of reach.

    Attributes:
        single: Whether the target is one value, with a tail on each side, or a group to enclose.
        content: The share of the population to enclose, instead of k of m new values.
    """

    n: int
    k: int = 1
    m: int = 1
    single: bool = True
    content: float | None = None

    @classmethod
    def of(cls, target: Target, n: int) -> Ranks:
        if isinstance(target, AtCovariates) and target.at is not None:
            raise DataError("DistributionFree has no covariates: drop at=, or use bp.Regression.")
        if isinstance(target, Next) and target.age is None:
            return cls(n, target.rank, target.m)
        if isinstance(target, AtLeast):
            return cls(n, target.k, target.m, single=target.m == 1)
        if isinstance(target, Tolerance):
            return cls(n, single=False, content=target.content)
        raise DataError(
            f"DistributionFree cannot predict {target.describe()}: use Next, Next(m, k), AtLeast or "
            "Tolerance, or name a family with bp.Sample."
        )

    def upper(self, tail: float, whole: bool = True) -> float:
        return _gaps(self, 1 - tail, whole)

    def lower(self, tail: float, whole: bool = True) -> float:
        # Seen from above, the k-th smallest is the k-th largest; a group is the same from both sides.
        mirrored = replace(self, k=self.m + 1 - self.k) if self.single else self
        return self.n + 1 - mirrored.upper(tail, whole)

    def limits(self, level: float, side: str, whole: bool = True) -> tuple[float, float]:
        """The two ranks, with 0 or n + 1 for an open side."""
        if side == "lower":
            return self.lower(1 - level, whole), self.n + 1
        if side == "upper":
            return 0, self.upper(1 - level, whole)
        if self.single:
            return self.lower((1 - level) / 2, whole), self.upper((1 - level) / 2, whole)
        spare = (self.n + 1 - _gaps(self, level, whole)) / 2
        first = np.floor(spare) if whole else spare
        return first, self.n + 1 - first

    def level(self, first: float, last: float) -> float:
        """The coverage of the values with these ranks."""
        if self.single:
            return float(_holds(self, last) - _holds(self, first))
        return float(_holds(self, last - first))

    def reaches(self, level: float, side: str) -> bool:
        first, last = self.limits(level, side)
        return (side == "upper" or first >= 1) and (side == "lower" or last <= self.n)

    def size_needed(self, level: float, side: str) -> int:
        return _least_size(self, level, side)

    def require(self, level: float, side: str, what: str) -> None:
        """Refuse a level that even the extreme values do not reach."""
        if self.reaches(level, side):
            return
        extremes = {"both": (1, self.n), "lower": (1, self.n + 1), "upper": (0, self.n)}[side]
        reached = self.level(*extremes)
        if side == "both" and self.single:
            reached = max(0, 1 - 2 * max(_holds(self, 1), 1 - _holds(self, self.n)))
        asked = "interval" if side == "both" else f"{side} bound"
        raise InferenceError(
            f"A distribution-free {100 * level:.10g}% {asked} for {what} needs n = "
            f"{self.size_needed(level, side)} values or more, and these {self.n} reach a level of only "
            f"{np.floor(reached * 1e4 + 1e-6) / 1e4:g}. Lower the level, collect more data, or name a "
            "family with bp.Sample."
        )


# Every replicate of a study asks these the same questions.


@lru_cache(maxsize=256)
def _holds(ranks: Ranks, gaps: float) -> float:
    """P(J < gaps), for a whole number of them."""
    return _count(ranks).cdf(gaps - 1)


@lru_cache(maxsize=256)
def _gaps(ranks: Ranks, chance: float, whole: bool) -> float:
    """The fewest gaps that hold the target with this chance; unless `whole`, by interpolation."""
    gaps = _count(ranks).ppf(chance) + 1
    less, enough = _holds(ranks, gaps - 1), _holds(ranks, gaps)
    return gaps if whole or enough - chance <= TIE else gaps - (enough - chance) / (enough - less)


@lru_cache(maxsize=16)
def _count(ranks: Ranks) -> CountPredictive:
    if ranks.content is not None:
        return count_forms.binomial(ranks.n, ranks.content)
    if ranks.m == 1:
        return _Uniform(ranks.n)
    return count_forms.beta_binomial(ranks.n, ranks.k, ranks.m + 1 - ranks.k)


class _Uniform(CountPredictive):
    """One new value is as likely to fall in one gap as in another."""

    def __init__(self, n: int) -> None:
        self.ceiling = n

    def _cdf_at(self, y: Array) -> Array:
        return (y + 1) / (self.ceiling + 1)

    def _ppf(self, p: Array) -> Array:
        return np.maximum(np.ceil((p - 1e-15) * (self.ceiling + 1)) - 1, 0)


@lru_cache(maxsize=16)
def _least_size(ranks: Ranks, level: float, side: str) -> int:
    def enough(n: int) -> bool:
        return replace(ranks, n=n).reaches(level, side)

    low, high = 0, 1
    while not enough(high):
        if high >= _MOST:
            raise InferenceError(f"That level needs over {_MOST:.0e} values: lower it.")
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
