"""Fiducial prediction of a count (Review §7.2.3 and §7.3.3)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bayespred.methods.bayes import posterior_fit
from bayespred.methods.counts.protocol import OneCount
from bayespred.methods.fit import Draws, Fit, Quantity
from bayespred.methods.registry import Implementation
from bayespred.numerics import Array, quiet
from bayespred.predictive import Predictive
from bayespred.predictive.count_forms import binomial_fiducial
from bayespred.priors import Prior
from bayespred.targets import Target

_DRAWS = 40_000
#: The share of successes in this many trials is p, to within rounding.
_ENDLESS = 2.0**50


class OrderStatisticFit(Fit):
    """p = U(x) + D (U(x+1) − U(x)), for n ordered uniforms U and one more uniform D.

    Predictions and intervals for p are exact. The draws serve functions of p, and ArviZ.
    """

    problem: OneCount

    def __init__(self, problem: OneCount, draws: int | None, seed: int) -> None:
        super().__init__(problem, "fiducial")
        self._size, self.seed = draws or _DRAWS, seed

    def _predictive(self, target: Target) -> Predictive:
        return binomial_fiducial(self.problem.size_of(target), self.problem.x, self.problem.n)

    def draws(self) -> Draws:
        rng, x = np.random.default_rng(self.seed), self.problem.x
        below, gap, above = rng.gamma(
            np.array([[x], [1], [self.problem.n - x]]), size=(3, self._size)
        )
        return Draws.equal({"p": (below + rng.random(self._size) * gap) / (below + gap + above)})

    @quiet
    def quantiles(self, quantity: Quantity, p: ArrayLike) -> Array:
        if callable(quantity):
            return super().quantiles(quantity, p)
        count = binomial_fiducial(_ENDLESS, self.problem.x, self.problem.n)
        return self.problem.quantity(quantity, {"p": count.ppf(p) / _ENDLESS})


def order_statistic(problem: OneCount, *, draws: int | None, seed: int) -> Fit:
    return OrderStatisticFit(problem, draws, seed)


def chi_square(problem: OneCount, *, draws: int | None, seed: int) -> Fit:
    """χ²(2x + 1)/2n, which is the posterior under Jeffreys's prior."""
    return posterior_fit(problem, "fiducial", Prior("jeffreys"), "exact", draws, seed)


METHODS = (
    Implementation("fiducial", OneCount, order_statistic, when=lambda p: p.largest == 1),
    Implementation("fiducial", OneCount, chi_square, when=lambda p: p.largest == np.inf),
)
