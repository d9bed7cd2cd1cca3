"""Laws: the target's distribution given each of many parameter draws.

Values broadcast against the draws, which lie on the last axis. Positions in a distribution are
passed as log-odds, log F − log(1 − F), which keep their precision in both tails.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayespred.families.base import Family
from bayespred.families.bounded import BoundedFamily
from bayespred.numerics import Array, Params, Real, draw_count
from bayespred.numerics.ops import NUMPY, log1mexp, softplus
from bayespred.predictive.base import Predictive
from bayespred.predictive.mixture import Mixture
from bayespred.predictive.weights import Weights

if TYPE_CHECKING:
    from typing import Self


class Law(ABC):
    """One distribution per draw."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of draws."""

    @abstractmethod
    def mix(self, weights: Weights) -> Predictive:
        """The weighted average of the distributions, an `Averaged` predictive."""

    @abstractmethod
    def calibrate(self, refitted: Self, true: Self, rng: np.random.Generator) -> Predictive:
        """Calibrate this plug-in law of one draw (Review eq. 6).

        For each resample, `refitted` is the law that its own estimate would predict, and `true`
        is the law that its future really has.
        """


class ContinuousLaw(Law):
    #: No value lies below this. The log functions are called only above it.
    floor: float

    @abstractmethod
    def logcdf(self, y: Real) -> Array: ...

    @abstractmethod
    def logsf(self, y: Real) -> Array: ...

    @abstractmethod
    def logpdf(self, y: Real) -> Array: ...

    @abstractmethod
    def from_logcdf(self, logcdf: Real) -> Array: ...

    @abstractmethod
    def from_logsf(self, logsf: Real) -> Array: ...

    def mean(self) -> Array | None:
        """Each draw's mean, where it has a closed form."""
        return None

    def mean_is_infinite(self) -> bool:
        return bool((mean := self.mean()) is not None and np.isinf(mean).any())

    def mass_at_floor(self) -> Array:
        """Each draw's chance of the floor itself."""
        return np.zeros(self.size)

    def single(self) -> ContinuousLaw:
        """The law of one of the values, where this is that of their k-th smallest."""
        return self

    def log_odds(self, y: Real) -> Array:
        return self.logcdf(y) - self.logsf(y)

    def quantile(self, log_odds: Real) -> Array:
        """The inverse of `log_odds`."""
        low = np.asarray(log_odds) < 0
        if low.all():
            return self.from_logcdf(-softplus(-log_odds))
        high = self.from_logsf(-softplus(log_odds))
        return np.where(low, self.from_logcdf(-softplus(-log_odds)), high) if low.any() else high

    def mix(self, weights: Weights) -> Mixture:
        return Mixture(self, weights)

    def calibrate(self, refitted: Self, true: Self, rng: np.random.Generator) -> Predictive:
        return self.calibrated(refitted, true).mix(Weights.equal(refitted.size))

    def calibrated(self, refitted: Self, true: Self) -> ContinuousLaw:
        """The law whose average `calibrate` returns."""
        return Calibrated(self, refitted, true)


@dataclass(frozen=True)
class NewValue(ContinuousLaw):
    """One new value from a family."""

    family: Family
    params: Params

    @property
    def size(self) -> int:
        return draw_count(self.params)

    @property
    def floor(self) -> float:  # type: ignore[override]
        return self.family.floor

    def logcdf(self, y: Real) -> Array:
        return self.family.log_cdf(np.asarray(y), self.params, NUMPY)

    def logsf(self, y: Real) -> Array:
        return self.family.log_sf(np.asarray(y), self.params, NUMPY)

    def logpdf(self, y: Real) -> Array:
        return self.family.log_pdf(np.asarray(y), self.params, NUMPY)

    def from_logcdf(self, logcdf: Real) -> Array:
        return self.family.from_logcdf(np.asarray(logcdf), self.params)

    def from_logsf(self, logsf: Real) -> Array:
        return self.family.from_logsf(np.asarray(logsf), self.params)

    def mean(self) -> Array:
        return self.family.mean(self.params)

    def calibrated(self, refitted: Self, true: Self) -> ContinuousLaw:
        if not isinstance(self.family, BoundedFamily):
            return super().calibrated(refitted, true)
        # No plug-in level reaches past the estimated end of the support, so the standardized value is calibrated.
        return NewValue(self.family, self.family.pivot(self.params, refitted.params))


def log_survival(later: Array, earlier: Array) -> Array:
    """log(S(later)/S(earlier)) from the two log survivals; certain failure where both vanish."""
    return np.where(later == -np.inf, later, np.minimum(later - earlier, 0))


class Surviving(ContinuousLaw):
    """A value known to exceed `age`; with `remaining`, by how much it does."""

    def __init__(self, base: ContinuousLaw, age: float, remaining: bool) -> None:
        self._base, self._age = base, age
        self._shift = age if remaining else 0.0
        self._reached = base.logsf(age)
        self.floor = age - self._shift

    @property
    def size(self) -> int:
        return self._base.size

    def mass_at_floor(self) -> Array:
        # A draw under which no unit lives so long says that this one fails at once.
        return np.broadcast_to(self._reached == -np.inf, self.size).astype(float)

    def logsf(self, y: Real) -> Array:
        return log_survival(self._base.logsf(y + self._shift), self._reached)

    def logcdf(self, y: Real) -> Array:
        return log1mexp(self.logsf(y))

    def logpdf(self, y: Real) -> Array:
        return self._base.logpdf(y + self._shift) - self._reached

    def from_logsf(self, logsf: Real) -> Array:
        value = self._base.from_logsf(logsf + self._reached)
        return (
            np.where(self._reached > -np.inf, np.maximum(value, self._age), self._age) - self._shift
        )

    def from_logcdf(self, logcdf: Real) -> Array:
        return self.from_logsf(log1mexp(logcdf))

    def mean_is_infinite(self) -> bool:
        return self._base.mean_is_infinite()

    def calibrated(self, refitted: Self, true: Self) -> ContinuousLaw:
        base = self._base.calibrated(refitted._base, true._base)
        if isinstance(base, Calibrated):
            return super().calibrated(refitted, true)
        return Surviving(base, self._age, bool(self._shift))


class KthOf(ContinuousLaw):
    """The k-th smallest of m independent values, whose cdf is I_F(k, m − k + 1)."""

    def __init__(self, base: ContinuousLaw, k: int, m: int) -> None:
        self._base, self._k, self._j = base, k, m - k + 1
        self.floor = base.floor

    @property
    def size(self) -> int:
        return self._base.size

    def mass_at_floor(self) -> Array:
        mass = self._base.mass_at_floor()
        return special.betainc(self._k, self._j, mass) if mass.any() else mass

    def single(self) -> ContinuousLaw:
        return self._base

    def logcdf(self, y: Real) -> Array:
        if self._k == 1:
            return log1mexp(self.logsf(y))
        return _log_beta_cdf(self._k, self._j, self._base.logcdf(y))

    def logsf(self, y: Real) -> Array:
        return _log_beta_cdf(self._j, self._k, self._base.logsf(y))

    def logpdf(self, y: Real) -> Array:
        base, k, j = self._base, self._k, self._j
        below = (k - 1) * base.logcdf(y) if k > 1 else 0.0
        above = (j - 1) * base.logsf(y) if j > 1 else 0.0
        return base.logpdf(y) + below + above - special.betaln(k, j)

    def from_logcdf(self, logcdf: Real) -> Array:
        if self._k == 1:
            return self.from_logsf(log1mexp(logcdf))
        return self._base.from_logcdf(_log_beta_quantile(self._k, self._j, np.asarray(logcdf)))

    def from_logsf(self, logsf: Real) -> Array:
        return self._base.from_logsf(_log_beta_quantile(self._j, self._k, np.asarray(logsf)))

    def mean_is_infinite(self) -> bool:
        return self._j == 1 and self._base.mean_is_infinite()

    def calibrated(self, refitted: Self, true: Self) -> ContinuousLaw:
        # Ranking and calibration commute, since both only relabel the levels of one cdf.
        base = self._base.calibrated(refitted._base, true._base)
        return KthOf(base, self._k, self._k + self._j - 1)


_UNDERFLOW = -650.0


def _log_beta_cdf(a: int, b: int, logx: Array) -> Array:
    if b == 1:
        return a * logx
    value = np.log(special.betainc(a, b, np.exp(logx)))
    return np.where(value > _UNDERFLOW, value, np.minimum(_leading(a, b) + a * logx, _UNDERFLOW))


def _log_beta_quantile(a: int, b: int, logp: Array) -> Array:
    if b == 1:
        return logp / a
    value = np.log(special.betaincinv(a, b, np.exp(np.maximum(logp, _UNDERFLOW))))
    return np.where(logp > _UNDERFLOW, value, np.minimum((logp - _leading(a, b)) / a, value))


def _leading(a: int, b: int) -> float:
    """log c in I_x(a, b) ≈ c xᵃ, which takes over where the function underflows."""
    return -np.log(a) - special.betaln(a, b)


class Calibrated(ContinuousLaw):
    """For each resample, the true chance of falling below the limit that it would have set."""

    def __init__(self, plugin: ContinuousLaw, refitted: ContinuousLaw, true: ContinuousLaw) -> None:
        self._plugin, self._refitted, self._true = plugin, refitted, true
        self.floor = plugin.floor

    @property
    def size(self) -> int:
        return self._refitted.size

    def _limit(self, y: Real) -> Array:
        return self._refitted.quantile(self._plugin.log_odds(y))

    def logcdf(self, y: Real) -> Array:
        return self._true.logcdf(self._limit(y))

    def logsf(self, y: Real) -> Array:
        return self._true.logsf(self._limit(y))

    def logpdf(self, y: Real) -> Array:
        limit = self._limit(y)
        return self._true.logpdf(limit) - self._refitted.logpdf(limit) + self._plugin.logpdf(y)

    def from_logcdf(self, logcdf: Real) -> Array:
        return self._plugin.quantile(self._refitted.log_odds(self._true.from_logcdf(logcdf)))

    def from_logsf(self, logsf: Real) -> Array:
        return self._plugin.quantile(self._refitted.log_odds(self._true.from_logsf(logsf)))
