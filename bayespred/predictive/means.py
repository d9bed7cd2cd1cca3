"""The law of the mean of m new values: in closed form, or by numerical convolution."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from bayespred.families.base import Family
from bayespred.families.location import LocationFamily
from bayespred.numerics import Array, Params, Real, take
from bayespred.numerics.roots import solve_increasing
from bayespred.predictive.laws import ContinuousLaw, NewValue

#: Quantiles are tabulated at these normal scores, and continued beyond them in a straight line.
_SCORES = np.linspace(-8, 8, 129)
_SHAPE_STEP, _MOST_TABLES = 0.2, 48
#: Beyond these logs of the spread, a mean's standardized distribution hardly changes.
_LOG_SPREADS = (-6.0, 2.4)
_ALONG, _ACROSS = np.linspace(-16, 16, 1281), np.linspace(-7, 7, 57)

Quantiles = Callable[[Array], Array]


def mean_law(one: NewValue, m: int, geometric: bool) -> ContinuousLaw:
    family, params = one.family, one.params
    if m == 1:
        return one
    if isinstance(family, LocationFamily) and (closed := family.mean_of(params, m, geometric)):
        return NewValue(*closed)
    return Convolved(one, m, geometric)


class Convolved(ContinuousLaw):
    """The mean on the linked scale is median + spread · q(z), with z a normal score.

    q is convolved for a few members of the family, and interpolated for each draw.
    """

    def __init__(self, one: NewValue, m: int, geometric: bool) -> None:
        from scipy.interpolate import RectBivariateSpline

        self._one, self._m, self._geometric, self.floor = one, m, geometric, one.floor
        linear = geometric or not one.family.is_lifetime
        self._median, self._spread = _middle(one.family, one.params)
        self._place, tables = _by_shape(one, m, linear) or _by_likeness(one, m, linear)
        # A cubic spline needs two more rows at each end.
        rows = np.pad(tables, ((2, 2), (0, 0)), "edge")
        self._spline = RectBivariateSpline(np.arange(len(rows)) - 2, _SCORES, rows)
        self._slope = self._spline.partial_derivative(0, 1)

    @property
    def size(self) -> int:
        return self._one.size

    def _q(self, z: Array) -> tuple[Array, Array]:
        place, inside = np.broadcast_arrays(self._place, np.clip(z, _SCORES[0], _SCORES[-1]))
        slope = np.maximum(self._slope(place, inside, grid=False), 1e-9)
        return self._spline.ev(place, inside) + slope * (z - inside), slope

    def _score(self, y: Real) -> Array:
        goal = (self._one.family.linked(np.asarray(y)) - self._median) / self._spread
        goal = np.clip(np.nan_to_num(goal), -1e6, 1e6)

        def gap(z: Array) -> tuple[Array, Array]:
            value, slope = self._q(z)
            return (value - goal) / slope, np.ones(z.shape)

        far = np.full(goal.shape, 1e16)
        return solve_increasing(gap, -far, far, np.zeros(goal.shape))

    def _value(self, z: Array) -> Array:
        return self._one.family.unlinked(self._median + self._spread * self._q(z)[0])

    def logcdf(self, y: Real) -> Array:
        return special.log_ndtr(self._score(y))

    def logsf(self, y: Real) -> Array:
        return special.log_ndtr(-self._score(y))

    def logpdf(self, y: Real) -> Array:
        z = self._score(y)
        stretch = self._q(z)[1] * self._spread * (y if self._one.family.is_lifetime else 1.0)
        return -z * z / 2 - np.log(np.sqrt(2 * np.pi) * stretch)

    def from_logcdf(self, logcdf: Real) -> Array:
        return self._value(special.ndtri_exp(logcdf))

    def from_logsf(self, logsf: Real) -> Array:
        return self._value(-special.ndtri_exp(logsf))

    def mean(self) -> Array | None:
        return None if self._geometric else self._one.mean()

    def calibrated(self, refitted: Self, true: Self) -> ContinuousLaw:
        one = self._one.calibrated(refitted._one, true._one)
        if isinstance(one, NewValue):
            return Convolved(one, self._m, self._geometric)
        return super().calibrated(refitted, true)


def _linked_quantiles(family: Family, params: Params, z: Real) -> Array:
    log_odds = special.log_ndtr(z) - special.log_ndtr(-z)
    return family.linked(NewValue(family, params).quantile(log_odds))


def _middle(family: Family, params: Params) -> tuple[Array, Array]:
    median, upper = (
        np.clip(_linked_quantiles(family, params, z), -1e300, 1e300) for z in (0.0, 1.0)
    )
    return median, np.maximum(upper - median, 1e-300)


def _by_shape(one: NewValue, m: int, linear: bool) -> tuple[Array, Array] | None:
    """Where q depends on at most one shape: each draw's place among tables on a grid of it."""
    family = one.family
    if not isinstance(family, LocationFamily):
        return None
    shapes = family.split(one.params)[1]
    # A linear mean stretches with σ.
    stretched = linear and "sigma" in family.parameters
    if len(shapes) - stretched > 1:
        return None
    if len(shapes) == stretched:
        return np.zeros(one.size), _table_at(family, m, linear, (0.0,) * len(shapes))[None]
    shape = np.clip(shapes[-1], *((-8, 8) if stretched else _LOG_SPREADS)) / _SHAPE_STEP
    grid = (
        np.arange(np.floor(shape.min()) - 3, np.ceil(shape.max()) + 4)
        if np.ptp(shape)
        else np.ravel(shape)[:1]
    )
    tables = [
        _table_at(family, m, linear, (0.0,) * stretched + (step * _SHAPE_STEP,)) for step in grid
    ]
    return np.broadcast_to(shape - grid[0], one.size), np.array(tables)


@lru_cache(maxsize=4096)
def _table_at(family: LocationFamily, m: int, linear: bool, shapes: tuple[float, ...]) -> Array:
    return _table(family, family.assemble(np.zeros(1), [np.array([s]) for s in shapes]), m, linear)


def _by_likeness(one: NewValue, m: int, linear: bool) -> tuple[Array, Array]:
    """A table for each draw, interpolated between the draws whose own quantiles differ most."""
    from scipy.interpolate import RBFInterpolator

    family, params = one.family, one.params
    median, spread = _middle(family, params)
    standardized = (
        _linked_quantiles(family, params, np.array([[-3.0], [-1], [2], [4]])) - median
    ) / spread
    size = 0 * spread if linear else np.clip(np.log(spread), *_LOG_SPREADS)
    traits = np.nan_to_num(np.vstack([np.log(np.clip(np.abs(standardized), 1e-3, 1e3)), size]).T)
    chosen, gaps = [0], np.linalg.norm(traits - traits[0], axis=1)
    while len(chosen) < _MOST_TABLES and gaps.max() > 1e-3:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(traits - traits[chosen[-1]], axis=1))
    tables = np.array([_table(family, take(params, [draw]), m, linear) for draw in chosen])
    if len(chosen) == 1:
        return np.zeros(one.size), tables
    # The logs of the steps are interpolated, which keeps each table rising.
    middle = _SCORES.size // 2
    known = np.column_stack([tables[:, middle], np.log(np.maximum(np.diff(tables), 1e-9))])
    found = RBFInterpolator(
        traits[chosen], known, kernel="multiquadric", epsilon=1.0, smoothing=1e-9
    )(traits)
    rising = np.pad(np.exp(np.minimum(found[:, 1:], 20)).cumsum(axis=1), ((0, 0), (1, 0)))
    return np.arange(float(one.size)), rising + (found[:, 0] - rising[:, middle])[:, None]


def _table(family: Family, params: Params, m: int, linear: bool) -> Array:
    """The mean's standardized quantiles at `_SCORES`, by repeated doubling."""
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


def _sum_of(first: Quantiles, second: Quantiles, add: Callable[[Array, Array], Array]) -> Quantiles:
    """Turn the plane of the two scores by 45°. The sum then rises along one axis, and the score
    at which it reaches a given value varies slowly across the other, so few nodes integrate it."""
    across = _ACROSS[:, None]
    sums = add(first((_ALONG + across) / np.sqrt(2)), second((_ALONG - across) / np.sqrt(2)))
    values = sums[_ACROSS.size // 2, 160:-160:8]
    reached = np.array([np.interp(values, row, _ALONG) for row in sums])
    weights = special.softmax(-(_ACROSS**2) / 2)
    below, above = weights @ special.ndtr(reached), weights @ special.ndtr(-reached)
    return _through(np.where(below < above, special.ndtri(below), -special.ndtri(above)), values)
