"""The order of a polynomial rate: from the data by likelihood ratio, or from stated parameters."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.numerics import Array
from bayespred.problems.recurrent import likelihood
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.fitting import Fitter
from bayespred.problems.recurrent.histories import Histories
from bayespred.problems.recurrent.rates import MAX_ORDER, Polynomial

_SIGNIFICANCE = 0.05


def choose_order(histories: Histories, curve: Curve) -> Curve:
    """The least order that no higher one beats in conditional likelihood ratio (Fredette 2004, §5.3.1).

    The thesis stops at the first term that gains nothing. That misses a fall at late ages, which
    needs an even power while the odd one before it adds little.
    """
    data = likelihood.reduce(histories, curve.of_order(MAX_ORDER), frailty=False)

    @cache
    def fitted(order: int) -> tuple[Array, float]:
        bases = {
            name: data[name][:order] for name in ("nodes", "slot_nodes", "times") if name in data
        }
        fitter = Fitter(curve.of_order(order), data | bases)
        start = np.append(np.nan_to_num(fitted(order - 1)[0]), 0.0) if order > 1 else np.zeros(1)
        theta, found = fitter.fit_shape(start)
        if not (found[0] and np.abs(theta).max() < 100):
            return np.zeros(order), np.nan
        return theta[:, 0], 2 * fitter.conditional(theta, slice(None))[0][0]

    def beaten(order: int) -> bool:
        return any(
            fitted(higher)[1] - fitted(order)[1] > special.chdtri(higher - order, _SIGNIFICANCE)
            for higher in range(order + 1, MAX_ORDER + 1)
        )

    return curve.of_order(next(order for order in range(1, MAX_ORDER + 1) if not beaten(order)))


def read_shape(curve: Curve, given: Mapping[str, object]) -> dict[str, float]:
    """The shape's parameters as a user typed them; a polynomial has as many as are given."""
    rate, given = curve.rate, dict(given)
    if isinstance(rate, Polynomial):
        rate = Polynomial(max(1, sum(str(name).startswith("beta") for name in given)))
    if "gamma1" in given:
        given.setdefault("beta", given["gamma1"])
    bounds = {"square": {"least": 0.0}, "log": {"above": 0.0}, "identity": {}}[rate.link]
    return {
        name: checks.number(given.get(name), f"truth's {name}", **bounds) for name in rate.names
    }
