"""A fully specified distribution, as the truth of a simulation that fits some other family."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

import numpy as np

from bayespred.errors import DataError
from bayespred.families import family_named
from bayespred.families.base import Family, read_params
from bayespred.numerics import Array, Params, Real, as_arrays, one_draw
from bayespred.numerics.ops import NUMPY, Ops


@runtime_checkable
class Distribution(Protocol):
    """What is used of a frozen continuous SciPy distribution."""

    def logpdf(self, x: Real) -> Array: ...

    def logcdf(self, x: Real) -> Array: ...

    def logsf(self, x: Real) -> Array: ...

    def ppf(self, p: Real) -> Array: ...

    def isf(self, p: Real) -> Array: ...

    def mean(self) -> Real: ...


class Frozen(Family):
    """A frozen SciPy distribution with the floor of the family that will be fitted to it."""

    parameters: Mapping[str, str] = {}

    def __init__(self, frozen: Distribution, floor: float) -> None:
        self.floor, self.frozen = floor, frozen

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self.frozen.logpdf(t)

    def log_cdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self.frozen.logcdf(t)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return self.frozen.logsf(t)

    def from_logcdf(self, logcdf: Array, p: Params) -> Array:
        return self.frozen.ppf(np.exp(logcdf))

    def from_logsf(self, logsf: Array, p: Params) -> Array:
        upper = self.frozen.isf(np.exp(logsf))
        return np.where(logsf < -0.7, upper, self.frozen.ppf(-np.expm1(logsf)))

    def mean(self, p: Params) -> Array:
        return np.atleast_1d(self.frozen.mean())


class Member:
    """One member of a family, as a `Distribution`."""

    def __init__(self, family: Family, params: Params) -> None:
        self.family, self.params = family, params

    def _inside(self, function: str, x: Real, below: float) -> Array:
        value = getattr(self.family, function)(x, self.params, NUMPY)
        return np.where(x > self.family.floor, value, below)

    def logpdf(self, x: Real) -> Array:
        return self._inside("log_pdf", x, -np.inf)

    def logcdf(self, x: Real) -> Array:
        return self._inside("log_cdf", x, -np.inf)

    def logsf(self, x: Real) -> Array:
        return self._inside("log_sf", x, 0.0)

    def ppf(self, p: Real) -> Array:
        return self.family.from_logcdf(np.log(p), self.params)

    def isf(self, p: Real) -> Array:
        return self.family.from_logsf(np.log(p), self.params)

    def mean(self) -> Real:
        return self.family.mean(one_draw(self.params))


def foreign_truth(truth: object, floor: float) -> Frozen | None:
    """`truth` as a distribution, if it names its own family or is a frozen SciPy one."""
    if isinstance(truth, Mapping) and "dist" in truth:
        family = family_named(truth["dist"])
        truth = Member(
            family, as_arrays(read_params(family, {k: v for k, v in truth.items() if k != "dist"}))
        )
    if not isinstance(truth, Distribution):
        return None
    if np.isfinite(floor) and truth.logcdf(floor) > np.log(1e-12):
        raise DataError(
            f"The truth gives values at or below {floor:g}, which the fitted family cannot take. "
            "Use a truth on positive values, or fit a family on the whole line."
        )
    return Frozen(truth, floor)
