import numpy as np
import pytest
from scipy import integrate, stats

import bayespred as bp
from bayespred.predictive.drift import DriftRule

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict", "ignore:Jeffreys' prior adds")


def repairs(unit_of_time=1.0, **model):
    rng = np.random.default_rng(3)
    unit = np.repeat(np.arange(6), [3, 9, 5, 7, 12, 4])
    ends = np.array([80.0, 100, 90, 100, 100, 70])
    time = np.r_[np.ceil(ends[unit] * rng.random(40) ** 0.7), ends]
    event = np.r_[np.ones(40), np.zeros(6)]
    return bp.Recurrent(np.r_[unit, np.arange(6)], time * unit_of_time, event, **model)


def test_the_drifted_hazard_is_the_integral_of_its_multiplier():
    drift = DriftRule(bend=1.0).paths(0.3, np.full(50, 2.0))
    assert drift.power.min() < 0
    found = drift(np.full((1, 50), 7.0), slice(None))[0]
    for level, power, value in zip(drift.level, drift.power, found, strict=True):
        area = integrate.quad(lambda d, b=power: (1 + d / 2) ** (b - 1), 0, 7)[0]
        assert value == pytest.approx(level * area)


def test_events_match_a_simulation_of_the_documented_rule():
    # 30 events in 100, of which 12 in the last fifth, where 6 are expected.
    ages = np.r_[np.linspace(2, 78, 18), np.linspace(81, 99, 12), 100]
    pump = bp.Recurrent(None, ages, np.r_[np.ones(30), 0], pooling="pooled")
    rng, size, surplus = np.random.default_rng(0), 200_000, np.log(15 / 9)
    scale = np.hypot(0.5, surplus / 2) * np.sqrt(3) / np.pi
    level, power = np.exp(rng.logistic(surplus, scale, size)), rng.normal(1, 0.25, size)
    counts = rng.poisson(30 * level * (3**power - 1) / power)
    predictive = pump.fit("plugin", drift=True).predict(bp.Events(200))
    y = np.quantile(counts, [0.05, 0.3, 0.7, 0.95])
    # Even 2,048 independent paths would have a standard error of at most 0.011.
    assert predictive.cdf(y) == pytest.approx((counts[:, None] <= y).mean(axis=0), abs=0.011)


@pytest.mark.parametrize(
    "model",
    [{}, {"rate": "power"}, {"pooling": "separate"}, {"pooling": "separate", "rate": "power"}],
    ids=str,
)
def test_one_increasing_process_in_any_unit_of_time(model):
    horizons = np.array([0, 1, 10, 10.1, 40, 300])
    days, hours = (
        repairs(unit, **model).fit(drift=True).forecast(bp.Events(1), horizons * unit, 0.9)
        for unit in (1, 24)
    )
    assert (days.diff().dropna() >= 0).all(axis=None)
    assert days.to_numpy() == pytest.approx(hours.to_numpy(), rel=1e-4)
    plain = repairs(**model).fit().predict(bp.Events(40)).interval(0.9)
    assert days.loc[40, "upper"] - days.loc[40, "lower"] > np.ptp(plain)


def test_the_units_means_add_up_to_the_fleets():
    fit = repairs().fit(drift=True)
    total = fit.predict(bp.Events(150)).mean()
    assert fit.by_unit(bp.Events(150))["mean"].sum() == pytest.approx(total)


def test_guarantees():
    problem, target = repairs(), bp.Events(30)
    fit = problem.fit(drift=True)
    for goal in target, bp.Cost(target, 5), bp.Cost(target, stats.gamma(2)):
        assert fit.predict(goal).guarantee == "backtested"
    assert problem.fit("plugin", drift=True).predict(target).guarantee == "none"
    assert problem.fit().predict(target).guarantee == "asymptotic"


def test_refusals_name_the_remedy():
    with pytest.raises(bp.DataError, match=r"'calibration' takes no drift.*bayes"):
        repairs().fit("calibration", drift=True)
    with pytest.raises(bp.DataError, match="not for a Poisson"):
        bp.Poisson(3, 10).fit(drift=True)
    with pytest.raises(bp.DataError, match="True or False"):
        repairs().fit(drift="no")


def test_studies_take_drift():
    problem, target = repairs(pooling="pooled"), bp.Events(30)
    ends = problem.fit(drift=True).predict(target).interval()
    table = bp.compare(problem, target, drift=True, draws=200)
    assert list(table.index) == ["bayes", "direct", "plugin"]
    assert tuple(table.loc["bayes", ["lower", "upper"]]) == ends
    assert bp.sensitivity(problem, target, drift=True)["upper"].iloc[0] == ends.upper
    study = bp.coverage(problem, target, ["bayes", bp.Method("bayes", drift=True)], reps=8)
    assert study["width"].iloc[1] > 1.3 * study["width"].iloc[0]
    earlier, ahead, _ = problem.rewind(60, 20)
    row = bp.backtest(problem, [60], within=20, drift=True).loc[60]
    assert (row["lower"], row["upper"]) == earlier.fit(drift=True).predict(ahead).interval()


def test_warranty_claims_rise_to_their_eventual_total():
    claims = {"unit": list(range(0, 400, 5)), "time": list(range(104, 184))}
    fleet = bp.Warranty(np.arange(400) / 4, claims, now=200, length=365, rate="constant")
    fit = fleet.fit(drift=True)
    table = fit.forecast(bp.Events(), [30, 200, 300, 400], 0.9)
    assert (table.diff().dropna() >= 0).all(axis=None)
    assert tuple(table.loc[400, ["lower", "upper"]]) == fit.predict().interval(0.9)
