"""The shorth, symmetric and Chebyshev intervals (Olive Theorems 4.3 to 4.5)."""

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


class _OfValues(Limits):
    def __init__(self, ordered: Array, ranks: Ranks) -> None:
        super().__init__(float(np.median(ordered)))
        self._ordered, self._ranks = ordered, ranks


class ShorthLimits(_OfValues):
    """The shortest interval that holds c of the values; of equally short ones, the lowest."""

    def __init__(self, ordered: Array, ranks: Ranks, c: int | None) -> None:
        super().__init__(ordered, ranks)
        self._c = c

    def _limits(self, level: float, side: str) -> tuple[float, float]:
        self._two_sided(side)
        values, n, c = self._ordered, self._ranks.n, self._c
        if c is None:
            self._ranks.require(level, side, self.description)
            # Frey's correction makes up for having picked the shortest.
            c = min(n, rank_at(n * (level + 1.12 * np.sqrt((1 - level) / n))))
        lows, highs = values[: n - c + 1], values[c - 1 :]
        # Lengths that differ only by rounding are tied, so a change of unit picks the same values.
        rounding = 4 * np.spacing(np.maximum(np.abs(lows), np.abs(highs)))
        best = int(np.argmax(highs - lows - rounding <= (highs - lows).min()))
        return lows[best], highs[best]

    def _shortest(self, level: float) -> tuple[float, float]:
        return self._limits(level, "both")


class SymmetricLimits(_OfValues):
    """±U, with U the ⌈n · level⌉-th smallest absolute value: for errors that centre on 0."""

    def _rank(self, level: float, side: str) -> int:
        self._two_sided(side)
        self._ranks.require(level, "upper", "the next absolute value")
        return rank_at(self._ranks.n * level)

    def _limits(self, level: float, side: str) -> tuple[float, float]:
        size = np.sort(np.abs(self._ordered))[self._rank(level, side) - 1]
        return -size, size

    def _attained(self, level: float, side: str) -> float:
        return self._rank(level, side) / (self._ranks.n + 1)


class ChebyshevLimits(_OfValues):
    """The mean ± k standard deviations, with 1 − 1/k² the level; for one bound, Cantelli's k²/(1 + k²)."""

    def _limits(self, level: float, side: str) -> tuple[float, float]:
        values = self._ordered
        if values[0] == values[-1]:
            raise InferenceError(
                "Method 'chebyshev' needs a spread, so n = 2 different values or more."
            )
        reach = values.std(ddof=1) * np.sqrt((1 if side == "both" else level) / (1 - level))
        return values.mean() - reach, values.mean() + reach


def shorth(problem: Exchangeable, *, c: int | None = None) -> Fit:
    """A given `c` fixes the interval whatever the level, and so has no guarantee."""
    c = None if c is None else checks.whole(c, "c", least=1, most=problem.n)
    make = partial(ShorthLimits, problem.ordered, c=c)
    return LimitsFit(problem, "shorth", make, guarantee="none" if c else None)


def symmetric(problem: Exchangeable) -> Fit:
    return LimitsFit(problem, "symmetric", partial(SymmetricLimits, problem.ordered))


def chebyshev(problem: Exchangeable) -> Fit:
    return LimitsFit(problem, "chebyshev", partial(ChebyshevLimits, problem.ordered))


METHODS = (
    Implementation("shorth", Exchangeable, shorth),
    Implementation("symmetric", Exchangeable, symmetric),
    Implementation("chebyshev", Exchangeable, chebyshev, when=lambda p: len(p.columns) == 1),
)
