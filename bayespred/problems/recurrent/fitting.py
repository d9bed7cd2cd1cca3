"""Maximum likelihood for many data sets at once, by Newton's method on cohort statistics.

The coordinates are the log height, the shape's, the covariates' effects, the square root of the
presale mean, and the frailty's coefficient of variation. The likelihood is even in the last two,
so an estimate of 0, such as the Poisson limit, is an ordinary interior maximum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayespred.numerics import Array, Real
from bayespred.numerics.newton import maximize
from bayespred.numerics.ops import NUMPY
from bayespred.problems.recurrent.curve import Curve
from bayespred.problems.recurrent.likelihood import (
    NO_VARIANCE,
    Point,
    Statistics,
    count_terms,
    timing_terms,
    total,
)
from bayespred.problems.recurrent.rates import Coefficients, Polynomial

#: The statistics that differ between resamples, which then lie on their first axis.
_OUTCOMES = ("events", "in_service", "presale_events", "tally", "values", "slot_count")
_LINKS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "identity": (np.positive, np.positive),
    "log": (np.exp, np.log),
    "square": (np.square, np.sqrt),
}
_STEP, _TOLERANCE = 1e-4, 1e-9
#: A square root this near 0 is the boundary itself, reached to within the tolerance.
_BOUNDARY = 1e-7

Derivatives = tuple[Array, Array, Array]


@dataclass(frozen=True)
class Fitter:
    """Arrays have the data sets first, except coordinates `theta`, which have them last."""

    curve: Curve
    data: Statistics

    @property
    def order(self) -> int:
        return len(self.curve.rate.names)

    @property
    def _effects(self) -> slice:
        size = self.data["x"].shape[1] if "x" in self.data else 0
        return slice(1 + self.order, 1 + self.order + size)

    def shape_at(self, theta: Array) -> Coefficients:
        return list(_LINKS[self.curve.rate.link][0](theta)[:, :, None])

    def shape_coordinates(self, shape: Sequence[Real]) -> Array:
        """For starting from: kept off a boundary, where the gradient vanishes by symmetry."""
        link = self.curve.rate.link
        theta = _LINKS[link][1](np.array(shape, float).ravel())
        return np.maximum(theta, 0.3) if link == "square" else theta

    def point(self, theta: Array) -> Point:
        effects = self._effects
        presale = theta[effects.stop, :, None] ** 2 if "presale_events" in self.data else 0.0
        variance = theta[-1, :, None] ** 2 if "tally" in self.data else 0.0
        return Point(
            np.exp(theta[0, :, None]),
            self.shape_at(theta[1 : effects.start]),
            list(theta[effects, :, None]),
            presale,
            variance + NO_VARIANCE,
        )

    def _outcomes(self, which: Array | slice) -> Statistics:
        varying = (k for k in _OUTCOMES if k in self.data and self.data[k].ndim == 2)
        return {**self.data, **{name: self.data[name][which] for name in varying}}

    def _differences(self, function: Callable[[Coefficients], Array], theta: Array) -> Derivatives:
        """A function of a one-coefficient shape, with its two derivatives."""
        low, value, high = (function(self.shape_at(theta + k * _STEP)) for k in (-1, 0, 1))
        return value, (high - low) / (2 * _STEP), (high + low - 2 * value) / _STEP**2

    def _masses(self, theta: Array, name: str = "") -> tuple[Array, Array, Callable[[Array], Real]]:
        """The windows' masses, their gradients (sets, order, windows), and a function from
        weights on the windows to the weighted sum of their Hessians."""
        curve, data, size = self.curve, self.data, theta.shape[1]
        if isinstance(curve.rate, Polynomial):
            basis, rule = data[f"{name}nodes"], data[f"{name}weights"]
            rates = np.exp(theta.T @ basis)
            slopes = (rates[:, None] * basis).reshape(-1, len(rule)) @ rule
            return (
                rates @ rule,
                slopes.reshape(size, self.order, -1),
                lambda w: ((w @ rule.T * rates)[:, None] * basis) @ basis.T,
            )
        if not self.order:
            mass = curve.mass(data, [], NUMPY, name)
            return mass, np.zeros((size, 0, mass.size)), lambda w: 0.0
        mass, slope, bend = self._differences(lambda c: curve.mass(data, c, NUMPY, name), theta)
        return mass, slope[:, None], lambda w: total(w * bend)[:, :, None]

    def _log_masses(self, theta: Array, counts: Array, name: str) -> Derivatives:
        """Σ count × log mass."""
        mass, slopes, curvature = self._masses(theta, name)
        mass = np.where(counts > 0, mass, 1.0)
        weighted = slopes * (counts / mass)[:, None]
        hessian = curvature(counts / mass) - weighted @ (slopes / mass[:, None]).mT
        return (counts * np.log(mass)).sum(axis=-1), weighted.sum(axis=-1), hessian

    def _timing(self, theta: Array, data: Statistics) -> Derivatives:
        size, order = theta.shape[1], self.order
        if "slot_count" in data:
            return self._log_masses(theta, data["slot_count"], "slot_")
        if "times" not in data:
            return np.zeros(size), np.zeros((size, order)), np.zeros((size, order, order))
        if isinstance(self.curve.rate, Polynomial):
            sums = data["times"] @ data["time_count"]
            return sums @ theta, np.tile(sums, (size, 1)), np.zeros((size, order, order))
        value, slope, bend = self._differences(
            lambda c: np.asarray(timing_terms(data, self.curve, c)), theta
        )
        return value[:, 0], slope, bend[:, :, None]

    def conditional(self, theta: Array, which: Array | slice) -> Derivatives:
        """The conditional log-likelihood of the shape alone, with gradient and Hessian."""
        data = self._outcomes(which)
        timing, counts = self._timing(theta, data), self._log_masses(theta, data["in_service"], "")
        value, gradient, hessian = (a - b for a, b in zip(timing, counts, strict=True))
        return value, gradient.T, hessian.transpose(1, 2, 0)

    def marginal(self, theta: Array, which: Array | slice) -> Derivatives:
        """The log-likelihood without its constant, with gradient and Hessian."""
        data, point, effects = self._outcomes(which), self.point(theta), self._effects
        shape, (dimension, size) = slice(1, effects.start), theta.shape
        units, events, variance = data["units"], data["events"], point.variance
        mass, slopes, curvature = self._masses(theta[shape])
        multiplier = point.multiplier(data.get("x"))
        height = point.height * multiplier
        expected = height * mass + point.presale * multiplier

        # The derivatives of each cohort's expected count, then the chain rule.
        inner = dimension - ("tally" in data)
        first = np.empty((size, inner, units.size))
        first[:, 0], first[:, shape] = height * mass, height[:, None] * slopes
        if point.effects:
            first[:, effects] = expected[:, None] * data["x"].T
        if "presale_events" in data:
            first[:, -1] = 2 * theta[inner - 1, :, None] * multiplier
        damping = 1 / (1 + variance * expected)
        pull = -(units + variance * events) * damping
        gradient, hessian = np.zeros((size, dimension)), np.zeros((size, dimension, dimension))
        pulled = first * pull[:, None]
        gradient[:, :inner] = pulled.sum(axis=-1)
        hessian[:, 0, : shape.stop] = hessian[:, : shape.stop, 0] = gradient[:, : shape.stop]
        hessian[:, shape, shape] = curvature(pull * height)
        if point.effects:
            hessian[:, :inner, effects] = pulled @ data["x"]
            hessian[:, effects, :inner] = (pulled @ data["x"]).mT
        hessian[:, :inner, :inner] -= (pulled * (variance * damping)[:, None]) @ first.mT

        value, slope, bend = self._timing(theta[shape], data)
        gradient[:, shape] += slope
        hessian[:, shape, shape] += bend
        in_service = data["in_service"].sum(axis=-1)
        gradient[:, 0] += in_service
        counted = count_terms(data, expected, variance)[:, 0]
        value = value + in_service * theta[0] + counted
        if point.effects:
            gradient[:, effects] += events @ data["x"]
            value += (events @ data["x"] * theta[effects].T).sum(axis=-1)
        if "presale_events" in data:
            early, root = data["presale_events"][..., 0], theta[inner - 1]
            ratio = np.where(early > 0, early / root, 0)
            value += special.xlogy(early, root**2)
            gradient[:, inner - 1] += 2 * ratio
            hessian[:, inner - 1, inner - 1] += 2 * (pull * multiplier).sum(axis=-1)
            hessian[:, inner - 1, inner - 1] -= 2 * ratio**2 / np.maximum(early, 1)
        if "tally" in data:
            cv = theta[-1]
            # The likelihood bends where cv² n is near 1, and its rounding error grows with n.
            most = 1 + data["values"].max()
            step = np.maximum(
                max(_STEP, 1e-5 * most ** (1 / 3)) * np.abs(cv), np.sqrt(4e-6 / most + 1e-11)
            )
            low, high = (
                count_terms(data, expected, end[:, None] ** 2 + NO_VARIANCE)[:, 0]
                for end in (cv - step, cv + step)
            )
            gradient[:, -1] = (high - low) / (2 * step)
            hessian[:, -1, -1] = (high + low - 2 * counted) / step**2
            excess = (units * expected - events) * damping**2 * 2 * cv[:, None]
            hessian[:, -1, :-1] = hessian[:, :-1, -1] = (first @ excess[:, :, None])[:, :, 0]
        return value, gradient.T, hessian.transpose(1, 2, 0)

    def fit_shape(self, start: Array, size: int = 1) -> tuple[Array, Array]:
        """The conditional estimates from one start, and which of them exist."""
        if not self.order:
            return np.zeros((0, size)), np.ones(size, bool)
        theta, found = maximize(
            self.conditional, np.tile(start[:, None], size), tolerance=_TOLERANCE
        )
        if self.curve.rate.link == "square":
            theta = np.where(np.abs(theta) < _BOUNDARY, 0, np.abs(theta))
        return theta, found

    def fit(self, start: Array, size: int = 1) -> tuple[Array, Array]:
        """The ML estimates from one start, and which of them exist."""
        start, roots = start.copy(), list(range(self._effects.stop, start.size))
        if "tally" in self.data:
            start[-1] = max(start[-1], 0.5 / np.sqrt(1 + self.data["values"].max()))
        if self.curve.rate.link == "square":
            start[1] = max(start[1], 0.3)
            roots.append(1)
        events = self.data["in_service"].sum(axis=-1)
        tolerance = _TOLERANCE + 1e-15 * events.max()
        theta, found = maximize(self.marginal, np.tile(start[:, None], size), tolerance=tolerance)
        theta[roots] = np.where(np.abs(theta[roots]) < _BOUNDARY, 0, np.abs(theta[roots]))
        return theta, found & (events > 0)

    def moment_start(self, shape: Array) -> Array:
        """All the coordinates, by matching moments given those of the shape (§5.3.1)."""
        data = self.data
        mass = np.ravel(self.curve.mass(data, self.shape_at(shape[:, None])))
        height = max(data["in_service"].sum(), 0.5) / (data["units"] @ mass)
        start = [np.log(height), *shape, *np.zeros(self._effects.stop - self._effects.start)]
        expected = height * mass
        if "presale_events" in data:
            presale = data["presale_events"][0] / data["units"].sum()
            start.append(np.sqrt(presale))
            expected = expected + presale
        if "tally" in data:
            # E n(n − 1) = M²(1 + v), which unlike n/M is stable for units that are barely used.
            pairs = data["tally"] @ (data["values"] * (data["values"] - 1))
            excess = pairs / (data["units"] @ expected**2) - 1
            start.append(np.sqrt(np.clip(excess, 0.1 / (1 + expected.mean()), 30)))
        return np.array(start)
