"""The law of the mean of m new values: in closed form, or by numerical convolution."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.numerics import Array, Params, one_draw
from bayespred.numerics.roots import solve_increasing
from bayespred.predictive.laws import ContinuousLaw, NewValue

#: Quantiles are tabulated at these normal scores, and continued beyond them in a straight line.
_SCORES = np.linspace(-8, 8, 129)
_FORM_STEP = 0.2
_ALONG, _ACROSS = np.linspace(-16, 16, 1281), np.linspace(-7, 7, 57)

Quantiles = Callable[[Array], Array]


def mean_law(one: NewValue, m: int, geometric: bool) -> ContinuousLaw:
    family, params = one.family, one.params
    if m == 1:
        return one
    if family.name == ("lognormal" if geometric else "normal"):
        return NewValue(family, params | {"sigma": params["sigma"] / np.sqrt(m)})
    if family.name == "exponential" and not geometric:
        family, scale = family_named("gamma"), family.mean(params)
        params = {"shape": np.ones(scale.shape), "scale": scale}
    if not geometric and (averaged := family.averaged(params, m)):
        return NewValue(family, averaged)
    return Convolved(one, m, geometric)


class Convolved(ContinuousLaw):
    """The mean on the linked scale is median + spread · q(z, form), with z a normal score.

    The one number `form` holds all that the shape of the mean's distribution depends on, so q
    is tabulated on a grid of forms, whatever the number of draws.
    """

    def __init__(self, one: NewValue, m: int, geometric: bool) -> None:
        from scipy.interpolate import RectBivariateSpline

        self._one, self._m, self._geometric, self.floor = one, m, geometric, one.floor
        family = one.family
        linear = geometric or not family.is_lifetime
        self._median, self._spread = _middle(family, one.params)
        self._form = np.broadcast_to(family.form(one.params, linear), one.size) / _FORM_STEP
        low, high = int(np.floor(self._form.min())), int(np.ceil(self._form.max()))
        steps = np.arange(low - 2, high + 3)
        tables = [
            _table(family, m, linear, (step if np.ptp(self._form) else self._form[0]) * _FORM_STEP)
            for step in steps
        ]
        self._spline = RectBivariateSpline(steps, _SCORES, np.array(tables))
        self._slope = self._spline.partial_derivative(0, 1)

    @property
    def size(self) -> int:
        return self._one.size

    def _q(self, z: Array) -> tuple[Array, Array]:
        form, inside = np.broadcast_arrays(self._form, np.clip(z, _SCORES[0], _SCORES[-1]))
        slope = np.maximum(self._slope(form, inside, grid=False), 1e-9)
        return self._spline.ev(form, inside) + slope * (z - inside), slope

    def _score(self, y: Any) -> Array:
        goal = (self._one.family.linked(y) - self._median) / self._spread
        goal = np.clip(np.nan_to_num(goal), -1e6, 1e6)

        def gap(z: Array) -> tuple[Array, Array]:
            value, slope = self._q(z)
            return (value - goal) / slope, np.ones(z.shape)

        far = np.full(goal.shape, 1e16)
        return solve_increasing(gap, -far, far, np.zeros(goal.shape))

    def _value(self, z: Array) -> Array:
        return self._one.family.unlinked(self._median + self._spread * self._q(z)[0])

    def logcdf(self, y: Any) -> Array:
        return special.log_ndtr(self._score(y))

    def logsf(self, y: Any) -> Array:
        return special.log_ndtr(-self._score(y))

    def logpdf(self, y: Any) -> Array:
        z = self._score(y)
        stretch = self._q(z)[1] * self._spread * (y if self._one.family.is_lifetime else 1.0)
        return -z * z / 2 - np.log(np.sqrt(2 * np.pi) * stretch)

    def from_logcdf(self, logcdf: Any) -> Array:
        return self._value(special.ndtri_exp(logcdf))

    def from_logsf(self, logsf: Any) -> Array:
        return self._value(-special.ndtri_exp(logsf))

    def mean(self) -> Array | None:
        return None if self._geometric else self._one.mean()

    def calibrated(self, refitted: Any, true: Any) -> ContinuousLaw:
        one = self._one.calibrated(refitted._one, true._one)
        if isinstance(one, NewValue):
            return Convolved(one, self._m, self._geometric)
        return super().calibrated(refitted, true)


def _linked_quantiles(family: Family, params: Params, z: Any) -> Array:
    log_odds = special.log_ndtr(z) - special.log_ndtr(-z)
    return family.linked(NewValue(family, params).quantile(log_odds))


def _middle(family: Family, params: Params) -> tuple[Array, Array]:
    median, upper = (
        np.clip(_linked_quantiles(family, params, z), -1e300, 1e300) for z in (0.0, 1.0)
    )
    return median, np.maximum(upper - median, 1e-300)


@lru_cache(maxsize=4096)
def _table(family: Family, m: int, linear: bool, form: float) -> Array:
    """The mean's standardized quantiles at `_SCORES`, by repeated doubling."""
    params = one_draw(family.with_form(form, linear))
    median, spread = _middle(family, params)
    add = np.add if linear else np.logaddexp
    power = _through(_SCORES, _linked_quantiles(family, params, _SCORES) - median)
    total = None
    for place, bit in enumerate(f"{m:b}"[::-1]):
        power = _sum_of(power, power, add) if place else power
        if bit == "1":
            total = power if total is None else _sum_of(total, power, add)
    assert total is not None
    return (total(_SCORES) / m if linear else total(_SCORES) - np.log(m)) / spread


def _through(z: Array, values: Array) -> Quantiles:
    """A quantile function through the points that neither overflowed nor stalled."""
    from scipy.interpolate import CubicSpline

    usable = np.isfinite(values) & (np.abs(z) < 9)
    z, values = z[usable], values[usable]
    rising = np.diff(np.maximum.accumulate(z), prepend=-np.inf) > 1e-3
    spline = CubicSpline(z[rising], values[rising])
    ends = spline.x[[0, -1]]
    down, up = np.maximum(spline(ends, 1), 0)

    def quantiles(score: Array) -> Array:
        inside = np.clip(score, *ends)
        return spline(inside) + np.where(score < inside, down, up) * (score - inside)

    return quantiles


def _sum_of(first: Quantiles, second: Quantiles, add: Any) -> Quantiles:
    """Turn the plane of the two scores by 45°. The sum then rises along one axis, and the score
    at which it reaches a given value varies slowly across the other, so few nodes integrate it."""
    across = _ACROSS[:, None]
    sums = add(first((_ALONG + across) / np.sqrt(2)), second((_ALONG - across) / np.sqrt(2)))
    values = sums[_ACROSS.size // 2, 160:-160:8]
    reached = np.array([np.interp(values, row, _ALONG) for row in sums])
    weights = special.softmax(-(_ACROSS**2) / 2)
    below, above = weights @ special.ndtr(reached), weights @ special.ndtr(-reached)
    return _through(np.where(below < above, special.ndtri(below), -special.ndtri(above)), values)
