"""The exact conditional interval for recurrent events, where they reduce to one Poisson count.

Given the past and future events together, the future ones are binomial whatever the rate
(Fredette 2004, §3.2.2).
"""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import numpy as np

from bayespred.methods.fit import Fit
from bayespred.methods.registry import Implementation
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.discrete import TabulatedCount
from bayespred.problems.counts import Poisson
from bayespred.problems.protocols import Fittable
from bayespred.targets import Target
from bayespred.targets.count import Count


@runtime_checkable
class ReducesToCount(Fittable, Protocol):
    def as_one_count(self, target: Target) -> tuple[int, float, float]:
        """The past events and exposure, and the future exposure."""


class OneCountFit(Fit):
    problem: ReducesToCount

    def _predictive(self, target: Target) -> Predictive:
        events, past, future = self.problem.as_one_count(target)
        if not future:
            return TabulatedCount(0, np.ones(1), ceiling=0)
        return Poisson(events, past).fit(self.method).predict(Count(future))

    def _guarantee(self, target: Target) -> Guarantee:
        return self._predictive(target).guarantee


def _conditional(name: str) -> Implementation[ReducesToCount]:
    def fit(problem: ReducesToCount) -> Fit:
        return OneCountFit(problem, name)

    return Implementation(name, ReducesToCount, fit)


METHODS = (_conditional("conservative"), _conditional("faulkenberry"))
