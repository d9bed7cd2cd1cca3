"""The same invariants for regressions, event histories, warranties, series and plain vectors."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests.invariants import COUNT_LIMITS, assert_coherent, check_cases, outcome

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayespred.BayespredWarning", "error::RuntimeWarning"
)
CASES = 20
COUNTS = [1, 1, 1, 2, 5]


@dataclass
class Case:
    """The last item of a row is its count. `make(scale)` gives a problem and a target."""

    rows: list
    method: str

    def choose_method(self, draw):
        if not self.malformed():
            self.method = draw.one_of(sorted(self.make(1.0)[0].methods))
        return self

    def malformed(self):
        """Whether there is no problem to be made of these data."""
        return False

    def limits_only(self):
        return self.method in ("conformal", *COUNT_LIMITS)

    def options(self):
        # Where quadrature doubts itself it warns, while "auto" would spend a minute compiling.
        return {"backend": "quadrature"} if self.method == "bayes" else {}

    def answer(self, scale=1.0):
        may_refuse = self.malformed() or self.may_refuse()
        return outcome(lambda: self.make(scale), self.method, may_refuse, **self.options())


@dataclass
class Regression(Case):
    """Rows of (x, y, failed, count)."""

    dist: str
    fleet: bool

    @classmethod
    def drawn(cls, draw):
        status = draw.one_of([[1], [1, 1, 0]])
        rows = draw.several(
            lambda: (draw.whole(0, 3), draw.whole(1, 60), draw.one_of(status), draw.one_of(COUNTS)),
            3,
            9,
        )
        dists = ["normal", "lognormal", "weibull", "loglogistic", "exponential", "gumbel"]
        fleet = 0 in status and draw.share() < 0.5
        return cls(rows, "bayes", draw.one_of(dists), fleet).choose_method(draw)

    def make(self, scale):
        x, y, failed, count = np.array(self.rows).T
        data = {"x": x, "y": y * scale, "failed": failed, "count": count}
        target = bp.Failures(10 * scale) if self.fleet else bp.Next(at={"x": 2})
        return bp.Regression("y ~ x", data, self.dist, failed="failed", count="count"), target

    def malformed(self):
        return len({row[0] for row in self.rows}) < 2

    def may_refuse(self):
        x, y, failed, count = np.array(self.rows).T
        if self.fleet and (failed.all() or self.method == "expansion"):
            return True
        if self.method == "conformal" and count.sum() < 9:
            return True
        # A slope needs failures at two settings, and σ needs them off any one line.
        points = np.c_[np.ones(x.size), x, y if self.dist in ("normal", "gumbel") else np.log(y)]
        needed = 2 if self.dist == "exponential" else 3
        return not failed.any() or np.linalg.matrix_rank(points[failed == 1, :needed]) < needed

    def limits_only(self):
        return self.method == "conformal" or (self.method == "lr" and self.fleet)

    def options(self):
        return {"backend": "quadrature"} if self.method in ("bayes", "fiducial") else {}


def rate_may_lack_an_estimate(rate, ages, last):
    """A constant rate needs an event; a trend needs events at two ages, one inside the record."""
    return not len(ages) if rate == "constant" else len(set(ages)) < 2 or min(ages) >= last


@dataclass
class Recurrent(Case):
    """Rows of (unit, age, count), and each unit's last age."""

    ends: list
    rate: str
    pooling: str
    new: int

    @classmethod
    def drawn(cls, draw):
        ends = draw.several(lambda: draw.whole(20, 70), 1, 4)

        def row():
            unit = draw.whole(0, len(ends) - 1)
            return unit, min(draw.whole(1, 60), ends[unit]), draw.one_of(COUNTS)

        rate = draw.one_of(["constant", "constant", "power", "loglinear"])
        pooling = draw.one_of(["gamma", "pooled", "separate"])
        new = 0 if pooling == "separate" else draw.one_of([0, 0, 2])
        return cls(draw.several(row, 0, 9), "bayes", ends, rate, pooling, new).choose_method(draw)

    def make(self, scale):
        events = [(unit, age, 1, count) for unit, age, count in self.rows]
        ended = [(unit, end, 0, 1) for unit, end in enumerate(self.ends)]
        unit, age, event, count = np.array(events + ended).T
        model = {"rate": self.rate, "pooling": self.pooling}
        problem = bp.Recurrent(unit, age * scale, event, count=count, **model)
        return problem, bp.Events(10 * scale, new=self.new)

    def may_refuse(self):
        if self.pooling == "gamma" and len(self.ends) == 1 and self.new:
            return True
        # Separate rates add up to one Poisson count only if the units were watched equally long.
        if self.pooling == "separate" and self.method in COUNT_LIMITS and len(set(self.ends)) > 1:
            return True
        return rate_may_lack_an_estimate(self.rate, [row[1] for row in self.rows], max(self.ends))


@dataclass
class Warranty(Case):
    """Rows of (unit, time, count), and each unit's time of sale, if it has been sold."""

    sales: list
    rate: str
    pooling: str

    @classmethod
    def drawn(cls, draw):
        sales = draw.several(lambda: draw.whole(0, 30) if draw.share() < 0.8 else None, 2, 8)

        def row():
            unit = draw.whole(0, len(sales) - 1)
            return unit, min((sales[unit] or 0) + draw.whole(0, 40), 40), draw.one_of(COUNTS)

        model = draw.one_of(["constant", "constant", "loglinear"]), draw.one_of(["gamma", "pooled"])
        return cls(draw.several(row, 1, 9), "bayes", sales, *model).choose_method(draw)

    def make(self, scale):
        unit, time, count = np.array(self.rows).T
        claims = {"unit": unit, "time": time * scale, "count": count}
        model = {
            "now": 40 * scale,
            "length": 61 * scale,
            "rate": self.rate,
            "pooling": self.pooling,
        }
        return bp.Warranty(np.array(self.sales, float) * scale, claims, **model), bp.Events()

    def malformed(self):
        return all(sale is None for sale in self.sales)

    def may_refuse(self):
        sold = [sale for sale in self.sales if sale is not None]
        if self.pooling == "gamma" and len(sold) == 1:
            return True
        ages = [t - self.sales[unit] for unit, t, _ in self.rows if self.sales[unit] is not None]
        return rate_may_lack_an_estimate(
            self.rate, [age for age in ages if age > 0], 40 - min(sold)
        )


@dataclass
class Series(Case):
    order: int
    steps: int

    @classmethod
    def drawn(cls, draw):
        rows = draw.several(lambda: (draw.whole(-30, 30), 1), 4, 14)
        return cls(rows, "bayes", draw.one_of([1, 1, 2]), draw.whole(1, 4)).choose_method(draw)

    def make(self, scale):
        values = [value * scale for value, _ in self.rows]
        return bp.Autoregression(values, self.order), bp.Ahead(self.steps)

    def malformed(self):
        return len(self.rows) < 2 * self.order + 2

    def may_refuse(self):
        return len(set(self.rows)) == 1


@dataclass
class Vector(Case):
    target: object

    @classmethod
    def drawn(cls, draw):
        rows = draw.several(lambda: (draw.whole(-30, 30), draw.one_of([1, 3, 12])), 3, 14)
        case = cls(rows, "order", bp.Next()).choose_method(draw)
        if draw.share() < 0.3:
            case.target = draw.one_of([bp.Next(3, 2), bp.AtLeast(2, 3)])
            case.method = draw.one_of(["order", "order", "order", case.method])
        return case

    def make(self, scale):
        value, count = np.array(self.rows).T
        return bp.DistributionFree(np.repeat(value, count) * scale), self.target

    def may_refuse(self):
        """Whether even the extreme values fall short of the level 0.9."""
        n = sum(count for _, count in self.rows)
        if self.target != bp.Next():
            # The number of old values below the middle one of three new ones.
            below = stats.betabinom(n, 2, 2)
            short = below.pmf(n) > 0.05 if self.target == bp.Next(3, 2) else below.sf(n - 2) > 0.1
            return short or self.method != "order"
        if self.method == "chebyshev":
            return len({value for value, _ in self.rows}) == 1
        return n < (9 if self.method in ("conformal", "symmetric") else 19)

    def limits_only(self):
        return True


KINDS = [Regression, Recurrent, Warranty, Series, Vector]


def assert_alike(one, other, factor=1, rtol=1e-9):
    assert (one is None) == (other is None)
    if one is not None:
        usable = np.abs(one[1]) < 1e250
        slack = 1e-6 * np.abs(one[1][usable]).max(initial=0)
        factor = 1 if one[0].discrete else factor
        np.testing.assert_allclose(other[1][usable] / factor, one[1][usable], rtol, slack)


@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_is_coherent_unless_a_refusal_is_due(kind):
    def coherent(case, draw):
        if found := case.answer():
            assert_coherent(found[0], case.limits_only())
        return found

    check_cases(kind, CASES, coherent)


@pytest.mark.parametrize("kind", KINDS)
def test_the_time_unit_rescales_the_answer(kind):
    def rescaled(case, draw):
        # A power of two keeps ties between ages exact.
        scale = 2.0 ** draw.one_of([-20, 12, 40])
        if kind is not Vector:
            case.method = draw.one_of(["bayes", "plugin"])
        assert_alike(found := case.answer(), case.answer(scale), scale, rtol=5e-3)
        return found

    check_cases(kind, CASES, rescaled)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind is not Series])
def test_row_order_and_grouping_do_not_matter(kind):
    def regrouped(case, draw):
        singles = draw.shuffled([(*row[:-1], 1) for row in case.rows for _ in range(row[-1])])
        assert_alike(found := case.answer(), replace(case, rows=singles).answer(), rtol=1e-6)
        return found

    check_cases(kind, CASES, regrouped)
