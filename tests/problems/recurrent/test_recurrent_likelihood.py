"""Estimates for recurrent events, against published fits and the likelihood written out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayespred as bp
from bayespred.numerics.grouping import stable_order
from bayespred.problems.recurrent.cohorts import condense
from bayespred.problems.recurrent.likelihood import log_rising
from bayespred.problems.recurrent.rates import RATES
from tests.event_data import (
    COUNTS,
    REPAIRS,
    compressors,
    engines,
    intensity_of,
    slow_loglik,
    unit_loglik,
)
from tests.public_data import table

#: Falling rates have an interior maximum when the ages are squared.
FALLING = REPAIRS.assign(days=REPAIRS.days**2 / 900)


@pytest.mark.parametrize(
    ("name", "rate", "published", "loglik"),
    [
        ("halfbeak", "power", {"eta": 5.447, "beta": 2.760}, 28.46),
        ("halfbeak", "loglinear", {"gamma0": -1.4275, "gamma1": 0.1493}, 33.36),
        ("grampus", "power", {"eta": 0.4613, "beta": 1.1351}, 14.59),
        ("grampus", "loglinear", {"gamma0": 1.1593, "gamma1": 0.0115}, 14.23),
    ],
)
def test_one_engine_matches_smrd(name, rate, published, loglik):
    frame = table(name)
    mle = bp.Recurrent(None, frame.kilohours, frame.event, rate=rate).mle()
    assert {key: mle.params[key] for key in published} == pytest.approx(published, rel=4e-4)
    assert mle.loglik == pytest.approx(loglik, abs=0.005)


def test_cylinders_match_smrd():
    frame = table("cylinders")
    options = {"count": frame["count"], "rate": "power", "pooling": "pooled"}
    mle = bp.Recurrent(frame.engine, frame.days, frame.event, **options).mle()
    assert (mle.params["eta"], mle.params["beta"]) == pytest.approx((1419.233, 4.059), abs=6e-4)
    assert mle.loglik == pytest.approx(-1481.5, abs=0.05)


def assert_is_maximum(problem, loglik):
    best, mle = problem.estimate(), problem.mle()
    assert loglik(best) == pytest.approx(mle.loglik, abs=1e-6)
    for name, value in best.items():
        low, high = (loglik(best | {name: value * factor}) for factor in (0.999, 1.001))
        assert max(low, high) < mle.loglik, name


@pytest.mark.parametrize("pooling", ["gamma", "pooled"])
@pytest.mark.parametrize("rate", RATES)
def test_the_estimate_maximizes_the_textbook_likelihood(rate, pooling):
    problem = engines(
        frame=FALLING, rate=rate, pooling=pooling, order=3 if rate == "polynomial" else None
    )
    assert_is_maximum(problem, lambda params: slow_loglik(FALLING, rate, params))


def test_covariates_maximize_the_textbook_likelihood():
    frame = REPAIRS.assign(load=REPAIRS.engine.str[1:].astype(int) % 5)
    problem = engines(frame=frame, rate="power", covariates=frame[["site", "load"]])
    units = frame.groupby("engine").first()

    def loglik(params):
        def factor(rows):
            inland = (rows.site.iloc[0] == "inland") - (units.site == "inland").mean()
            load = rows.load.iloc[0] - units.load.mean()
            return np.exp(params["coef_site_inland"] * inland + params["coef_load"] * load)

        return slow_loglik(frame, "power", params, factor)

    assert_is_maximum(problem, loglik)
    by_label = engines(rate="power", covariates=units[["site", "load"]].iloc[::-1])
    assert by_label.estimate() == pytest.approx(problem.estimate())


@pytest.mark.parametrize("rate", ["constant", "power", "polynomial"])
def test_inspection_counts_maximize_their_likelihood(rate):
    rng, rows = np.random.default_rng(0), []
    for unit in range(15):
        edges, frailty = np.cumsum(rng.integers(1, 6, 5)) - unit % 2, rng.gamma(2, 0.5)
        found = rng.poisson(frailty * np.diff(edges**1.5) / 5)
        rows += zip([unit] * 4, edges[:-1], edges[1:], found, strict=True)
    frame = pd.DataFrame(rows, columns=["unit", "lower", "upper", "events"])
    problem = bp.Recurrent.from_intervals(
        *(frame.sample(frac=1, random_state=0)[c] for c in frame), rate=rate
    )

    def loglik(params):
        area = intensity_of(rate, params, frame.upper.max())[1]
        mass = pd.Series(map(area, frame.lower, frame.upper))
        cells = (frame.events * np.log(mass) - special.gammaln(frame.events + 1)).sum()
        counts, expected = (x.groupby(frame.unit).sum() for x in (frame.events, mass))
        return cells + unit_loglik(counts, expected, params["cv"]).sum()

    assert_is_maximum(problem, loglik)
    refits = problem.fit("direct", draws=400).draws().params["rate"]
    assert np.median(refits) == pytest.approx(problem.estimate()["rate"], rel=0.06)


def test_counts_have_scipys_negative_binomial_likelihood():
    mle = compressors().mle()
    a, b = mle.params["a"], mle.params["b"]
    expected = stats.nbinom.logpmf(COUNTS.failures, a, b / (b + COUNTS.kilohours)).sum()
    assert mle.loglik == pytest.approx(expected, abs=1e-9)


def test_separate_power_rates_have_crows_closed_form():
    events = REPAIRS[REPAIRS.event == 1]
    ends = REPAIRS.groupby("engine").days.max()
    beta = len(events) / np.log(ends[events.engine].to_numpy() / events.days).sum()
    estimate = engines(rate="power", pooling="separate").estimate()
    assert estimate["beta"] == pytest.approx(beta, rel=1e-7)
    first = events.engine.iloc[0]
    average = (events.engine == first).sum() * (ends.max() / ends[first]) ** beta / ends.max()
    assert estimate[f"rate[{first}]"] == pytest.approx(average, rel=1e-6)


@pytest.mark.parametrize("count", [5, 10**6, 10**9])
def test_no_overdispersion_is_the_poisson_limit(count):
    problem = bp.Recurrent.from_counts([count] * 20, 2.0)
    mle = problem.mle()
    assert (mle.params["cv"], mle.params["a"]) == (0, np.inf)
    assert mle.params["rate"] == pytest.approx(count / 2, rel=1e-9)
    assert mle.loglik == pytest.approx(20 * stats.poisson.logpmf(count, count), abs=1e-3)
    plugin = problem.fit("plugin").predict(bp.Events(1))
    assert plugin.interval(0.9) == stats.poisson.interval(0.9, 10 * count)
    # The total's predictive is the Poisson one with a flat prior on the log rate, or barely wider.
    bayes, pooled = problem.fit().predict(bp.Events(1)), stats.nbinom(20 * count, 2 / 3)
    assert bayes.interval(0.9) == pytest.approx(
        pooled.interval(0.9), abs=max(1, 0.01 * pooled.std())
    )


def test_a_falling_rate_on_rising_data_is_the_constant_limit():
    falling, constant = engines(rate="exp").mle(), engines().mle()
    assert (falling.params["beta"], falling.params["alpha"]) == (0, np.inf)
    assert falling.loglik == pytest.approx(constant.loglik, abs=1e-8)


def test_log_rising_is_accurate_at_every_variance():
    for variance in np.r_[1e-100, np.geomspace(1e-14, 1e3, 40)]:
        for n in (0, 1, 7, 3000):
            exact = np.log1p(np.arange(n) * variance).sum()
            assert log_rising(n, variance) == pytest.approx(exact, abs=1e-10)


def test_condensing_keeps_smooth_sums():
    rng = np.random.default_rng(0)
    ages, weights = rng.random(50_000), np.array([np.ones(50_000), rng.poisson(0.3, 50_000)])
    _, nodes, masses = condense(ages, weights)
    assert nodes.size < 600
    for smooth in (np.log, np.sqrt, lambda t: np.log1p(40 * t**2)):
        assert masses @ smooth(nodes) == pytest.approx(weights @ smooth(ages), rel=2e-7)


def test_the_order_of_a_polynomial_follows_the_data():
    design = bp.Recurrent(range(300), [365] * 300, 0, rate="polynomial", pooling="pooled")
    hump = {"beta1": -0.4, "beta2": -0.57, "beta3": 0.13, "beta4": -0.04}
    assert design.simulate({"rate": 0.05, **hump}).order == 4
    assert design.simulate({"rate": 0.05, "beta1": 0.3}).order == 1


def test_the_moment_estimator_is_the_thesis_formula():
    ratio = COUNTS.failures / COUNTS.kilohours
    excess = ratio.var() - ratio.mean() * (1 / COUNTS.kilohours).mean()
    found = compressors().fit("plugin", estimator="moments").summary()["estimate"]
    assert (found["a"], found["b"]) == pytest.approx(
        (ratio.mean() ** 2 / excess, ratio.mean() / excess)
    )


@pytest.mark.parametrize("estimator", ["discrepancy", "predictive"])
def test_the_prediction_estimators_optimize_the_thesis_criteria(estimator):
    events = REPAIRS[REPAIRS.event == 1]
    split = np.sort(events.days)[int(np.ceil(0.4 * len(events))) - 1]
    end = REPAIRS.groupby("engine").days.max()
    total = REPAIRS.groupby("engine").event.sum()
    early = (REPAIRS.event * (REPAIRS.days <= split)).groupby(REPAIRS.engine).sum()
    assert split < end.min()

    def loss(logs):
        a, b = np.exp(logs)
        if estimator == "discrepancy":
            return ((total - early - (a + early) / (b + split) * (end - split)) ** 2).sum()
        return -stats.nbinom.logpmf(total - early, a + early, (b + split) / (b + end)).sum()

    best = optimize.minimize(
        loss, [1, 6], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-11}
    )
    found = engines().fit("plugin", estimator=estimator, share=0.4).summary()["estimate"]
    assert (found["a"], found["b"]) == pytest.approx(np.exp(best.x), rel=1e-4)


def test_compare_rates_ranks_by_aic_and_reports_each_fit():
    ranking = bp.compare_rates(engines(), target=bp.Events(365))
    assert set(ranking.index) == set(RATES)
    assert ranking["aic"].is_monotonic_increasing
    power = engines(rate="power")
    loglik, events = slow_loglik(REPAIRS, "power", power.estimate()), REPAIRS.event.sum()
    assert ranking.loc["power", "bic"] == pytest.approx(3 * np.log(events) - 2 * loglik)
    assert ranking.loc["power", "median"] == power.fit("plugin").predict(bp.Events(365)).median()
    # A rate that contains the constant one cannot predict worse at its best.
    assert (ranking["predictive"].drop("gam") >= ranking.loc["constant", "predictive"] - 1e-4).all()


def test_the_fit_checks_show_the_data_and_the_fit():
    problem = bp.Recurrent([1, 1, 1, 2, 2], [2, 6, 10, 4, 5], [1, 1, 0, 1, 0], pooling="pooled")
    mcf, uniform, counts = problem.fit_checks()
    assert (mcf.name, uniform.name, counts.name) == ("mcf", "uniform", "counts")
    assert np.array(mcf.points).tolist() == [[2, 4, 6], [0.5, 1, 2]]
    assert mcf.line[1] == pytest.approx(0.2 * mcf.line[0])
    assert uniform.points[1] == pytest.approx([0.2, 0.6, 0.8])
    fitted = stats.poisson.pmf([[0], [1]], [2, 1]).sum(axis=1)
    assert problem.count_table()["fitted"].tolist() == pytest.approx([*fitted, 2 - fitted.sum()])
    assert problem.count_table()["observed"].tolist() == [0, 1, 1]
    inspected = bp.Recurrent.from_intervals([1, 1, 2], [0, 2, 0], [2, 4, 2], [1, 4, 3])
    assert np.array(inspected.fit_checks()[0].points).tolist() == [[0, 2, 4], [0, 2, 6]]


@pytest.mark.parametrize("decimals", [1, 12])
def test_the_quick_order_of_events_is_the_stable_one(decimals):
    ages = np.random.default_rng(0).random(5000).round(decimals)
    assert (stable_order(ages) == np.argsort(ages, kind="stable")).all()
