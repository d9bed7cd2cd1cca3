"""PyMC `.dist()` objects as priors, for NUTS and for quadrature alike."""

from __future__ import annotations

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

from bayespred.errors import DataError
from bayespred.numerics import Array, Real
from bayespred.priors import Belief
from bayespred.priors.beliefs import SymbolicOps

_SKETCH = 20_000


class PymcBelief(Belief):
    """The density is PyMC's own. Quantiles, which only guide the search, come from seeded draws."""

    def __init__(self, dist: TensorVariable) -> None:
        self._dist = dist
        x = pt.dvector()
        self._logpdf = pytensor.function([x], pm.logp(dist, x))
        sketch = pm.distributions.shape_utils.change_dist_size(dist, _SKETCH)
        self._sketch = np.sort(pm.draw(sketch, random_seed=0))
        self._support = (
            self._end_of_support(self._sketch[0], -1),
            self._end_of_support(self._sketch[-1], 1),
        )

    def __repr__(self) -> str:
        low, high = self.ppf([0.025, 0.975])
        return f"PyMC {self._dist.owner.op.name or 'distribution'}(95% in {low:.3g} to {high:.3g})"

    def _end_of_support(self, inside: float, direction: int) -> float:
        """Where the density ends, by bisection; infinite if it goes on for ten sample ranges."""
        outside = inside + direction * 10 * (self._sketch[-1] - self._sketch[0])
        if np.isfinite(self.logpdf(outside)):
            return direction * np.inf
        if inside * outside < 0 and not np.isfinite(self.logpdf(direction * 1e-300)):
            if np.isfinite(self.logpdf(inside * 1e-30)):
                return 0.0
        for _ in range(80):
            middle = (inside + outside) / 2
            inside, outside = (
                (middle, outside) if np.isfinite(self.logpdf(middle)) else (inside, middle)
            )
        return float(inside)

    def logpdf(self, x: Real) -> Array:
        values = np.asarray(x, float)
        return self._logpdf(values.ravel()).reshape(values.shape)

    def symbolic_logpdf(self, x: Real, xp: SymbolicOps) -> Array:
        return pm.logp(self._dist, x)

    def ppf(self, p: ArrayLike) -> Array:
        return np.quantile(self._sketch, np.asarray(p, float))

    def support(self) -> tuple[float, float]:
        return self._support


def pymc_belief(dist: TensorVariable, name: str) -> Belief:
    if dist.owner is None or dist.ndim or not dist.dtype.startswith("float") or dist.name:
        raise DataError(
            f"The prior on {name} must be a scalar, continuous .dist() object, such as "
            "pm.LogNormal.dist(0, 1), and not a variable of a model."
        )
    return PymcBelief(dist)
