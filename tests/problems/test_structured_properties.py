"""The same invariants for regressions, event histories, warranties, series and plain vectors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayespred as bp
from tests.invariants import assert_coherent, outcome, seeded

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayespred.BayespredWarning", "error::RuntimeWarning"
)


@dataclass
class Case:
    """`build(rows, scale, *options)` gives a problem and a target. The last item of a row is its count."""

    build: Any
    rows: list
    options: tuple

    def make(self, scale=1.0, rows=None):
        try:
            return self.build(self.rows if rows is None else rows, scale, *self.options)
        except bp.BayespredError:
            return None


def regression(rows, scale, dist, censored, fleet):
    x, y, failed, count = np.array(rows).T
    data = {"x": x, "y": y * scale, "failed": failed | (not censored), "count": count}
    target = bp.Failures(10 * scale) if fleet and censored else bp.Next(at={"x": 2})
    return bp.Regression("y ~ x", data, dist, failed="failed", count="count"), target


def recurrent(rows, scale, rate, pooling, ends, new):
    ended = [(unit, end, 0, 1) for unit, end in enumerate(ends)]
    events = [(u % len(ends), min(age, ends[u % len(ends)]), 1, n) for u, age, n in rows]
    unit, age, event, count = np.array(events + ended).T
    problem = bp.Recurrent(unit, age * scale, event, count=count, rate=rate, pooling=pooling)
    return problem, bp.Events(10 * scale, new=new if pooling != "separate" else 0)


def warranty(rows, scale, rate, pooling, sales):
    sold = np.array(sales, float)
    unit, age, count = np.array(rows).T
    unit = unit % len(sold)
    time = np.minimum(np.nan_to_num(sold[unit]) + age, 40)
    claims = {"unit": unit, "time": time * scale, "count": count}
    model = {"now": 40 * scale, "length": 61 * scale, "rate": rate, "pooling": pooling}
    return bp.Warranty(sold * scale, claims, **model), bp.Events()


def series(rows, scale, order, steps):
    return bp.Autoregression([value * scale for value, _ in rows], order), bp.Ahead(steps)


def vector(rows, scale, target):
    value, count = np.array(rows).T
    return bp.DistributionFree(np.repeat(value, count) * scale), target


def cases(build, row, *options, least=1, most=9):
    rows = st.lists(st.tuples(*row), min_size=least, max_size=most)
    return st.builds(Case, st.just(build), rows, st.tuples(*options))


EXAMPLES = 20
one_of = st.sampled_from
AGES, COUNTS = st.integers(1, 60), one_of([1, 1, 1, 2, 5])
CASES = {
    "regression": cases(
        regression,
        (st.integers(0, 3), AGES, one_of([1, 1, 0]), COUNTS),
        one_of(["normal", "lognormal", "weibull", "loglogistic", "exponential", "gumbel"]),
        st.booleans(),
        st.booleans(),
        least=3,
    ),
    "recurrent": cases(
        recurrent,
        (st.integers(0, 3), AGES, COUNTS),
        one_of(["constant", "constant", "power", "loglinear"]),
        one_of(["gamma", "pooled", "separate"]),
        st.lists(st.integers(20, 70), min_size=1, max_size=4),
        one_of([0, 0, 2]),
        least=0,
    ),
    "warranty": cases(
        warranty,
        (st.integers(0, 7), st.integers(0, 40), COUNTS),
        one_of(["constant", "constant", "loglinear"]),
        one_of(["gamma", "pooled"]),
        st.lists(st.integers(0, 30) | st.none(), min_size=2, max_size=8),
    ),
    "series": cases(
        series,
        (st.integers(-30, 30), st.just(1)),
        one_of([1, 1, 2]),
        st.integers(1, 4),
        least=4,
        most=14,
    ),
    "vector": cases(
        vector,
        (st.integers(-30, 30), one_of([1, 3, 12])),
        one_of([bp.Next(), bp.Next(), bp.Next(3, 2), bp.AtLeast(2, 3)]),
        least=3,
        most=14,
    ),
}
every_problem = pytest.mark.parametrize("kind", CASES)


def answer(made, method):
    # Where quadrature doubts itself it warns, while "auto" would spend a minute compiling for NUTS.
    integrated = method == "bayes" or (method == "fiducial" and isinstance(made[0], bp.Regression))
    return outcome(made[0], method, made[1], **({"backend": "quadrature"} if integrated else {}))


def assert_alike(one, other, factor=1, rtol=1e-9):
    assert (one is None) == (other is None)
    if one is not None:
        usable = np.abs(one[1]) < 1e250
        slack = 1e-6 * np.abs(one[1][usable]).max(initial=0)
        factor = 1 if one[0].discrete else factor
        np.testing.assert_allclose(other[1][usable] / factor, one[1][usable], rtol, slack)


@every_problem
@settings(seeded, max_examples=EXAMPLES)
@given(data=st.data())
def test_the_outcome_is_a_coherent_answer_or_an_error(kind, data):
    if made := data.draw(CASES[kind]).make():
        if found := answer(made, data.draw(one_of(made[0].methods))):
            assert_coherent(found[0])


@every_problem
@settings(seeded, max_examples=EXAMPLES)
@given(data=st.data(), power=one_of([-20, 12, 40]))
def test_the_time_unit_rescales_the_answer(kind, data, power):
    # A power of two keeps ties between ages exact.
    case, scale = data.draw(CASES[kind]), 2.0**power
    one, other = case.make(), case.make(scale)
    assert (one is None) == (other is None)
    if one:
        method = data.draw(one_of(one[0].methods if kind == "vector" else ["bayes", "plugin"]))
        assert_alike(answer(one, method), answer(other, method), scale, rtol=5e-3)


@pytest.mark.parametrize("kind", [kind for kind in CASES if kind != "series"])
@settings(seeded, max_examples=EXAMPLES)
@given(data=st.data())
def test_row_order_and_grouping_do_not_matter(kind, data):
    case = data.draw(CASES[kind])
    singles = [(*row[:-1], 1) for row in case.rows for _ in range(row[-1])]
    one, other = case.make(), case.make(rows=data.draw(st.permutations(singles)))
    assert (one is None) == (other is None)
    if one:
        method = data.draw(one_of(one[0].methods))
        assert_alike(answer(one, method), answer(other, method), rtol=1e-6)
