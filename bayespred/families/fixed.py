"""A fully specified distribution, as the truth of a simulation that fits some other family."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayespred.errors import DataError
from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.priors.chart import Chart


class Fixed(Family):
    """A frozen SciPy distribution with the floor of the family that will be fitted to it."""

    parameters = ()

    def __init__(self, frozen: Any, floor: float) -> None:
        self.name, self.floor, self._frozen = "fixed", floor, frozen

    def logpdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return self._frozen.logpdf(x)

    def logcdf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return self._frozen.logcdf(x)

    def logsf(self, x: Any, params: Params, xp: Any = NUMPY) -> Any:
        return self._frozen.logsf(x)

    def from_logcdf(self, logcdf: Any, params: Params) -> Array:
        return self._frozen.ppf(np.exp(logcdf))

    def from_logsf(self, logsf: Any, params: Params) -> Array:
        return np.where(
            logsf < -0.7, self._frozen.isf(np.exp(logsf)), self._frozen.ppf(-np.expm1(logsf))
        )

    def mean(self, params: Params) -> Array:
        return np.atleast_1d(self._frozen.mean())

    def form(self, params: Params, linear: bool) -> Array:
        return np.zeros(1)

    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        raise DataError("A fixed distribution has no parameters to fit: name a family instead.")

    def chart(self, data: Batch, prior: Prior, time_censored: float) -> Chart:
        raise DataError("A fixed distribution has no parameters to fit: name a family instead.")


class _Frozen:
    """One member of a family, under SciPy's method names."""

    def __init__(self, family: Family, params: Params) -> None:
        self._family, self._params = family, params

    def _inside(self, function: Any, x: Any, below: float) -> Array:
        return np.where(x > self._family.floor, function(x, self._params), below)

    def logpdf(self, x: Any) -> Array:
        return self._inside(self._family.logpdf, x, -np.inf)

    def logcdf(self, x: Any) -> Array:
        return self._inside(self._family.logcdf, x, -np.inf)

    def logsf(self, x: Any) -> Array:
        return self._inside(self._family.logsf, x, 0.0)

    def ppf(self, p: Any) -> Array:
        return self._family.from_logcdf(np.log(p), self._params)

    def isf(self, p: Any) -> Array:
        return self._family.from_logsf(np.log(p), self._params)

    def mean(self) -> Array:
        return self._family.mean(self._params)


def foreign_truth(truth: Any, floor: float) -> Fixed | None:
    """`truth` as a distribution, if it names its own family or is a frozen SciPy one."""
    if isinstance(truth, Mapping) and "dist" in truth:
        family = family_named(truth["dist"])
        truth = _Frozen(family, family.read_params({k: v for k, v in truth.items() if k != "dist"}))
    if not all(hasattr(truth, name) for name in ("logpdf", "logsf", "isf")):
        return None
    if np.isfinite(floor) and truth.logcdf(floor) > np.log(1e-12):
        raise DataError(
            f"The truth gives values at or below {floor:g}, which the fitted family cannot take. "
            "Use a truth on positive values, or fit a family on the whole line."
        )
    return Fixed(truth, floor)
