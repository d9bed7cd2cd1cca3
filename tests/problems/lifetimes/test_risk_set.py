"""Which units `Failures` counts among, now and at an earlier cut-off."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bayespred as bp

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")

AGES = [230, 330, 420, 700, 990, 1400, 1100, 1250, 500, 1000, 1500, 800]
FAILED, COUNT = [1] * 8 + [0] * 4, [1] * 8 + [400, 300, 200, 900]
RETIRED = [0] * 11 + [1]
FLEET = bp.Sample(AGES, "weibull", failed=FAILED, count=COUNT, retired=RETIRED)
UNMARKED = bp.Sample(AGES, "weibull", failed=FAILED, count=COUNT)
KNOWN = {"shape": 2, "scale": 3000}
LIFE = stats.weibull_min(2, scale=3000)


@pytest.mark.parametrize("method", ["bayes", "fiducial", "plugin", "lr", "profile"])
def test_retired_units_are_censored_and_not_at_risk(method):
    ours = FLEET.fit(method).predict(bp.Failures(600))
    stated = UNMARKED.fit(method).predict(
        bp.Failures(600, at_risk={500: 400, 1000: 300, 1500: 200})
    )
    assert ours.interval() == stated.interval() and ours.at_risk == stated.at_risk == 900
    assert ours.upper() < UNMARKED.fit(method).predict(bp.Failures(600)).upper()


@pytest.mark.parametrize("method", ["gpq", "direct", "calibration"])
def test_the_bootstrap_leaves_retired_units_out(method):
    ours, every = (p.fit(method, draws=2000).predict(bp.Failures(600)) for p in (FLEET, UNMARKED))
    # Half the units are retired, and they are of the average age.
    assert ours.median() == pytest.approx(every.median() / 2, abs=1.5)
    assert "900" in repr(ours)


def test_simulation_retires_units_as_the_data_did():
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta([150] * 3, "D")
    # Nine in ten of those that reach day 300 are retired then, and the failed ones would have been too.
    fleet = bp.Sample.from_dates(
        ["2020-01-01"] * 3, [dates[0], None, None], "weibull", now="2021-08-23",
        retired=[None, "2020-10-27", None], count=[100, 90, 10],
    )  # fmt: skip
    frames = [fleet.simulate({"shape": 1, "scale": 1000}, seed).to_frame() for seed in range(150)]
    running = [f["count"][(f.upper == np.inf) & ~f.retired].sum() for f in frames]
    assert np.mean(running) == pytest.approx(20 * np.exp(-0.6), abs=4 * stats.sem(running))


def test_a_regression_has_a_risk_set_too():
    data = pd.DataFrame(
        {"y": AGES, "f": FAILED, "n": COUNT, "gone": RETIRED, "x": np.arange(12) % 2}
    )
    problem = bp.Regression("y ~ x", data, "weibull", failed="f", count="n", retired="gone")
    fit = problem.fit(prior={"Intercept": np.log(3000), "x": 0.2, "shape": 2})
    stretch = np.exp(0.2 * data.x[8:11])
    chance = 1 - LIFE.sf((data.y[8:11] + 600) / stretch) / LIFE.sf(data.y[8:11] / stretch)
    assert fit.predict(bp.Failures(600)).mean() == pytest.approx(data.n[8:11] @ chance)
    others = fit.predict(bp.Failures(600, at_risk={0: 50}, at={"x": 1}))
    assert others.mean() == pytest.approx(50 * LIFE.cdf(600 / np.exp(0.2)))
    assert problem.simulate().to_frame().retired.any()


@pytest.mark.parametrize(
    "leaves",
    [
        stats.expon(scale=200),
        stats.norm(1300, 1),
        stats.uniform(400, 1200),
        stats.lognorm(0.5, scale=1500),
    ],
)
def test_retirement_competes_with_failure(leaves):
    def chance(age, within):
        def density(t):
            return LIFE.pdf(t) * leaves.sf(t) / (LIFE.sf(age) * leaves.sf(age))

        return integrate.quad(density, age, age + within, points=[400, 1300, 1600])[0]

    target = bp.Failures(
        900, at_risk={500: 400, 1000: 300}, shipments={100: 200}, retirement=leaves
    )
    due = 400 * chance(500, 900) + 300 * chance(1000, 900) + 200 * chance(0, 800)
    assert FLEET.fit(prior=KNOWN).predict(target).mean() == pytest.approx(due, rel=1e-5)


def test_dates_give_ages_entry_and_retirement():
    dated = bp.Sample.from_dates(
        ["2024-01-01"] * 4, ["2024-01-15", None, None, "2024-01-01"], "weibull", now="2024-01-29",
        retired=[None, "2024-01-08", None, None], start_age=[1, 0, 3, 2], unit="weeks",
    )  # fmt: skip
    assert dated.to_frame().to_numpy(float) == pytest.approx(
        np.array(
            [[1, np.inf, 1, 0, 1], [2, 2 + 1 / 7, 1, 2, 0], [3, 3, 1, 1, 0], [7, np.inf, 1, 3, 0]]
        )
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bp.Sample([1, 2], "weibull", failed=[0, 1], retired=[1, 1]), "row 2.*failed"),
        (lambda: bp.Sample([1, 2], "weibull", failed=[1, 0], truncated_at=3), "row 2.*not failed"),
        (lambda: bp.Sample([1, 4], "weibull", truncated_at=3), "row 2.*after"),
        (lambda: dated(retired=[None, "2023-01-01"]), "row 2.*before"),
        (lambda: dated(retired=["2024-02-01", None]), "row 1.*failure date"),
        (lambda: dated(start_age=[1, -1]), "row 2.*negative"),
        (lambda: bp.Failures(1, at_risk={5: 3, 7: -1}), "row 2.*negative"),
        (lambda: bp.Failures(1, retirement=5), "frozen"),
        (lambda: bp.Failures(1, retirement=stats.norm(1, -1)), "frozen"),
        (lambda: dated().rewind("2024-02-01", None), "Nothing had failed"),
        (lambda: dated().rewind("2024-12-31", None), "after the cutoff"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(bp.DataError, match=message):
        make()


def dated(**more):
    return bp.Sample.from_dates(
        ["2024-01-01"] * 2, ["2024-03-01", None], "weibull", now="2024-12-31", **more
    )


def test_a_fleet_that_entered_late_gets_the_forecast_of_the_limiting_hazard():
    # Simulated from a hazard that falls faster than any Weibull's can.
    rng = np.random.default_rng(0)
    entry = rng.uniform(100, 900, 3000).round(-1)
    life = 1 / np.maximum(1 / entry - rng.exponential(size=3000) / 40, 1e-9)
    failed, age = life < entry + 300, np.minimum(life, entry + 300)
    fit = bp.Sample(age, "weibull", failed=failed, entry=entry).fit()
    # Under the hazard c/t, c is gamma with the failures as its shape.
    c = stats.gamma.ppf((np.arange(200) + 0.5) / 200, failed.sum()) / np.log(age / entry).sum()
    expected = -special.powm1(age[~failed, None] / (age[~failed, None] + 200), c).sum(axis=0).mean()
    assert fit.predict(bp.Failures(200)).mean() == pytest.approx(expected, rel=0.03)
    for open_question in (
        fit.predict,
        lambda: fit.credible("B10"),
        lambda: fit.predict(bp.Failures(9, shipments=5)),
    ):
        with pytest.raises(bp.InferenceError, match=r"entered late.*wide.*prior on shape"):
            open_question()


def test_late_entry_with_a_known_spread_asks_for_a_prior_on_the_position():
    # Far out, a logistic's hazard is 1/sigma wherever its centre is, and that is these data's hazard.
    entry = np.arange(10.0)
    late = bp.Sample(entry + stats.expon.ppf((entry + 0.5) / 10), "logistic", entry=entry)
    with pytest.raises(bp.InferenceError, match=r"entered late.*early.*prior on B10"):
        late.fit(prior={"sigma": 1}).predict()
    assert late.fit(prior={"sigma": 1, "B10": bp.priors.between(-5, 0)}).predict().median() < 3


def same_data(one, other):
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame())


def test_rewinding_dated_data_gives_what_was_known_then():
    rng = np.random.default_rng(1)
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 700, 400), "D")
    end = start + pd.to_timedelta(rng.exponential(600, 400).astype(int), "D")
    fails, ages = rng.random(400) < 0.9, rng.integers(0, 9, 400)

    def known_on(day):
        begun, over = start <= day, end <= day
        return bp.Sample.from_dates(
            start[begun], end.where(over & fails)[begun], "weibull", now=day,
            retired=end.where(over & ~fails)[begun], start_age=ages[begun], unit="months",
        )  # fmt: skip

    cut, within = pd.Timestamp("2021-03-01"), 3
    earlier, target, actual = known_on(pd.Timestamp("2022-06-01")).rewind(cut, within)
    same_data(earlier, known_on(cut))
    assert target.within == within
    assert (
        actual
        == (fails & (start <= cut) & (end > cut) & (end <= cut + pd.Timedelta(days=91))).sum()
    )


def test_rewinding_a_chart_drops_later_periods_and_lots():
    chart = bp.Sample.from_nevada(
        [500, 600, 550, 700], [[2, 3, 5, 7], [1, 4, 6], [3, 2], [9]], "weibull"
    )
    earlier, target, actual = chart.rewind(2, None)
    frame = earlier.to_frame().query("lower > 0 or upper < inf").reset_index(drop=True)
    pd.testing.assert_frame_equal(
        frame, bp.Sample.from_nevada([500, 600], [[2, 3], [1]], "weibull").to_frame()
    )
    assert (earlier.to_frame()["count"].sum(), target.within, actual) == (1100, 2, 5 + 7 + 4 + 6)


def test_rewinding_by_age_retires_the_units_that_had_left():
    with pytest.warns(bp.BayespredWarning, match="left observation"):
        earlier, _, actual = FLEET.rewind(900, 400)
    ages = np.minimum(AGES, 900)
    same_data(earlier, bp.Sample(ages, "weibull", failed=(ages < 900) & np.array(FAILED, bool), count=COUNT,
                                 retired=np.isin(AGES, [500, 800])))  # fmt: skip
    assert actual == 3
    inspected = bp.Sample.from_intervals([0, 2, 4], [2, 4, None], "weibull", count=[3, 4, 20])
    with pytest.raises(bp.DataError, match="either side"):
        inspected.rewind(3, None)
