"""The ML estimates taken as true (Review §2.2.1)."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

import pandas as pd

from bayespred.methods.fit import Draws, Fit
from bayespred.methods.registry import Implementation
from bayespred.numerics import as_arrays, one_draw
from bayespred.predictive import Predictive
from bayespred.predictive.weights import Weights
from bayespred.problems.protocols import Estimable
from bayespred.targets import Target


class PluginFit(Fit):
    def __init__(self, problem: Estimable, params: dict[str, float]) -> None:
        super().__init__(problem, "plugin")
        self.params = params

    def _predictive(self, target: Target) -> Predictive:
        return self.problem.law(target, one_draw(self.params)).mix(Weights.equal(1))

    def _mixed_draws(self) -> Draws:
        return Draws.equal(one_draw(self.params))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The estimates alone: this method knows nothing of their uncertainty."""
        estimates = self.params | {
            k: float(v) for k, v in self.problem.derived(as_arrays(self.params)).items()
        }
        return pd.DataFrame({"estimate": estimates}, dtype=float).rename_axis("parameter")


def plugin(problem: Estimable) -> Fit:
    return PluginFit(problem, problem.estimate())


@runtime_checkable
class HasEstimators(Estimable, Protocol):
    """The parameters can be estimated in other ways than by maximum likelihood."""

    def estimate_by(self, estimator: str, share: float | None) -> dict[str, float]: ...


def by_estimator(
    problem: HasEstimators, *, estimator: str = "ml", share: float | None = None
) -> Fit:
    fit = PluginFit(problem, problem.estimate_by(estimator, share))
    fit.diagnostics["estimator"] = estimator
    return fit


METHODS = (
    Implementation("plugin", HasEstimators, by_estimator),
    Implementation("plugin", Estimable, plugin, fallback=True),
)
