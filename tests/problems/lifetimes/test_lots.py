"""Partly pooled lots, against numerical integration and the normal random-effects model."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayespred as bp

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")

rng = np.random.default_rng(0)
LOT = np.repeat(list("abcdef"), 25)
LIVES = 1000 * np.exp(np.repeat([-1, -0.3, 0, 0.1, 0.4, 2], 25)) * rng.weibull(2, 150)
FAILED, AGES = LIVES < 500, np.minimum(LIVES, 500)
FLEET = bp.Sample(AGES, "weibull", failed=FAILED, lot=LOT)
TRUTH = {"shape": 2, "scale": 1000, "lot_sd": 0.6}


def over_effect(lot, function, inspected=False):
    """The integral over the lot's effect of its prior, its likelihood and `function` of its life."""
    failed, ages = FAILED[lot == LOT], AGES[lot == LOT]
    effect = np.linspace(-4, 4, 1601)[:, None]
    life = stats.weibull_min(2, scale=1000 * np.exp(effect))
    seen = (
        life.sf(ages // 100 * 100) - life.sf(ages // 100 * 100 + 100)
        if inspected
        else life.pdf(ages)
    )
    likelihood = np.where(failed, seen, life.sf(ages)).prod(axis=1, keepdims=True)
    return integrate.trapezoid(
        stats.norm(0, 0.6).pdf(effect) * likelihood * function(life), effect, axis=0
    )[0]


@pytest.mark.parametrize("inspected", [False, True])
def test_the_effects_are_integrated_out(inspected):
    lower = AGES // 100 * 100
    data = (
        bp.Sample.from_intervals(lower, np.where(FAILED, lower + 100, np.inf), "weibull", lot=LOT)
        if inspected
        else FLEET
    )
    due = sum(np.log(over_effect(lot, lambda life: 1, inspected)) for lot in "abcdef")
    assert data.mle(fixed=TRUTH).loglik == pytest.approx(due, abs=1e-3)


def test_normal_lots_are_the_one_way_random_effects_model():
    values = 100 + np.repeat(rng.normal(0, 30, 8), 4) + rng.normal(size=32)
    table = values.reshape(8, 4)
    within = table.var(axis=1, ddof=1).mean()
    due = {
        "mu": values.mean(),
        "sigma": np.sqrt(within),
        "lot_sd": np.sqrt(table.mean(axis=1).var() - within / 4),
    }
    assert bp.Sample(values, "normal", lot=np.arange(32) // 4).mle().params == pytest.approx(
        due, rel=1e-4
    )


def test_each_lot_is_forecast_from_its_own_failures_and_the_others():
    fit = FLEET.fit(prior=TRUTH)
    each = fit.by_unit(bp.Failures(200))
    for lot in "acf":
        chance = over_effect(
            lot, lambda life: 1 - np.exp(life.logsf(700) - life.logsf(500))
        ) / over_effect(lot, lambda life: 1)
        assert each["mean"][lot] == pytest.approx((~FAILED[lot == LOT]).sum() * chance, rel=0.02)
    assert each.events.tolist() == FAILED.reshape(6, 25).sum(axis=1).tolist()
    assert fit.predict(bp.Failures(200)).mean() == pytest.approx(each["mean"].sum())
    assert (
        fit.predict(bp.Next(lot="a")).median()
        < fit.predict().median()
        < fit.predict(bp.Next(lot="f")).median()
    )


def test_new_units_come_from_new_lots():
    fit = FLEET.fit(prior=TRUTH)
    chance = stats.weibull_min.cdf(
        400, 2, scale=1000 * np.exp(stats.norm(0, 0.6).ppf((np.arange(4000) + 0.5) / 4000))
    )
    assert fit.predict().cdf(400) == pytest.approx(chance.mean(), rel=1e-3)
    one, two = (
        fit.predict(bp.Failures(400, at_risk={0: units}, shipments=more))
        for units, more in ((2000, None), (1000, [1000]))
    )
    assert one.mean() == pytest.approx(two.mean(), rel=1e-3)
    # The correlation of two independent columns of 2,048 draws has the standard error 0.022.
    assert one.var() / two.var() == pytest.approx(2, rel=4 * 0.022)


def test_simulated_data_have_lots_of_their_own():
    with np.errstate(all="ignore"):
        estimates, found, _ = FLEET.refit(FLEET.read_params(TRUTH), 60, np.random.default_rng(0))
    # The mean of six effects varies by 0.6/√6; with the effects held it would vary by 0.07.
    assert found.all() and 0.17 < estimates["mu"].std() < 0.4
    assert FLEET.simulate(TRUTH).describe().endswith("in 6 lots")


def test_a_charts_rows_can_be_lots():
    returns = [[2, 3, 5, 4, 6], [20, 31, 45, 50], [3, 4, 4], [2, 5], [3]]
    each = (
        bp.Sample.from_nevada([1000] * 5, returns, "weibull", lot=True)
        .fit()
        .by_unit(bp.Failures(1), 0.9)
    )
    assert each.lower["2"] > 2 * each.upper.drop("2").max()


def test_too_few_lots_are_said():
    with pytest.raises(bp.InferenceError, match=r"one lot.*lot_sd"):
        bp.Sample(AGES, "weibull", failed=FAILED, lot=["a"] * 150).fit()
    with pytest.warns(bp.BayespredWarning, match="With 2 lots"):
        bp.Sample(AGES, "weibull", failed=FAILED, lot=LOT < "d").fit()
    with pytest.raises(bp.DataError, match="no lot 'z'"):
        FLEET.fit("plugin").predict(bp.Failures(5, lot="z"))
    with pytest.raises(bp.DataError, match=r"row 2.*lot"):
        bp.Sample([1, 2], "weibull", lot=["a", None])


def test_modes_and_lots_on_the_command_line(cli, tmp_path):
    path = tmp_path / "lots.csv"
    rows = zip(
        AGES.tolist(),
        FAILED * 1,
        LOT,
        np.where(FAILED, np.where(np.arange(150) % 2, "leak", "crack"), ""),
        strict=True,
    )
    path.write_text(
        "hours,status,batch,cause\n" + "\n".join(",".join(map(str, row)) for row in rows)
    )
    common = ("predict", path, "--within", 200, "--method", "plugin", "--json")
    answer = cli(*common, "--lot", "batch", "--for-lot", "a").json
    assert (answer["lower"], answer["upper"]) == FLEET.fit("plugin").predict(
        bp.Failures(200, lot="a")
    ).interval()
    assert [row["mode"] for row in cli(*common, "--mode", "cause", "--each").json["rows"]] == [
        "crack",
        "leak",
    ]
    assert (
        cli(*common, "--dist", "limited(lognormal)").json["data"].startswith("limited(lognormal)")
    )
