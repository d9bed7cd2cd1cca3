"""What distribution-free predictions and their fits share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from bayespred import checks
from bayespred.errors import BayespredError, InferenceError
from bayespred.methods.distribution_free.protocols import Exchangeable
from bayespred.methods.fit import Fit
from bayespred.numerics import Array, quiet
from bayespred.predictive import Interval, Predictive
from bayespred.predictive.base import Guarantee
from bayespred.problems.distribution_free.ranks import SIDES, Ranks
from bayespred.targets import Next, Target


class AttainedInterval(Interval):
    """An interval that also knows the level it really reaches."""

    attained: float

    def __repr__(self) -> str:
        return f"Interval(lower={self.lower!r}, upper={self.upper!r}, attained={self.attained:.7g})"


class Limits(Predictive):
    """Limits without a distribution behind them."""

    def __init__(self, centre: float) -> None:
        self._centre = centre

    @abstractmethod
    def _limits(self, level: float, side: str) -> tuple[float, float]:
        """Both ends; that of an open side is not read."""

    def _attained(self, level: float, side: str) -> float | None:
        return None

    @quiet
    def attained(self, level: float = 0.95, side: str = "both") -> float | None:
        """The coverage that the limits asked for at `level` have for every continuous population.

        Ties can only add to it. It is None where the coverage depends on the population.

        Args:
            level: The level asked for.
            side: `"both"` for `interval`, else `"lower"` or `"upper"`.
        """
        return self._attained(checks.level(level), checks.choice(side, "side", SIDES))

    def interval(self, level: float = 0.95, kind: str = "equal-tailed") -> Interval:
        ends = super().interval(level, kind)
        if (attained := self.attained(level)) is None:
            return ends
        labelled = AttainedInterval(*ends)
        labelled.attained = attained
        return labelled

    @quiet
    def lower(self, level: float = 0.95) -> float:
        return self._limit(self._limits(checks.level(level), "lower")[0])

    @quiet
    def upper(self, level: float = 0.95) -> float:
        return self._limit(self._limits(checks.level(level), "upper")[1])

    def _kinds(self) -> dict[str, Callable[[float], tuple[float, float]]]:
        return {
            "equal-tailed": lambda level: self._limits(level, "both"),
            "shortest": self._shortest,
        }

    def _ppf(self, p: Array) -> Array:
        return np.array(
            [
                self.lower(1 - q) if q < 0.5 else self.upper(q) if q > 0.5 else self._median()
                for q in p
            ]
        )

    def _median(self) -> float:
        return self._centre

    def mc_error(self, level: float = 0.95) -> Interval:
        checks.level(level)
        return Interval(0.0, 0.0)

    def _two_sided(self, side: str) -> None:
        if side != "both":
            raise InferenceError(
                f"Method {self.method!r} gives only two-sided intervals here. For one bound, use "
                "method 'order' on a vector, or 'bayes' with a family."
            )

    def _facts(self) -> dict[str, str]:
        try:
            attained = self.attained(0.95)
        except BayespredError:
            attained = None
        return super()._facts() | ({} if attained is None else {"attained": f"{attained:.4f}"})


class LimitsFit(Fit):
    """`make` takes the target's ranks. Only a `general` method has more targets than the next value."""

    problem: Exchangeable

    def __init__(
        self,
        problem: Exchangeable,
        method: str,
        make: Callable[[Ranks], Predictive],
        *,
        general: bool = False,
        guarantee: Guarantee | None = None,
    ) -> None:
        super().__init__(problem, method)
        self._make, self._general, self._own_guarantee = make, general, guarantee

    def _whole(self, target: Target) -> Predictive:
        return self._predictive(target)

    def _predictive(self, target: Target) -> Predictive:
        ranks = Ranks.of(target, self.problem.n)
        if not self._general and ranks != Ranks.of(Next(), ranks.n):
            raise InferenceError(
                f"Method {self.method!r} predicts only the next value. Use method 'order' for {target.describe()}."
            )
        return self._make(ranks)

    def _guarantee(self, target: Target) -> Guarantee:
        return self._own_guarantee or super()._guarantee(target)


def rank_at(position: float) -> int:
    """Rounded up, but not by rounding error: 20 × 0.95 is 19."""
    return max(1, int(np.ceil(position * (1 - 1e-14) - 1e-9)))
