"""Prediction of a count from the confidence distribution of its parameter (Review §4.2.3)."""

from __future__ import annotations

import numpy as np

from bayespred.methods.counts.protocol import OneCount
from bayespred.methods.fit import Draws, Fit
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array
from bayespred.predictive import Predictive
from bayespred.predictive.discrete import CountPredictive, WideCount
from bayespred.targets import Target

_NODES = 20_000


class EvenMixture(WideCount):
    def __init__(self, first: CountPredictive, second: CountPredictive, ceiling: float) -> None:
        self._first, self._second, self.ceiling = first, second, ceiling

    def _cdf_at(self, y: Array) -> Array:
        return (self._first._cdf(y) + self._second._cdf(y)) / 2

    def _moment(self, order: int, about: float = 0.0) -> float:
        return (self._first._moment(order, about) + self._second._moment(order, about)) / 2


class MidPFit(Fit):
    """H(θ) = P(X > x | θ) + P(X = x | θ)/2.

    That is the mean of P(X ≥ x | θ) and P(X > x | θ), each a beta or gamma cdf in θ.
    """

    problem: OneCount

    def __init__(self, problem: OneCount) -> None:
        super().__init__(problem, "confidence")
        bounded = float(np.isfinite(problem.largest))
        self._halves = problem.conjugate((0.0, bounded)), problem.conjugate((1.0, 0.0))

    def _predictive(self, target: Target) -> Predictive:
        first, second = (half.predictive(target) for half in self._halves)
        return EvenMixture(first, second, self.problem.ceiling(self.problem.size_of(target)))

    def draws(self) -> Draws:
        levels, (name,) = (np.arange(_NODES) + 0.5) / _NODES, self.problem.key_quantities()
        # At an extreme count, one half is a point at the end of the parameter's range.
        values = [
            half.quantiles(name, levels)
            if half.a and half.b
            else np.full(_NODES, float(half.a > 0))
            for half in self._halves
        ]
        return Draws.equal({name: np.random.default_rng(0).permutation(np.concatenate(values))})


def mid_p(problem: OneCount) -> Fit:
    return MidPFit(problem)


METHODS = (Implementation("confidence", OneCount, mid_p),)
