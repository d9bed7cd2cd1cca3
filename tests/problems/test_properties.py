"""Invariants of samples and counts, on seeded cases that are often degenerate."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import bayespred as bp
from tests.invariants import COUNT_LIMITS, assert_coherent, check_cases, outcome

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayespred.BayespredWarning", "error::RuntimeWarning"
)

#: Each family's number of parameters.
FAMILIES = {
    "exponential": 1, "uniform": 1, "exponential2": 2, "frechet": 2, "gamma": 2, "gumbel": 2,
    "invgauss": 2, "logistic": 2, "loglogistic": 2, "lognormal": 2, "normal": 2, "sev": 2,
    "weibull": 2, "gengamma": 3,
}  # fmt: skip
TARGETS = {
    "next": lambda scale: bp.Next(),
    "ranked": lambda scale: bp.Next(5, 2),
    "aged": lambda scale: bp.Next(age=20 * scale),
    "fleet": lambda scale: bp.Failures(10 * scale),
}


@dataclass
class Lifetimes:
    """Rows of (value, kind, count), on a coarse grid so that ties are common."""

    rows: list
    dist: str
    target: str
    method: str = "bayes"

    @classmethod
    def drawn(cls, draw):
        def row():
            return (
                draw.whole(1, 60) if draw.share() < 0.9 else draw.one_of([1000, 10**6]),
                draw.one_of(["exact"] * 5 + ["right"] * 3 + ["left", "interval"]),
                draw.one_of([1, 1, 1, 2, 3, 40]),
            )

        rows = draw.several(row, 1, 9)
        case = cls(rows, draw.one_of(list(FAMILIES)), draw.one_of(list(TARGETS)))
        return replace(case, method=draw.one_of(sorted(case.make()[0].methods)))

    def columns(self):
        value, kind, count = map(np.array, zip(*self.rows, strict=True))
        lower = np.where(kind == "left", -np.inf, value)
        upper = np.select([kind == "right", kind == "interval"], [np.inf, value + 5], value)
        return lower, upper, count

    def make(self, scale=1.0):
        lower, upper, count = self.columns()
        problem = bp.Sample.from_intervals(lower * scale, upper * scale, self.dist, count=count)
        return problem, TARGETS[self.target](scale)

    def may_refuse(self):
        lower, upper, count = self.columns()
        failed, parameters = np.isfinite(upper), FAMILIES[self.dist]
        if self.target == "fleet" and (failed.all() or self.method == "expansion"):
            return True
        if count[failed].sum() < parameters or np.isinf(lower).all():
            return True
        # From one failure, Davison's predictive likelihood has a tail like 1/y.
        if self.method == "davison" and count[failed].sum() == parameters:
            return True
        if parameters == 1:
            return False
        # Censoring can leave the likelihood flat in a third parameter, whose prior is proper.
        censored = count[lower != upper].sum() > count.sum() / 2
        if parameters == 3 and censored and self.method != "bayes":
            return True
        # The spread has no estimate if all units could have failed at one time, and may have none
        # if no failure is bounded on both sides.
        return lower.max() <= upper.min() or not np.isfinite(upper - lower).any()

    def answer(self, scale=1.0):
        return outcome(lambda: self.make(scale), self.method, self.may_refuse())


def test_samples_give_a_coherent_answer_unless_a_refusal_is_due():
    def coherent(case, draw):
        if found := case.answer():
            assert_coherent(found[0], limits_only=(case.method, case.target) == ("lr", "fleet"))
        return found

    check_cases(Lifetimes, 200, coherent)


def test_the_time_unit_rescales_the_answer():
    def rescaled(case, draw):
        case.method, scale = draw.one_of(["bayes", "plugin"]), draw.one_of([1e-6, 3600, 1e12])
        one, other = case.answer(), case.answer(scale)
        assert (one is None) == (other is None)
        if one is not None:
            factor = 1 if one[0].discrete else scale
            usable = one[0].discrete | ((np.abs(one[1]) < 1e250) & (np.abs(one[1]) > 1e-250))
            np.testing.assert_allclose(
                other[1][usable] / factor,
                one[1][usable],
                rtol=5e-3,
                atol=1e-6 * np.ptp(one[1][usable]) if usable.any() else 0,
            )
        return one

    check_cases(Lifetimes, 80, rescaled)


def test_row_order_and_grouping_do_not_matter():
    def regrouped(case, draw):
        units = [(value, kind, 1) for value, kind, count in case.rows for _ in range(count)]
        one, other = case.answer(), replace(case, rows=draw.shuffled(units)).answer()
        assert (one is None) == (other is None)
        if one is not None:
            np.testing.assert_array_equal(one[1], other[1])
        return one

    check_cases(Lifetimes, 50, regrouped)


@dataclass
class Counts:
    binomial: bool
    events: int
    rest: int
    size: int
    method: str = "bayes"

    @classmethod
    def drawn(cls, draw):
        events, rest = draw.of_any_size(0, 10**6), draw.of_any_size(0, 10**6)
        case = cls(draw.share() < 0.5, events, rest + (not events), draw.of_any_size(1, 10**5))
        return replace(case, method=draw.one_of(sorted(case.make()[0].methods)))

    def make(self):
        if self.binomial:
            return bp.Binomial(self.events, self.events + self.rest), bp.Count(self.size)
        return bp.Poisson(self.events, 50 + self.rest / 7), bp.Count(self.size)

    def may_refuse(self):
        """An estimate on the boundary makes these methods degenerate."""
        extreme = self.events == 0 or (self.binomial and self.rest == 0)
        return extreme and self.method in ("plugin", "direct", "calibration", "faulkenberry")


def test_counts_give_a_coherent_answer_unless_a_refusal_is_due():
    def coherent(case, draw):
        if found := outcome(case.make, case.method, case.may_refuse()):
            assert found[1][0] >= 0
            assert_coherent(found[0], limits_only=case.method in COUNT_LIMITS)
        return found

    check_cases(Counts, 150, coherent)
