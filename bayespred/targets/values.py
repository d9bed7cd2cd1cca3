"""New values from the population that the data came from."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.predictive import Predictive
from bayespred.predictive.base import readable
from bayespred.predictive.laws import ContinuousLaw, KthOf, Surviving
from bayespred.predictive.several import Predictives
from bayespred.targets.base import Target, ordinal

#: The covariates at which to predict: one row by name, or a table of rows.
At: TypeAlias = Mapping[str, object] | pd.DataFrame | None


#: The name or code of a failure mode or a lot.
Label = str | float | None


def read_at(given: At) -> At:
    """A private copy: a dict for one row, a frame for several."""
    # Tables of any library are taken, by what they can do.
    at: Any = given
    if at is None:
        return None
    if hasattr(at, "columns") and not isinstance(at, pd.DataFrame):
        at = {name: at[name].to_list() for name in at.columns}
    try:
        one = hasattr(at, "items") and not any(np.ndim(value) for _, value in at.items())
        frame = pd.DataFrame([dict(at.items())] if one else at, copy=True)
    except (TypeError, ValueError):
        frame = pd.DataFrame()
    if frame.empty or not all(isinstance(name, str) for name in frame.columns):
        raise DataError(
            f"at must name the covariates, as in {{'celsius': 40}}, or be a frame; got {at!r}."
        )
    return frame if len(frame) > 1 else frame.to_dict("records")[0]


class AtCovariates(Target):
    """A target that, in a regression, needs the covariates `at`: one row, or a frame of rows."""

    at: At

    #: Where a target can be narrowed to one failure mode or one lot.
    mode: Label = None
    lot: Label = None

    def _read_labels(self) -> None:
        self._set(
            **{k: checks.label(v) for k in ("mode", "lot") if (v := getattr(self, k)) is not None}
        )

    def _read_at(self) -> None:
        self._set(at=read_at(self.at))

    def rows(self) -> list[Mapping[str, object] | None]:
        return self.at.to_dict("records") if isinstance(self.at, pd.DataFrame) else [self.at]

    def _where(self) -> str:
        if isinstance(self.at, pd.DataFrame):
            return f" at each of {len(self.at):,} settings"
        settings = (self.at or {}).items()
        shown = [f"{name} = {readable(v) if isinstance(v, float) else v}" for name, v in settings]
        narrowed = "".join(
            f" {words} {name}"
            for words, name in (("by the mode", self.mode), ("in the lot", self.lot))
            if name is not None
        )
        return narrowed + (f" at {', '.join(shown)}" if shown else "")

    def predict_with(self, predict: Callable[[Target], Predictive]) -> Any:
        if not isinstance(self.at, pd.DataFrame):
            return self._predict_row(predict)
        targets = [replace(self, at=row) for row in self.rows()]  # type: ignore[type-var]
        return Predictives([target._predict_row(predict) for target in targets], self.at.index)

    def _predict_row(self, predict: Callable[[Target], Predictive]) -> Predictive:
        return predict(self)


class Value(AtCovariates):
    """A number made from new values, whose law follows from that of one."""

    @abstractmethod
    def law_from(self, one: ContinuousLaw) -> ContinuousLaw:
        """This target's law, from the law of one new value."""

    @abstractmethod
    def is_pivotal(self, family: Family) -> bool:
        """Whether it shifts and stretches with the values, on the family's linked scale."""


@dataclass(frozen=True)
class Next(Value):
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
        at: The covariates, for a regression: a dict, or a frame for one prediction per row.
        mode: With failure modes, the life that this mode alone would allow.
        lot: The lot that the units come from; by default they are all from one new lot.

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
    at: At = None
    mode: Label = None
    lot: Label = None

    def __post_init__(self) -> None:
        m = checks.whole(self.m, "m", least=1)
        k = None if self.k is None else checks.whole(self.k, "k", least=1)
        if k is not None and k > m:
            raise DataError(f"k = {k} exceeds m = {m}: there is no {ordinal(k)} of {m} values.")
        self._set(remaining=checks.switch(self.remaining, "remaining"))
        if self.remaining and self.age is None:
            raise DataError("remaining=True needs the age that has been reached: pass age=.")
        self._set(m=m, k=k, age=None if self.age is None else checks.number(self.age, "age"))
        self._read_at()
        self._read_labels()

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
            return which + self._where()
        what = "the remaining life" if self.remaining else "the age at failure"
        whose = f"the {ordinal(self.rank)} to fail of {self.m:,} units" if self.m > 1 else "a unit"
        return f"{what} of {whose} now aged {readable(self.age)}{self._where()}"

    def is_pivotal(self, family: Family) -> bool:
        return self.age is None or family.name == "exponential"

    def law_from(self, one: ContinuousLaw) -> ContinuousLaw:
        if self.age is not None and self.age < one.floor:
            raise DataError(f"age must be at least {one.floor:g}; got {self.age:g}.")
        if self.age is not None and self.age > one.floor:
            one = Surviving(one, self.age, self.remaining)
        return KthOf(one, self.rank, self.m) if self.m > 1 else one
