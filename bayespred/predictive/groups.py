"""Limits for a group of new values: at least k of m, or a share of the population."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.predictive.base import Predictive
from bayespred.predictive.laws import ContinuousLaw
from bayespred.predictive.mixture import Mixture
from bayespred.predictive.weights import Weights


@dataclass(frozen=True)
class Content:
    """Draws of one new value's law, and the chance that limits hold given what they leave out."""

    law: ContinuousLaw
    weights: Weights
    holds: Callable[[Array], Array]

    def left_out(self, lower: float, upper: float) -> Array:
        law = self.law
        if upper <= law.floor:
            return np.ones(law.size)
        below = np.exp(law.logcdf(lower)) if lower > law.floor else np.zeros(law.size)
        above = np.exp(law.logsf(upper)) if upper < np.inf else 0.0
        return np.minimum(below + above, 1)

    def by_draw(self, lower: float, upper: float) -> Array:
        return self.holds(self.left_out(lower, upper))

    def chance(self, lower: float, upper: float) -> float:
        return float(self.by_draw(lower, upper) @ self.weights.values)


@dataclass(frozen=True)
class ShareHeld(Content):
    """Limits hold if they leave out no more than `allowed`, which is a step in the parameters."""

    allowed: float

    def chance(self, lower: float, upper: float) -> float:
        scores = special.ndtri(np.clip(self.left_out(lower, upper), 1e-300, 1 - 1e-16))
        return self.weights.chance_below(scores, special.ndtri(self.allowed))


class GroupLimits(Predictive):
    """Limits that a group of values must respect jointly. They belong to no single distribution.

    The two-sided interval is the equal-tailed interval for one value, `single`, at the level
    which gives the joint event its probability. For normal data that is x̄ ± K·s with exact K.
    """

    def __init__(self, single: Callable[[], Predictive], content: Content | None) -> None:
        self._single, self._known_content = single, content

    @property
    def _content(self) -> Content:
        if self._known_content is None:
            raise InferenceError(
                f"Method {self.method!r} gives only one-sided limits for {self.description}. Use "
                "lower or upper, or a method with draws, such as 'bayes' or 'calibration'."
            )
        return self._known_content

    def _ppf(self, p: Array) -> Array:
        raise self._limits_only("median or quantiles")

    def _equal_tailed(self, tail: float) -> tuple[float, float]:
        from scipy.optimize import brentq

        content, single = self._content, self._single()

        def ends(log_odds: float) -> tuple[float, float]:
            return single._equal_tailed(special.expit(log_odds) / 2)

        def surplus(log_odds: float) -> float:
            chance = np.clip(content.chance(*ends(log_odds)), 1e-300, 1 - 1e-16)
            return special.logit(chance) - special.logit(1 - 2 * tail)

        # The wider the interval, the lower the log-odds of what it leaves out.
        low, high = -4.0, -2.0
        while surplus(low) < 0:
            if low < -30:
                return single.support()
            low, high = low - 4, low
        while high < 30 and surplus(high) > 0:
            low, high = high, high + 4
        return ends(brentq(surplus, low, high, xtol=1e-7) if high < 30 else high)

    def _cdf_error(self, y: Array) -> Array:
        return np.full(2, self._content.weights.error(self._content.by_draw(*y)))

    def _slope(self, ends: Array) -> Array:
        single = self._single()
        outside = single._cdf(ends[:1])[0]
        wider, narrower = (np.array(single._equal_tailed(outside * f)) for f in (0.9, 1.1))
        gain = self._content.chance(*wider) - self._content.chance(*narrower)
        return gain / np.abs(wider - narrower)

    def chances(self, lower: float, upper: float) -> tuple[float, float, float]:
        """The chances that both limits hold, that the lower alone does, and the upper alone."""
        chance = self._content.chance
        return chance(lower, upper), chance(lower, np.inf), chance(-np.inf, upper)


class AtLeastLimits(GroupLimits):
    """k of m values are below a limit when their k-th smallest is, and above it when their k-th largest is."""

    def __init__(self, k: int, m: int, ranked: Callable[[int, int], Predictive]) -> None:
        self._high, self._low = ranked(m, k), ranked(m, m - k + 1)
        mixtures = [p for p in (self._high, self._low) if isinstance(p, Mixture)]
        content = None
        if mixtures:
            finest = max(mixtures, key=lambda p: p.law.size)
            holds = partial(special.bdtr, m - k, m)
            content = Content(finest.law.single(), finest.weights, holds)
        super().__init__(lambda: ranked(1, 1), content)
        self.method, self.guarantee, self.floor = (
            self._low.method,
            self._low.guarantee,
            self._low.floor,
        )

    def _lower(self, tail: float) -> float:
        return self._low._lower(tail)

    def _upper(self, tail: float) -> float:
        return self._high._upper(tail)

    def _check_resolved(self, tail: float) -> None:
        self._high._check_resolved(tail)


class ToleranceLimits(GroupLimits):
    """Limits that hold the share `content` of the population. One alone is a bound on a percentile."""

    def __init__(
        self, content: float, population: Mixture, single: Callable[[], Predictive]
    ) -> None:
        law, weights = population.law, population.weights
        held = ShareHeld(law, weights, lambda out: 1.0 * (out <= 1 - content), 1 - content)
        super().__init__(single, held)
        self._log_odds = special.logit(content)
        self.floor, self.resolution = law.floor, weights.resolution

    def _percentile(self, log_odds: float, p: float) -> float:
        values, bounded = self._content.law.quantile(log_odds), np.isfinite(self.floor)
        values = np.log(np.maximum(values - self.floor, 0)) if bounded else values
        found = self._content.weights.quantile(np.clip(values, -1e300, 1e300), p)
        found = found if abs(found) < 1e300 else found * np.inf
        return float(self.floor + np.exp(found) if bounded else found)

    def _lower(self, tail: float) -> float:
        return self._percentile(-self._log_odds, tail)

    def _upper(self, tail: float) -> float:
        return self._percentile(self._log_odds, 1 - tail)
