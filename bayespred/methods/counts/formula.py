"""The fit of a count method that goes straight from the data to a prediction."""

from __future__ import annotations

from collections.abc import Callable

from bayespred.methods.counts.protocol import OneCount
from bayespred.methods.fit import Fit
from bayespred.methods.registry import Implementation
from bayespred.predictive import Predictive
from bayespred.targets import Target

Formula = Callable[[OneCount, Target], Predictive]


class FormulaFit(Fit):
    problem: OneCount

    def __init__(self, problem: OneCount, method: str, formula: Formula) -> None:
        super().__init__(problem, method)
        self._formula = formula

    def _predictive(self, target: Target) -> Predictive:
        return self._formula(self.problem, target)


def by_formula(name: str, formula: Formula) -> Implementation[OneCount]:
    """A method without options."""

    def fit(problem: OneCount) -> Fit:
        return FormulaFit(problem, name, formula)

    return Implementation(name, OneCount, fit)
