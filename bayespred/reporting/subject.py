"""What a report is about, and the words and figures that its sections share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from bayespred.checks import percent
from bayespred.errors import BayespredError, InferenceError, or_nan
from bayespred.methods.fit import Fit
from bayespred.predictive import Predictive
from bayespred.predictive.rounding import figure, rounded
from bayespred.problems.base import Problem
from bayespred.reporting.page import Grid, Part, Text
from bayespred.studies.side_by_side import MODEL, both_ways
from bayespred.studies.specs import Method, Methods, Priors
from bayespred.targets import Failures, Next, Target
from bayespred.targets.base import names_a_unit, with_units
from bayespred.targets.cost import Cost

Parts = Iterator[Part]
LIMITS = {"lower": "lower", "median": "median", "upper": "upper"}
#: A warning names the calls that make what the page already shows.
_ON_THE_PAGE = {
    " (see compare_families)": "",
    "forecast with drift=True": "plan with the interval that allows for drift",
    "check the forecast with backtest": "read the backtest below",
}


@dataclass(frozen=True)
class Subject:
    problem: Problem
    target: Target
    level: float
    main: Method
    seed: int
    methods: Methods = None
    priors: Priors = None
    reps: int | None = None
    truth: object = None
    workers: int | None = None
    units: str | None = None
    facts: Mapping[str, object] = field(default_factory=dict)

    @cached_property
    def fit(self) -> Fit:
        return self.main.fit(self.problem, self.seed)

    @cached_property
    def predictive(self) -> Predictive:
        return self.fit.predict(self.target)

    @cached_property
    def ways(self) -> dict[str, Fit]:
        """The fit under the model, and with drift if that has an answer."""
        found = {}
        for name, fit in both_ways(self.fit, self.target).items():
            with suppress(InferenceError):
                if fit is self.fit or fit.predict(self.target):
                    found[name] = fit
        return found or {MODEL: self.fit}

    @cached_property
    def targets(self) -> list[Target]:
        """The target, and the problem's usual one if that is another question."""
        with suppress(BayespredError):
            usual = self.problem.default_target()
            if type(usual) is not type(self.target.underlying):
                self.fit.predict(usual)
                return [self.target, usual]
        return [self.target]

    @property
    def unit(self) -> str | None:
        """The data's unit, unless it is only a column's name such as "time"."""
        return self.units if names_a_unit(self.units) else None

    def worded(self, text: str) -> str:
        """A target's description, or a warning, in the terms of these data and this page."""
        if isinstance(self.target.underlying, Failures):
            text = text.replace(Next().describe(), "the life of a new unit")
        for call, words in _ON_THE_PAGE.items():
            text = text.replace(call, words)
        return with_units(text, self.unit or "time units")

    def units_of(self, target: Target) -> str | None:
        """The data's unit, if the target is measured in it."""
        if isinstance(target, Cost) or not self.unit:
            return None
        predictive = self.predictive if target is self.target else self.fit.predict(target)
        return None if predictive.discrete else self.unit

    def named(self, target: Target) -> str:
        """The target with its unit, for an axis or a table."""
        unit = self.units_of(target)
        return self.worded(target.describe()) + (f" ({unit})" if unit else "")

    def limits(self, predictive: Predictive) -> tuple[float, float, float]:
        lower, upper = predictive.interval(self.level)
        return lower, or_nan(predictive.median), upper

    def table(
        self,
        table: pd.DataFrame,
        more: Mapping[str, str],
        target: Target | None = None,
        shares: tuple[str, ...] = (),
    ) -> Parts:
        """The rows that have limits, and then the reason of each that has none."""
        caption = f"{percent(self.level)} intervals for {self.named(target or self.target)}"
        yield Grid.of(answered(table), {**LIMITS, **more}, shares, caption)
        for label, note in table.get("note", {}).items():
            if isinstance(note, str) and note:
                yield Text(f"No answer for {label}. {note}", "note")


def answered(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["note"].fillna("") == ""] if "note" in table else table


def extent(lower: float, median: float, upper: float) -> str:
    """An interval in words."""
    low, _, high = map(figure, rounded(lower, median, upper))
    if (upper == float("inf")) != (lower == -float("inf")) and lower != upper:
        return f"at least {low}" if high == "∞" else f"at most {high}"
    return low if low == high else f"between {low} and {high}"
