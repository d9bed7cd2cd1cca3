"""Simulated data keep the design of the original."""

import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from bayespred.problems.lifetimes.follow_up import FollowUp
from tests import samples

TRUTH = {"shape": 2.0, "scale": 100.0}
LIFE = stats.weibull_min(2, scale=100)


def frames(sample, reps=300, truth=TRUTH):
    rng = np.random.default_rng(0)
    return [sample.simulate(truth, rng).to_frame() for _ in range(reps)]


def assert_mean(values, expected):
    assert np.mean(values) == pytest.approx(expected, abs=4 * stats.sem(values))


def failures(frame):
    return frame["count"][np.isfinite(frame.upper)].sum()


def test_type_one():
    simulated = frames(samples.censored(at=80))
    assert all(f["count"].sum() == 20 and f.lower.max() <= 80 for f in simulated)
    assert_mean([failures(f) for f in simulated], 20 * LIFE.cdf(80))
    times = np.concatenate([f.lower[np.isfinite(f.upper)] for f in simulated])
    assert stats.kstest(LIFE.cdf(times) / LIFE.cdf(80), "uniform").pvalue > 0.001


def test_type_two_stops_at_the_same_failure():
    simulated = frames(bp.Sample.design("weibull", 12, stop_after=5))
    assert {failures(f) for f in simulated} == {5}
    assert (
        stats.kstest([LIFE.cdf(f.lower.max()) for f in simulated], stats.beta(5, 8).cdf).pvalue
        > 0.001
    )


def test_known_censoring_ages_are_used():
    sample = bp.Sample(
        [10, 20, 50], "weibull", failed=[1, 1, 0], count=[10, 10, 5], censor_at=[30, 150, 50]
    )
    assert_mean([failures(f) for f in frames(sample)], np.dot([10, 10, 5], LIFE.cdf([30, 150, 50])))


def test_unknown_censoring_ages_follow_the_reverse_kaplan_meier():
    rows = bp.Sample([1, 2, 3, 4, 5], "weibull", failed=[1, 0, 1, 0, 0]).rows
    follow_up = FollowUp.infer(rows, np.inf)
    assert follow_up.exits.hazard == pytest.approx([1 / 4, 1 / 2, 1])
    places = follow_up.draw_exits(
        np.flatnonzero(~follow_up.cohorts.known), 20_000, np.random.default_rng(0)
    )
    shares = [np.bincount(row, minlength=3) / 20_000 for row in places]
    np.testing.assert_allclose(
        shares, [[1 / 4, 3 / 8, 3 / 8], [0, 1 / 2, 1 / 2]], atol=4 * 0.5 / 20_000**0.5
    )


def test_late_entry_is_kept():
    sample = bp.Sample(
        [70, 80, 90, 120],
        "weibull",
        failed=[1, 1, 1, 0],
        count=[2, 2, 2, 14],
        entry=[0, 60, 60, 60],
    )
    simulated = frames(sample)
    assert all(
        f["count"][f.entry == 60].sum() == 18 and (f.lower >= f.entry).all() for f in simulated
    )
    assert_mean(
        [failures(f) for f in simulated], 2 * LIFE.cdf(120) + 18 * (1 - LIFE.sf(120) / LIFE.sf(60))
    )


def test_inspection_schedule_is_kept():
    sample = bp.Sample.from_intervals(
        [0, 40, 40, 80], [40, 80, None, None], "weibull", count=[10, 10, 30, 50]
    )
    simulated = frames(sample)
    assert set(np.concatenate([f.lower for f in simulated])) == {0, 40, 80}
    assert all(f["count"].sum() == 100 for f in simulated)
    # Of the ten that failed before 40, a share 30/90 would have left then.
    staying = 60 + 10 * (1 - 30 / 90)
    assert_mean([f["count"][f.lower == 80].sum() for f in simulated], staying * LIFE.sf(80))
    assert_mean([f["count"][f.upper == 40].sum() for f in simulated], 100 * LIFE.cdf(40))


def test_each_unit_keeps_its_one_inspection():
    sample = bp.Sample.from_intervals(
        [0, 0, 50, 90], [50, 90, None, None], "weibull", count=[3, 12, 17, 18]
    )
    for frame in frames(sample, 20):
        age = np.where(np.isfinite(frame.upper), frame.upper, frame.lower)
        assert frame["count"].groupby(age).sum().to_dict() == {50: 20, 90: 30}


def test_a_detection_limit_is_kept():
    simulated = frames(bp.Sample(["<50", "<50", 60, 75, 90, 130], "weibull"))
    assert all(f.upper.min() >= 50 for f in simulated)
    assert_mean([f["count"][f.lower == 0].sum() for f in simulated], 6 * LIFE.cdf(50))


@pytest.mark.parametrize(
    "sample",
    [samples.mixed("weibull"), bp.Sample(["<50", "<70", 55, 60, 75, 90, 130, 150], "weibull")],
)
def test_irregular_inspections_are_imitated_with_a_warning(sample):
    with pytest.warns(bp.BayespredWarning, match="imitate"):
        draws = sample.fit("direct", draws=500).draws().params
    assert np.median(draws["mu"]) == pytest.approx(
        sample.mle().params["mu"], abs=0.3 * draws["mu"].std()
    )


def test_a_design_has_no_data():
    with pytest.raises(bp.InferenceError, match="simulate"):
        bp.Sample.design("weibull", 10).fit()
    with pytest.raises(bp.InferenceError, match="truth"):
        bp.coverage(bp.Sample.design("weibull", 10), bp.Next(), ["bayes"])
