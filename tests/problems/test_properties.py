"""Invariants of samples and counts, on inputs that Hypothesis picks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayespred as bp
from bayespred.families import families
from tests.invariants import assert_coherent, outcome, seeded

pytestmark = pytest.mark.filterwarnings(
    "ignore::bayespred.BayespredWarning", "error::RuntimeWarning"
)

#: Rows of (value, kind, count), on a coarse grid so that ties and degenerate samples are common.
ROWS = st.lists(
    st.tuples(
        st.integers(1, 60) | st.sampled_from([1000, 10**6]),
        st.sampled_from(["exact"] * 5 + ["right"] * 3 + ["left", "interval"]),
        st.sampled_from([1, 1, 1, 2, 3, 40]),
    ),
    min_size=1,
    max_size=9,
)
DISTS = st.sampled_from(sorted(families()))
TARGETS = st.sampled_from(
    [
        lambda s: bp.Next(),
        lambda s: bp.Next(5, 2),
        lambda s: bp.Next(age=20 * s),
        lambda s: bp.Failures(10 * s),
    ]
)


def sample(rows, dist, scale=1.0):
    value, kind, count = map(np.array, zip(*rows, strict=True))
    lower = np.where(kind == "left", np.nan, value * scale)
    upper = np.select(
        [kind == "right", kind == "interval"], [np.inf, (value + 5) * scale], value * scale
    )
    return bp.Sample.from_intervals(lower, upper, dist, count=count)


@settings(seeded, max_examples=250)
@given(ROWS, DISTS, TARGETS, st.data())
def test_samples_give_a_coherent_answer_or_an_error(rows, dist, target, data):
    problem = sample(rows, dist)
    if found := outcome(problem, data.draw(st.sampled_from(problem.methods)), target(1)):
        assert_coherent(found[0])


@settings(seeded, max_examples=100)
@given(
    ROWS, DISTS, TARGETS, st.sampled_from(["bayes", "plugin"]), st.sampled_from([1e-6, 3600, 1e12])
)
def test_the_time_unit_rescales_the_answer(rows, dist, target, method, scale):
    one, other = (outcome(sample(rows, dist, s), method, target(s)) for s in (1, scale))
    assert (one is None) == (other is None)
    if one is not None:
        factor = 1 if one[0].discrete else scale
        usable = (np.abs(one[1]) < 1e250) & (np.abs(one[1]) > 1e-250)
        np.testing.assert_allclose(
            other[1][usable] / factor,
            one[1][usable],
            rtol=5e-3,
            atol=1e-6 * np.ptp(one[1][usable]) if usable.any() else 0,
        )


@settings(seeded, max_examples=60)
@given(ROWS, DISTS, TARGETS, st.data())
def test_row_order_and_grouping_do_not_matter(rows, dist, target, data):
    problem = sample(rows, dist)
    method = data.draw(st.sampled_from(problem.methods))
    units = data.draw(
        st.permutations([(value, kind, 1) for value, kind, count in rows for _ in range(count)])
    )
    one, other = (outcome(p, method, target(1)) for p in (problem, sample(units, dist)))
    assert (one is None) == (other is None)
    if one is not None:
        np.testing.assert_array_equal(one[1], other[1])


@settings(seeded, max_examples=150)
@given(
    st.booleans(), st.integers(0, 10**6), st.integers(0, 10**6), st.integers(1, 10**5), st.data()
)
def test_counts_give_a_coherent_answer_or_an_error(binomial, events, rest, size, data):
    problem = (
        bp.Binomial(events, events + rest + (not events))
        if binomial
        else bp.Poisson(events, 50 + rest / 7)
    )
    if found := outcome(problem, data.draw(st.sampled_from(problem.methods)), bp.Count(size)):
        assert found[1][0] >= 0
        assert_coherent(found[0])
