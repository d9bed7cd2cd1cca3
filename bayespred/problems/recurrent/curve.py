"""A rate's integral over windows of age, in closed form or as one matrix product."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from bayespred.numerics import Array, ParamsLike, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.problems.recurrent.rates import DAYS, Coefficients, Polynomial, Rate

#: Panels are this wide in u = log(1 + 365x). With eight nodes each, a rate that changes by e^10
#: per unit of u is still integrated to 1e-4, and a usual one to 1e-9.
_PANEL, _NODES = 0.4, 8

Windows = Mapping[str, Array]
Covered = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True)
class Curve:
    """A rate, times the known share of units still covered at each age (Fredette 2004, §6.2).

    Attributes:
        covered: Ages, in spans, and the shares between which to interpolate; None for all.
    """

    rate: Rate
    covered: Covered | None = None

    def of_order(self, order: int) -> Curve:
        kind = type(self.rate) if isinstance(self.rate, Polynomial) else Polynomial
        return _of_order(self.covered, kind(order))

    def matching(self, params: ParamsLike) -> Curve:
        """A polynomial takes its order from the parameters: a truth's may differ from a fit's."""
        if not isinstance(self.rate, Polynomial):
            return self
        order = sum(name.startswith("beta") for name in params)
        return self if order == self.rate.order else self.of_order(order)

    def share(self, x: Array) -> Array:
        return np.ones(x.shape) if self.covered is None else np.interp(x, *self.covered)

    def windows(self, lower: Array, upper: Array, name: str = "") -> dict[str, Array]:
        """The arrays that `mass` needs, with `name` before their keys."""
        if self.rate.closed_form and self.covered is None:
            return {f"{name}lower": lower, f"{name}upper": upper}
        ages, place = np.unique(np.concatenate([lower, upper]), return_inverse=True)
        nodes, cumulative = self._integration_rule(ages)
        weights = cumulative[place[lower.size :]] - cumulative[place[: lower.size]]
        return {f"{name}nodes": self.rate.features(nodes), f"{name}weights": weights.T}

    def mass(self, windows: Windows, c: Coefficients, xp: Ops = NUMPY, name: str = "") -> Array:
        """The integral over each window, on the last axis."""
        if f"{name}lower" in windows:
            return self.rate.mass(windows[f"{name}lower"], windows[f"{name}upper"], c, xp)
        rates = xp.exp(xp.minimum(self.rate.log_rate(windows[f"{name}nodes"], c, xp), 300.0))
        return xp.maximum(rates @ windows[f"{name}weights"], 0.0)

    def between(self, lower: Real, upper: Array, c: Coefficients) -> Array:
        """`mass` for one set of coefficients and any number of windows."""
        lower = np.broadcast_to(lower, upper.shape)
        parts = [slice(start, start + 20_000) for start in range(0, max(upper.size, 1), 20_000)]
        return np.concatenate(
            [np.ravel(self.mass(self.windows(lower[part], upper[part]), c)) for part in parts]
        )

    @cached_property
    def whole(self) -> dict[str, Array]:
        """The window of the whole span, named `whole_`."""
        return self.windows(np.zeros(1), np.ones(1), "whole_")

    def _integration_rule(self, ages: Array) -> tuple[Array, Array]:
        """Nodes, and weights (ages, nodes) that integrate the rate's interpolant from 0 to each age."""
        reached = np.log1p(DAYS * ages)
        top = reached.max(initial=0)
        edges = _PANEL * np.arange(int(top / _PANEL) + 2)
        if not self.rate.regular_at_zero:
            edges = np.concatenate([[0], _PANEL * 4.0 ** np.arange(-16, 0), edges[1:]])
        kinks = np.log1p(DAYS * np.array(self.covered[0] if self.covered else ()))
        cuts = np.unique(np.concatenate([edges, reached, kinks[kinks < top]]))
        roots, gauss, to_values = _gauss_rule()

        def points(ends: Array) -> Array:
            return ends[:-1, None] + np.diff(ends)[:, None] * (roots + 1) / 2

        inside, nodes = points(cuts), points(edges).ravel()
        panel = np.searchsorted(edges, cuts[:-1], side="right") - 1
        position = 2 * (inside - edges[panel, None]) / np.diff(edges)[panel, None] - 1
        measure = self.share(np.expm1(inside) / DAYS) * gauss * np.diff(cuts)[:, None] / 2
        moments = np.einsum("pi,pij->pj", measure, legendre.legvander(position, _NODES - 1))
        pieces = np.zeros((cuts.size, edges.size - 1, _NODES))
        pieces[np.arange(1, cuts.size), panel] = moments @ to_values
        cumulative = pieces.reshape(cuts.size, -1).cumsum(axis=0)[np.searchsorted(cuts, reached)]
        return np.expm1(nodes) / DAYS, cumulative * np.exp(nodes) / DAYS


@lru_cache(maxsize=64)
def _of_order(covered: Covered | None, rate: Polynomial) -> Curve:
    """Shared, since every evaluation of a likelihood asks for it and for its `whole`."""
    return Curve(rate, covered)


@cache
def _gauss_rule() -> tuple[Array, Array, Array]:
    """Nodes, weights, and the matrix from Legendre moments to weights at those nodes."""
    roots, weights = legendre.leggauss(_NODES)
    return roots, weights, np.linalg.inv(legendre.legvander(roots, _NODES - 1))
