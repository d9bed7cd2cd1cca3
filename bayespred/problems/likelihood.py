"""What the likelihood methods ask of a problem: its likelihood, to maximize with one more term."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from bayespred.families.search import FINE, Objective, Optimum, SearchSpace, search
from bayespred.numerics import Array, Params, ParamsLike, as_arrays
from bayespred.problems.protocols import HasPopulation, Resamplable


@dataclass(frozen=True)
class LogLikelihood:
    """The log-likelihood of one data set, or of many.

    Attributes:
        estimable: Which of the data sets have enough in them for an estimate.
        within_support: Replaces Newton steps where the support depends on the parameters. It takes
            the objective, the data sets, a start, and values that the support must reach.
        natural: The parameters in which Davison's method takes its Hessians.
        reach: How far from the median, in logs, a candidate lifetime can be and still be fitted.
    """

    loglik: Objective
    space: SearchSpace
    estimable: Array
    within_support: Callable[[Objective, Array, Params, Array | None], Optimum] | None = None
    natural: Callable[[Params], list[Array]] = lambda params: list(params.values())
    reach: float = 250.0

    def maximize(
        self,
        term: Objective,
        sets: Array,
        starts: Sequence[ParamsLike],
        reach: Array | None = None,
        tolerance: float = FINE,
    ) -> Optimum:
        """Maximize the log-likelihood of each of `sets` plus `term`, which is indexed like `sets`."""

        def objective(params: Params, which: Array) -> Array:
            total = self.loglik(params, sets[which]) + term(params, which)
            return np.where(total < np.inf, total, -np.inf)

        if self.within_support:
            return self.within_support(objective, sets, as_arrays(starts[0]), reach)
        return search(objective, self.space, starts, sets.size, tolerance)


@runtime_checkable
class HasLikelihood(Resamplable, HasPopulation, Protocol):
    """Enough for `lr`, `profile`, `davison` and `expansion` on values from a family."""

    def likelihood(self) -> LogLikelihood: ...

    def resampled_likelihood(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> LogLikelihood:
        """That of `size` data sets simulated under the design."""
