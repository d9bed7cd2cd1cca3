"""Conformal sets against their definition, applied to one candidate at a time."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespred as bp

pytestmark = pytest.mark.filterwarnings("ignore:This is an extrapolation")

VALUES = np.random.default_rng(2).gamma(2, size=24)


def conforms(design, response, level):
    """Whether the last row is in the set, refitting without each row in turn."""
    errors = []
    for i in range(len(response)):
        beta = np.linalg.lstsq(np.delete(design, i, 0), np.delete(response, i))[0]
        errors.append(abs(response[i] - design[i] @ beta))
    return np.mean(np.array(errors) < errors[-1]) < level


def assert_is_the_set(pieces, design, response, level):
    ends = np.ravel(pieces)[np.isfinite(np.ravel(pieces))]
    for y in np.r_[ends - 1e-7, ends + 1e-7, np.linspace(-60, 60, 25)]:
        inside = any(lower <= y <= upper for lower, upper in pieces)
        assert conforms(design, np.append(response, y), level) == inside, y


def lines(n=20, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.normal(size=n), "z": rng.uniform(size=n)})
    return frame.assign(y=1 + frame.x + rng.standard_t(3, n))


@pytest.mark.parametrize("level", [0.5, 0.8, 0.9, 0.96])
def test_the_interval_for_a_vector_is_the_set(level):
    found = bp.DistributionFree(VALUES).fit("conformal").predict()
    assert_is_the_set([found.interval(level)], np.ones((25, 1)), VALUES, level)
    assert found.attained(level) == pytest.approx(np.ceil(25 * level) / 25)


def test_a_users_distance_is_searched_to_the_same_ends():
    problem = bp.DistributionFree(VALUES)
    own = problem.fit("conformal", distance=lambda others, value: abs(value - others.mean()))
    exact = problem.fit("conformal")
    assert own.predict().interval(0.8) == pytest.approx(exact.predict().interval(0.8), abs=1e-10)


def test_a_one_sided_distance_gives_the_order_statistic_and_an_open_end():
    fit = bp.DistributionFree(VALUES).fit("conformal", distance=lambda others, value: value)
    with pytest.warns(bp.BayespredWarning, match="unbounded"):
        assert fit.predict().interval(0.8) == pytest.approx((-np.inf, np.sort(VALUES)[19]))


def test_ends_that_are_data_values_are_not_lost_to_rounding():
    values = np.repeat([0.1, 0.2, 0.7], [5, 30, 5])
    assert bp.DistributionFree(values).fit("conformal").predict().interval(0.9).upper == 0.7
    frame = {"y": np.append(values, np.full(40, 0.3)), "x": np.repeat([0.3, 1.1], 40)}
    fit = bp.Regression("y ~ x", frame, "lognormal").fit("conformal")
    assert fit.predict(bp.Next(at={"x": 0.3})).interval(0.95).upper == 0.7


def test_a_distance_must_return_a_number():
    with pytest.raises(bp.DataError, match="one number"):
        bp.DistributionFree(VALUES).fit("conformal", distance=np.subtract).predict().interval(0.8)


def test_randomizing_makes_the_level_exact():
    methods = {"plain": "conformal", "randomized": ("conformal", {"randomized": True})}
    found = bp.coverage(
        bp.DistributionFree.design(6), None, methods, level=0.75, reps=1000, truth=stats.expon()
    )
    assert (np.abs(found["coverage"] - [6 / 7, 0.75]) < 4 * found["se"]).all()


@pytest.mark.parametrize("x", [0.0, 2.0, 9.0, 40.0])
@pytest.mark.parametrize("level", [0.6, 0.9])
def test_the_regression_set_is_exact_even_far_from_the_data(x, level):
    frame = lines()
    found = (
        bp.Regression("y ~ x + z", frame, "normal")
        .fit("conformal")
        .predict(bp.Next(at={"x": x, "z": 0.5}))
    )
    design = np.c_[np.ones(21), np.append(frame.x, x), np.append(frame.z, 0.5)]
    assert_is_the_set(found.pieces(level), design, frame.y, level)


def test_regression_covers_a_random_new_row_under_a_wrong_model():
    rng, reps, hits = np.random.default_rng(5), 300, 0
    for _ in range(reps):
        x = rng.uniform(-2, 2, 20)
        y = x**2 + np.abs(x) * rng.normal(size=20)
        fit = bp.Regression("y ~ x", {"x": x[1:], "y": y[1:]}, "normal").fit("conformal")
        hits += any(
            low <= y[0] <= high for low, high in fit.predict(bp.Next(at={"x": x[0]})).pieces(0.8)
        )
    assert abs(hits / reps - 0.8) < 3.5 * np.sqrt(0.16 / reps)


def test_counts_are_repeated_rows_and_lifetimes_use_logs():
    frame = lines().assign(life=lambda f: np.exp(f.y), units=np.arange(20) % 3 + 1)
    target = bp.Next(at={"x": 0.3})
    grouped = bp.Regression("life ~ x", frame, "weibull", count="units").fit("conformal")
    spelled = bp.Regression("y ~ x", frame.loc[frame.index.repeat(frame.units)], "normal").fit(
        "conformal"
    )
    assert np.log(grouped.predict(target).interval(0.9)) == pytest.approx(
        spelled.predict(target).interval(0.9)
    )


def test_a_censored_regression_has_no_conformal_method():
    frame = lines().assign(failed=np.arange(20) > 2)
    assert "conformal" not in bp.Regression("y ~ x", frame, "normal", failed="failed").methods
