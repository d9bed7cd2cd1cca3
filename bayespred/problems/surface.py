"""What the likelihood methods ask of a problem: its likelihood, to maximize with one more term."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np

from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.search import FINE, Frame, Objective, Optimum, search
from bayespred.numerics import Array, Params
from bayespred.predictive.laws import NewValue
from bayespred.problems.protocols import Resamplable


@dataclass(frozen=True)
class Surface:
    """The log-likelihood of one data set, or of many.

    Attributes:
        estimable: Which of the data sets have enough in them for an estimate.
        edge_search: Replaces Newton steps where the support depends on the parameters. It takes
            the objective, the data sets, a start, and values that the support must reach.
        natural: The parameters in which Davison's method takes its Hessians.
    """

    loglik: Objective
    frame: Frame
    estimable: Array
    edge_search: Callable[[Objective, Array, Params, Array | None], Optimum] | None = None
    natural: Callable[[Params], list[Array]] = lambda params: list(params.values())

    def maximize(
        self,
        term: Objective,
        sets: Array,
        starts: Sequence[Params],
        reach: Array | None = None,
        tolerance: float = FINE,
    ) -> Optimum:
        """Maximize the log-likelihood of each of `sets` plus `term`, which is indexed like `sets`."""

        def objective(params: Params, which: Array) -> Array:
            total = self.loglik(params, sets[which]) + term(params, which)
            return np.where(total < np.inf, total, -np.inf)

        if self.edge_search:
            return self.edge_search(objective, sets, starts[0], reach)
        return search(objective, self.frame, starts, sets.size, tolerance)


def family_surface(family: Family, batch: Batch, near: Params) -> Surface:
    """That of samples from one family, for searches near the scalar parameters `near`."""
    batch = batch.tallied()
    return Surface(
        partial(family.loglik_of, batch),
        family.frame(near, batch.map(family.linked).typical()),
        family.estimable(batch),
        None if family.regular else partial(family.edge_search, batch),
        family.natural,
    )


@runtime_checkable
class HasSurface(Resamplable, Protocol):
    """Enough for `lr`, `profile`, `davison` and `expansion` on values from a family."""

    family: Family

    def population(self, at: Any, params: Params) -> NewValue:
        """The law of one new value at the covariates `at`."""

    def surface(self) -> Surface: ...

    def resampled_surface(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> Surface:
        """That of `size` data sets simulated under the design."""
