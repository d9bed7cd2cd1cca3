"""How the rate of events changes with age, up to a constant (Fredette 2004, Table 4.2, eq. 5.10).

Ages x are in units of the data's span, so nothing depends on the unit of time. The coefficients
`c` are a list: of scalars in PyTensor, and of columns (draws, 1) in NumPy.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import factorial

import numpy as np
from numpy.polynomial import Laguerre, Legendre, legendre

from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops, add_up
from bayespred.problems.recurrent import spline

Coefficients = list[Array]

#: The polynomial is in log(1 + DAYS x): the log of 1 + days, for a span of a year.
DAYS = 365.0
MAX_ORDER = 6
#: The scale of the prior on the standard deviation of the polynomial over ages.
_LOG_RATE_SPREAD = 0.5


@dataclass(frozen=True)
class Rate:
    """The constant rate, and the interface of the others."""

    name = "constant"
    #: From an unconstrained coordinate to a coefficient, for ML. "square" admits a maximum at 0.
    link = "identity"
    closed_form = True
    #: Whether an event at age 0 has a positive, finite density.
    regular_at_zero = True

    @property
    def names(self) -> tuple[str, ...]:
        return ()

    @property
    def positive(self) -> bool:
        return self.link != "identity"

    def prior_spreads(self) -> list[float]:
        """Of the default normal priors, centred on 0: on a coefficient's log if it is positive."""
        return []

    def log_restraint(self, c: Array) -> Real:
        """A further term of the log prior, on the curve as a whole."""
        return 0.0

    def features(self, x: Array) -> Array:
        """What `log_rate` needs to know of the ages."""
        return x

    def log_rate(self, features: Array, c: Coefficients, xp: Ops) -> Array:
        return 0 * features

    def mass(self, lower: Array, upper: Array, c: Coefficients, xp: Ops) -> Array:
        """The rate's integral over each window."""
        return upper - lower

    def to_params(self, c: Coefficients, span: Real) -> Params:
        return {}

    def from_params(self, params: Params, span: Real) -> Coefficients:
        return []

    def classical(self, height: Array, c: Coefficients, span: float, xp: Ops) -> Params:
        """The textbook parameters of the intensity `height` × rate(x), per span."""
        return {}


class _Decay(Rate):
    """One coefficient, β × span."""

    link = "square"

    @property
    def names(self) -> tuple[str, ...]:
        return ("beta",)

    def prior_spreads(self) -> list[float]:
        return [1.5]

    def to_params(self, c: Coefficients, span: Real) -> Params:
        return {"beta": c[0] / span}

    def from_params(self, params: Params, span: Real) -> Coefficients:
        return [params["beta"] * span]

    def classical(self, height: Array, c: Coefficients, span: float, xp: Ops) -> Params:
        return {"alpha": height / c[0]}


class Exp(_Decay):
    """αβ exp(−βt)."""

    name = "exp"

    def log_rate(self, features: Array, c: Coefficients, xp: Ops) -> Array:
        return -c[0] * features

    def mass(self, lower: Array, upper: Array, c: Coefficients, xp: Ops) -> Array:
        return _exponential_mass(lower, upper, -c[0], xp)


class Gam(_Decay):
    """αβ²t exp(−βt)."""

    name = "gam"
    regular_at_zero = False

    def log_rate(self, features: Array, c: Coefficients, xp: Ops) -> Array:
        return xp.log(features) - c[0] * features

    def mass(self, lower: Array, upper: Array, c: Coefficients, xp: Ops) -> Array:
        width = upper - lower
        z = c[0] * width
        safe = xp.maximum(z, 0.01)
        series = 1 / 2 - z * (1 / 3 - z * (1 / 8 - z * (1 / 30 - z * (1 / 144 - z / 840))))
        ramp = xp.where(z < 0.01, series, (-xp.expm1(-safe) - safe * xp.exp(-safe)) / safe**2)
        flat = lower * _exponential_mass(lower, upper, -c[0], xp)
        return flat + xp.exp(-c[0] * lower) * width**2 * ramp

    def classical(self, height: Array, c: Coefficients, span: float, xp: Ops) -> Params:
        return {"alpha": height / c[0] ** 2}


class Log(_Decay):
    """αβ/(1 + βt)."""

    name = "log"

    def prior_spreads(self) -> list[float]:
        return [2.5]

    def log_rate(self, features: Array, c: Coefficients, xp: Ops) -> Array:
        return -xp.log1p(c[0] * features)

    def mass(self, lower: Array, upper: Array, c: Coefficients, xp: Ops) -> Array:
        decay = c[0] + 1e-100
        return xp.log1p(decay * (upper - lower) / (1 + decay * lower)) / decay


class LogLinear(_Decay):
    """exp(γ₀ + βt), which rises or falls."""

    name = "loglinear"
    link = "identity"

    def prior_spreads(self) -> list[float]:
        return [4.0]

    def log_rate(self, features: Array, c: Coefficients, xp: Ops) -> Array:
        return c[0] * features

    def mass(self, lower: Array, upper: Array, c: Coefficients, xp: Ops) -> Array:
        return _exponential_mass(lower, upper, c[0], xp)

    def classical(self, height: Array, c: Coefficients, span: float, xp: Ops) -> Params:
        return {"gamma0": xp.log(height / span), "gamma1": c[0] / span}


class Power(Rate):
    """αβt^(β − 1), whose integral is (t/η)^β."""

    name = "power"
    link = "log"
    regular_at_zero = False

    @property
    def names(self) -> tuple[str, ...]:
        return ("beta",)

    def prior_spreads(self) -> list[float]:
        return [1.0]

    def log_rate(self, features: Array, c: Coefficients, xp: Ops) -> Array:
        return xp.log(c[0]) + (c[0] - 1) * xp.log(features)

    def mass(self, lower: Array, upper: Array, c: Coefficients, xp: Ops) -> Array:
        def power(x: Array) -> Array:
            return xp.exp(c[0] * xp.log(xp.maximum(x, 1e-300))) * (x > 0)

        return power(upper) - power(lower)

    def to_params(self, c: Coefficients, span: Real) -> Params:
        return {"beta": c[0]}

    def from_params(self, params: Params, span: Real) -> Coefficients:
        return [params["beta"]]

    def classical(self, height: Array, c: Coefficients, span: float, xp: Ops) -> Params:
        return {
            "alpha": height * xp.exp(-c[0] * np.log(span)),
            "eta": span * xp.exp(-xp.log(height) / c[0]),
        }


@dataclass(frozen=True)
class Polynomial(Rate):
    """exp Σ βₖ Lₖ(u), with u = log(1 + 365x) and Lₖ = k! times the Laguerre polynomial.

    The β are reported. The work is done in Legendre polynomials that are orthonormal over the span:
    they give the same curves, are far better conditioned, and make the size of a coefficient the
    size of its effect, which the shrinkage prior needs.
    """

    order: int = 1
    name = "polynomial"
    closed_form = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"beta{k}" for k in range(1, self.order + 1))

    def prior_spreads(self) -> list[float]:
        return [2 / k**1.5 for k in range(1, self.order + 1)]

    def log_restraint(self, c: Array) -> Real:
        """Holds down the variance of the log rate over the ages of the span.

        The last half of the span is only a ninth of the range of u, so priors on the coefficients
        alone leave the rate free to explode there, where most events are still to come.
        """
        return -add_up(term**2 for term in _combine(_restraint(self), c)) / 2

    def features(self, x: Array) -> Array:
        position = 2 * np.log1p(DAYS * x) / np.log1p(DAYS) - 1
        norms = np.sqrt(2 * np.arange(self.order + 1) + 1)
        return np.ascontiguousarray((legendre.legvander(position, self.order) * norms).T[1:])

    def log_rate(self, features: Array, c: Coefficients, xp: Ops) -> Array:
        if xp is NUMPY and features.ndim == 2 and all(np.shape(v)[-1:] == (1,) for v in c):
            return np.concatenate(np.broadcast_arrays(*c), axis=-1) @ features
        return add_up(value * features[k] for k, value in enumerate(c))

    def to_params(self, c: Coefficients, span: Real) -> Params:
        return dict(zip(self.names, _combine(_change_of_basis(self.order)[1], c), strict=True))

    def from_params(self, params: Params, span: Real) -> Coefficients:
        return _combine(_change_of_basis(self.order)[0], [params[name] for name in self.names])


@dataclass(frozen=True)
class Spline(Polynomial):
    """exp of a natural cubic spline (Fredette 2004, §6.2). βₖ is the log of the rate at the k-th of
    `order` knots over that at age 0; the last knot is the span."""

    order: int = 4
    name = "spline"

    def prior_spreads(self) -> list[float]:
        return [1.5 / k**1.5 for k in range(1, self.order + 1)]

    def log_restraint(self, c: Array) -> Real:
        return 0.0

    def features(self, x: Array) -> Array:
        to_knots, _, means = spline.rotation(self.order)
        return to_knots.T @ (spline.cardinal(spline.position(x), self.order) - means[:, None])

    def to_params(self, c: Coefficients, span: Real) -> Params:
        return dict(zip(self.names, _times(spline.rotation(self.order)[0], c), strict=True))

    def from_params(self, params: Params, span: Real) -> Coefficients:
        return _times(spline.rotation(self.order)[1], [params[name] for name in self.names])


def _times(matrix: Array, values: Coefficients) -> Coefficients:
    return [add_up(v * weight for v, weight in zip(values, row, strict=True)) for row in matrix]


@cache
def _restraint(rate: Polynomial) -> Array:
    ages = rate.features((np.arange(400) + 0.5) / 400)
    return np.linalg.cholesky(np.atleast_2d(np.cov(ages))).T / _LOG_RATE_SPREAD


@cache
def _change_of_basis(order: int) -> tuple[Array, Array]:
    """Laguerre to Legendre coefficients, and back. Both are upper triangular; constants drop out."""
    matrix = np.zeros((order, order))
    for k in range(1, order + 1):
        series = Laguerre.basis(k).convert(kind=Legendre, domain=[0, np.log1p(DAYS)])
        matrix[:k, k - 1] = factorial(k) * series.coef[1:] / np.sqrt(2 * np.arange(1, k + 1) + 1)
    return matrix, np.linalg.inv(matrix)


def _combine(matrix: Array, values: Coefficients | Array) -> Coefficients:
    size = len(values)
    return [add_up(values[j] * matrix[i, j] for j in range(i, size)) for i in range(size)]


def _exponential_mass(lower: Array, upper: Array, slope: Array, xp: Ops) -> Array:
    z = slope * (upper - lower)
    near = xp.absolute(z) < 1e-5
    safe = xp.where(near, 1.0, z)
    growth = xp.where(near, 1 + z / 2 + z * z / 6, xp.expm1(safe) / safe)
    return xp.exp(slope * lower) * (upper - lower) * growth


RATES: dict[str, Rate] = {
    rate.name: rate
    for rate in (Rate(), Exp(), Gam(), Log(), Power(), LogLinear(), Polynomial(), Spline())
}
