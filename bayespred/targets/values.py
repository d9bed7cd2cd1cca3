"""New values from the population that the data came from."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

from bayespred import checks
from bayespred.errors import DataError
from bayespred.predictive.base import readable
from bayespred.predictive.laws import ContinuousLaw, KthOf, Surviving
from bayespred.targets.base import Target, ordinal


@dataclass(frozen=True)
class Next(Target):
    """One new value, or the k-th smallest of m.

    With F the population's cdf, a unit that has reached `age` has G(y) = 1 − (1 − F(y))/(1 − F(age)),
    and the k-th smallest of m has the cdf I_G(k, m − k + 1), the incomplete beta function (Meeker,
    Hahn and Escobar, *Statistical Intervals*).

    Args:
        m: The number of new units.
        k: Which of them, counted from the smallest. By default the first to fail.
        age: The units are known to have survived to this age. The prediction is their age at
            failure, so it is greater than `age`.
        remaining: With `age`, predict the life that is left instead: the age at failure minus `age`.
        at: The covariates, for a regression.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Sample([52, 71, 88, 97, 120, 143], "weibull").fit()
        >>> fit.predict(bp.Next(m=5, k=1)).median() < fit.predict().median()
        True
        >>> total = fit.predict(bp.Next(age=80)).median()
        >>> round(total - fit.predict(bp.Next(age=80, remaining=True)).median(), 3)
        80.0
    """

    m: int = 1
    k: int | None = None
    _: KW_ONLY
    age: float | None = None
    remaining: bool = False
    at: Any = None

    def __post_init__(self) -> None:
        m = checks.whole(self.m, "m", least=1)
        k = None if self.k is None else checks.whole(self.k, "k", least=1)
        if k is not None and k > m:
            raise DataError(f"k = {k} exceeds m = {m}: there is no {ordinal(k)} of {m} values.")
        if self.remaining and self.age is None:
            raise DataError("remaining=True needs the age that has been reached: pass age=.")
        self._set(m=m, k=k, age=None if self.age is None else checks.number(self.age, "age"))

    @property
    def rank(self) -> int:
        return self.k or 1

    @property
    def plain(self) -> bool:
        """Whether this is just one new value."""
        return self.m == 1 and self.age is None

    def describe(self) -> str:
        which = "the next value"
        if self.m > 1:
            which = f"the {ordinal(self.rank)} smallest of {self.m:,} new values"
        if self.age is None:
            return which
        what = "the remaining life" if self.remaining else "the age at failure"
        whose = f"the {ordinal(self.rank)} to fail of {self.m:,} units" if self.m > 1 else "a unit"
        return f"{what} of {whose} now aged {readable(self.age)}"

    def law_from(self, one: ContinuousLaw) -> ContinuousLaw:
        """This target's law, from the law of one new value."""
        if self.age is not None and self.age < one.floor:
            raise DataError(f"age must be at least {one.floor:g}; got {self.age:g}.")
        if self.age is not None and self.age > one.floor:
            one = Surviving(one, self.age, self.remaining)
        return KthOf(one, self.rank, self.m) if self.m > 1 else one
