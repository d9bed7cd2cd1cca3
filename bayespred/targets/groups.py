"""Targets that concern a group of new values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cache

import numpy as np

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.predictive import Predictive
from bayespred.predictive.groups import AtLeastLimits, ToleranceLimits
from bayespred.predictive.laws import ContinuousLaw, NewValue
from bayespred.predictive.means import mean_law
from bayespred.predictive.mixture import Mixture
from bayespred.predictive.normal_tolerance import LEAST_LEVERAGE, NormalTolerance, NormalValue
from bayespred.targets.base import Target
from bayespred.targets.values import At, AtCovariates, Next, Value


@dataclass(frozen=True)
class AtLeast(AtCovariates):
    """Limits that hold at least k of m new values.

    Given the parameters, the number inside (L, U) is binomial with probability F(U) − F(L). The
    chance that it reaches k is averaged over the draws, so the values' dependence through the
    unknown parameters is kept, and no Bonferroni bound is needed. The result has `lower`, `upper`
    and `interval`, and no distribution.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([9.1, 10.4, 9.8, 11.0, 10.2], "normal").fit()
        >>> [round(end, 1) for end in fit.predict(bp.AtLeast(5, 5)).interval(0.95)]
        [6.9, 13.3]
    """

    k: int
    m: int
    _: KW_ONLY
    at: At = None

    def __post_init__(self) -> None:
        k, m = checks.whole(self.k, "k", least=1), checks.whole(self.m, "m", least=1, most=10**9)
        if k > m:
            raise DataError(f"k = {k} exceeds m = {m}: limits cannot hold {k} of {m} values.")
        self._set(k=k, m=m)
        self._read_at()

    def describe(self) -> str:
        share = "all" if self.k == self.m else f"at least {self.k:,}"
        return f"{share} of {self.m:,} new value{'s' * (self.m > 1)}{self._where()}"

    def _predict_row(self, predict: Callable[[Target], Predictive]) -> Predictive:
        if self.m == 1:
            return predict(Next(at=self.at))
        ranked = cache(lambda m, k: predict(Next(m, k, at=self.at)))
        return AtLeastLimits(self.k, self.m, ranked).labelled(description=self.describe())


@dataclass(frozen=True)
class Mean(Value):
    """The mean of m new values, or with `geometric` their geometric mean.

    For normal data the limits are x̄ ± t·s·√(1/m + 1/n), and likewise on the log scale for the
    geometric mean of lognormal data. Gamma and inverse Gaussian means stay in their family. Any
    other mean's distribution is a numerical convolution, good to about four digits.

    For `Correlated` data, `Mean(at=frame)` is the mean of one new value at each of the frame's rows.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([9.1, 10.4, 9.8, 11.0, 10.2], "normal").fit()
        >>> [round(end, 2) for end in fit.predict(bp.Mean(4)).interval(0.95)]
        [8.78, 11.42]
    """

    m: int = None  # type: ignore[assignment]
    geometric: bool = False
    _: KW_ONLY
    at: At = None
    #: Whether m was left out, so that the mean is over the rows of `at`.
    of_rows: bool = field(default=False, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.m is None and self.at is None:
            raise DataError("Mean needs the number of new values m, or their rows as at=frame.")
        self._set(
            of_rows=self.m is None,
            m=checks.whole(1 if self.m is None else self.m, "m", least=1, most=10**6),
            geometric=checks.switch(self.geometric, "geometric"),
        )
        self._read_at()

    def predict_with(self, predict: Callable[[Target], Predictive]) -> Predictive:
        if self.of_rows:
            raise DataError(
                "A mean over the rows of at is for bp.Correlated. Give m, the number of new values "
                "at each row."
            )
        return super().predict_with(predict)

    def describe(self) -> str:
        kind = "geometric mean" if self.geometric else "mean"
        return f"the {kind} of {self.m:,} new value{'s' * (self.m > 1)}{self._where()}"

    def law_from(self, one: ContinuousLaw) -> ContinuousLaw:
        assert isinstance(one, NewValue)
        if self.geometric and not np.isfinite(one.floor):
            raise DataError(
                f"A geometric mean needs positive values, and {one.family.name} values can be "
                "negative. Use the arithmetic mean, or a family such as lognormal."
            )
        return mean_law(one, self.m, self.geometric)

    def is_pivotal(self, family: Family) -> bool:
        scale_only = len(family.parameters) == 1
        return self.m == 1 or scale_only or self.geometric == family.is_lifetime


@dataclass(frozen=True)
class Population(Next):
    """One new value, for a caller who needs each draw's law rather than their average."""


@dataclass(frozen=True)
class Tolerance(AtCovariates):
    """Limits that hold at least the share `content` of the whole population.

    The level asked of the result is the confidence γ in P[F(U) − F(L) ≥ content] = γ (Fredette
    2004, definition 1.4). A one-sided limit is a confidence bound on a percentile.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([9.1, 10.4, 9.8, 11.0, 10.2], "normal").fit()
        >>> round(fit.tolerance(0.90, 0.95, "lower").lower, 1)
        7.7
    """

    content: float
    _: KW_ONLY
    at: At = None

    def __post_init__(self) -> None:
        self._set(content=checks.level(self.content, "content"))
        self._read_at()

    def describe(self) -> str:
        return f"{100 * self.content:g}% of the population{self._where()}"

    def _predict_row(self, predict: Callable[[Target], Predictive]) -> Predictive:
        single = predict(Next(at=self.at))

        def from_draws() -> Predictive:
            population = predict(Population(at=self.at))
            assert isinstance(population, Mixture)
            return ToleranceLimits(self.content, population, lambda: single)

        if isinstance(single, NormalValue) and single.leverage > LEAST_LEVERAGE:
            limits: Predictive = NormalTolerance(self.content, single, from_draws)
        else:
            limits = from_draws()
        return limits.labelled(
            method=single.method, guarantee=single.guarantee, description=self.describe()
        )
