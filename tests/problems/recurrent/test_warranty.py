"""Warranty claims, against the thesis's figures and its formulas written out unit by unit."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayespred as bp
from benchmarks.evidence import fleets
from tests.event_data import convolved, intensity_of, unit_loglik
from tests.problems.recurrent.test_recurrent_likelihood import assert_is_maximum
from tests.public_data import ROOT

SALES_FILE, CLAIMS_FILE = (ROOT / f"examples/simulated_{name}.csv" for name in ("sales", "claims"))
SALES = pd.read_csv(SALES_FILE, index_col="unit", parse_dates=["sold"])["sold"]
CLAIMS = pd.read_csv(CLAIMS_FILE, parse_dates=["time"])
NOW = pd.Timestamp("2025-10-28")
Y = np.arange(400)


def dated(sales=SALES, claims=CLAIMS, now=NOW, length=365, **options):
    return bp.Warranty(sales, claims, now=now, length=length, **options)


def small(**options):
    """Expired, running, planned and unsold units, with claims before sale."""
    sold = np.r_[np.arange(40) * 3.0, 130, 160, np.nan, np.nan]
    design = bp.Warranty(sold, {"unit": [], "time": []}, now=120, length=100, rate="constant")
    return bp.Warranty(
        sold,
        design.simulate({"rate": 0.03, "presale": 0.3, "cv": 0.8}).claims,
        now=120,
        length=100,
        **options,
    )


def test_the_thesis_counts_give_its_frailty_variance():
    # Table 5.6 at day 571. Its last class is "7+": six cars that make the total 2,620.
    counts = np.r_[np.repeat(range(7), [13_987, 1243, 379, 103, 34, 15, 8]), 7, 7, 8, 9, 10, 10]
    assert (counts.size, counts.sum()) == (15_775, 2620)
    units = np.repeat(np.arange(counts.size), counts)
    claims = {"unit": units, "time": np.random.default_rng(0).uniform(1, 365, units.size)}
    fleet = bp.Warranty(np.zeros(counts.size), claims, now=571, length=365)
    for problem in (fleet, bp.Recurrent.from_counts(counts, 365)):
        assert np.log(problem.mle().params["frailty_variance"]) == pytest.approx(1.63, abs=0.03)
    assert fleet.count_table()["fitted"][:4].tolist() == pytest.approx(
        [14_008, 1249, 339, 113], rel=0.03
    )
    assert fleet.fit("plugin").predict().interval() == (0, 0)
    assert fleet.fit("plugin").predict(bp.Events(total=True)).interval() == (2620, 2620)


@pytest.mark.parametrize(
    ("options", "share"),
    [
        ({"rate": "polynomial", "order": 2}, lambda t: 1.0),
        (
            {"rate": "polynomial", "order": 2, "covered": {50: 1, 100: 0.4}},
            lambda t: np.minimum(1, 1 - 0.012 * (t - 50)),
        ),
        ({"rate": "power", "covered": lambda age: 1 - age / 200}, lambda t: 1 - t / 200),
    ],
)
def test_the_fit_and_the_forecast_follow_the_thesis_unit_by_unit(options, share):
    problem = small(**options)
    sold, claims, age = problem.sold, problem.claims, (120 - problem.sold).clip(upper=100)
    ages = claims.time - sold[claims.unit].to_numpy()
    early = claims[ages <= 0].groupby("unit")["count"].sum()

    def loglik(params):
        intensity, area = intensity_of(options["rate"], params, 100, share)
        total = np.log(intensity(ages[ages > 0])).sum()
        total += (early * np.log(params["presale"]) - special.gammaln(early + 1)).sum()
        expected = params["presale"] + age[age >= 0].map(lambda t: area(0, t))
        return total + unit_loglik(problem.counts[age >= 0], expected, params["cv"]).sum()

    assert_is_maximum(problem, loglik)
    params, fit = problem.estimate(), problem.fit("plugin")
    area, a, c = (
        intensity_of(options["rate"], params, 100, share)[1],
        params["cv"] ** -2,
        params["presale"],
    )
    for within, units in ((None, sold.index), (25, sold.dropna().index)):
        pmfs = []
        for now, count in zip(age[units].fillna(-1e9), problem.counts[units], strict=True):
            then = 100 if within is None else min(now + within, 100)
            past, whole = (c + area(0, t) if t >= 0 else 0 for t in (now, then))
            pmfs.append(stats.nbinom.pmf(Y, a + count, (a + past) / (a + whole)))
        assert fit.predict(bp.Events(within, units=units)).pmf(Y) == pytest.approx(
            convolved(pmfs, Y.size), abs=1e-6
        )


def test_dates_numbers_and_other_units_of_time_agree():
    expected = dated().fit("plugin").predict().interval()
    days, claimed = ((x - NOW).dt.days + 1000 for x in (SALES, CLAIMS.time))
    for scale in (1e-6, 1, 1e12):
        claims = CLAIMS.assign(time=claimed * scale).iloc[::-1]
        problem = bp.Warranty(days[::-1] * scale, claims, now=1000 * scale, length=365 * scale)
        assert problem.fit("plugin").predict().interval() == expected
    text = dated(
        SALES.dt.strftime("%Y-%m-%d").to_dict(),
        CLAIMS.astype(str),
        "2025-10-28",
        pd.Timedelta(days=365),
    )
    assert pickle.loads(pickle.dumps(text)).fit("plugin").predict().interval() == expected
    assert text.sold.dropna().tolist() == SALES.dropna().tolist()


def test_forecasts_rise_to_the_claims_still_to_come():
    fit = dated().fit("plugin")
    with pytest.warns(bp.BayespredWarning, match="no time of sale"):
        months = fit.forecast(bp.Events(), [0, 30, 60, 2000])
    to_come, total = fit.predict(), fit.predict(bp.Events(total=True))
    assert months["mean"].iloc[0] == 0 and months["mean"].is_monotonic_increasing
    assert months["mean"].iloc[-1] == pytest.approx(to_come.mean())
    assert total.pmf(Y + len(CLAIMS)) == pytest.approx(to_come.pmf(Y), abs=1e-10)


def test_a_claim_on_an_unsold_unit_raises_its_own_forecast_only():
    problem = small(rate="constant")
    claims = pd.concat([problem.claims, pd.DataFrame({"unit": [42], "time": [50], "count": [2]})])
    fit = bp.Warranty(problem.sold, claims, now=120, length=100, rate="constant").fit("plugin")
    rate, presale, cv = (problem.estimate()[name] for name in ("rate", "presale", "cv"))
    assert fit.params == pytest.approx(problem.estimate())
    assert fit.predict(bp.Events(units=42)).mean() == pytest.approx(
        100 * rate * (1 + 2 * cv**2) / (1 + presale * cv**2)
    )


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: dated(claims=CLAIMS.replace({"unit": {CLAIMS.unit[2]: "X"}})), "'X' in row"),
        (lambda: dated(now="2025-10-01"), r"row \d+.*after now"),
        (lambda: dated(claims=CLAIMS.assign(time=CLAIMS.time.shift())), "row 1.*a time"),
        (lambda: dated(claims=CLAIMS[["unit"]]), "columns `unit` and `time`"),
        (lambda: dated(pd.concat([SALES, SALES[:1]])), "listed twice"),
        (lambda: dated(now=300), "give now as a date"),
        (lambda: bp.Warranty([0, 1], CLAIMS[:0], now=NOW, length=9), "holds numbers"),
        (lambda: dated(claims=CLAIMS[:0], now="2020-01-01"), "No unit was sold"),
        (lambda: dated(length=0), "greater than 0"),
        (lambda: dated(pooling="separate"), "Choose from: gamma, pooled"),
        (lambda: dated(covered={100: 0.5, 200: 0.9}), "never rise"),
        (lambda: dated(covered={50: 0}), "where covered is 0"),
        (lambda: dated().prior_from(dated().fit("plugin")), "bayes"),
        (lambda: bp.backtest(dated(), ["2030-01-01"]), "between the first sale"),
    ],
)
def test_bad_input_names_the_cause(make, words):
    with pytest.raises(bp.DataError, match=words):
        make()


def test_claims_past_the_warranty_are_counted_in_a_warning():
    late = ((CLAIMS.time - SALES[CLAIMS.unit].to_numpy()).dt.days > 100).sum()
    with pytest.warns(bp.BayespredWarning, match=f"^{late} claims are past"):
        assert dated(length=100).counts.sum() == len(CLAIMS) - late


def test_a_backtest_sees_what_a_user_would_have_seen():
    cutoff = pd.Timestamp("2025-08-01")
    row = bp.backtest(dated(), [cutoff], "plugin", within=30).iloc[0]
    past = dated(SALES.dropna(), CLAIMS[CLAIMS.time <= cutoff], cutoff)
    assert (row["lower"], row["upper"]) == past.fit("plugin").predict(bp.Events(30)).interval()
    assert row["actual"] == CLAIMS.time.between("2025-08-02", "2025-08-31").sum()
    assert isinstance(bp.backtest(dated(rate="constant"), method="plugin").index, pd.DatetimeIndex)


def test_the_cohort_bootstrap_matches_refits_of_whole_fleets():
    problem = fleets.design(300, order=2).simulate(fleets.TRUTH)
    slow = pd.DataFrame([problem.simulate(seed=seed).estimate() for seed in range(100)])
    fast = problem.fit("direct", draws=1000).draws().params
    normal = problem.fit("calibration_normal").draws().params
    for name in slow:
        assert stats.ks_2samp(slow[name], fast[name]).pvalue > 0.003, name
        assert normal[name].std() == pytest.approx(fast[name].std(), rel=0.12)


def test_calibration_keeps_the_terms_that_selection_dropped_or_warns():
    fleet = next(
        f for seed in range(30) if (f := fleets.design(300).simulate(fleets.TRUTH, seed)).order < 4
    )
    assert "beta4" in fleet.fit("calibration", draws=200).draws().params
    with pytest.warns(bp.BayespredWarning, match="say little of the rate at late ages"):
        fleets.design(100).simulate(fleets.TRUTH).fit("calibration_normal")


def test_an_earlier_fleet_as_the_prior_is_like_pooling_the_two():
    options = {"length": 100, "rate": "power", "pooling": "pooled", "now": 120}
    sold = np.r_[np.zeros(300), np.full(300, 110.0)]
    both = bp.Warranty(sold, {"unit": [], "time": []}, **options).simulate(
        {"rate": 0.02, "beta": 0.8}
    )
    last, this = (
        bp.Warranty(both.sold[part], both.claims[both.claims.unit.isin(part)], **options)
        for part in (range(300), range(300, 600))
    )
    prior = this.prior_from(last.fit(), drift=0, widen=1)
    assert this.fit(prior=prior).predict().interval() == pytest.approx(
        both.fit().predict().interval(), abs=2
    )
    loose = this.fit(prior=this.prior_from(last.fit())).predict()
    assert both.fit().predict().std() < loose.std() < this.fit().predict().std()


def test_bayes_is_wide_but_sane_early():
    fit = fleets.design(100).simulate(fleets.TRUTH).fit()
    lower, upper = fit.predict(bp.Events(total=True)).interval()
    assert fit.backend == "importance"
    assert fleets.CLAIMS / 5 < lower < fleets.CLAIMS < upper < 8 * fleets.CLAIMS


@pytest.mark.compiles
def test_nuts_agrees_with_importance_sampling_early():
    fleet = fleets.design(100).simulate(fleets.TRUTH)
    fit = fleet.fit(chains=2, tune=300, draws=1500)
    assert fit.diagnostics["divergences"] == 0
    chains, weighted = fit.predict(), fleet.fit().predict()
    y = weighted.ppf([0.05, 0.5, 0.95])
    errors = np.hypot(chains._cdf_error(y), weighted._cdf_error(y))
    assert (np.abs(chains.cdf(y) - weighted.cdf(y)) < 4 * errors).all()


@pytest.mark.slow
def test_nuts_agrees_with_quadrature_under_a_carried_prior_and_drop_out():
    problem = small(rate="power", covered={100: 0.5})
    prior = problem.prior_from(problem.fit())
    sampled, exact = (problem.fit(prior=prior, backend=b).predict() for b in ("pymc", "quadrature"))
    y = exact.ppf([0.05, 0.5, 0.95])
    assert (np.abs(sampled.cdf(y) - exact.cdf(y)) < 4 * sampled._cdf_error(y)).all()


def test_the_command_line_reads_sales_and_claims(cli, tmp_path):
    common = ["--now", "2025-10-28", "--length", 365, "--method", "plugin", "--json"]
    found = cli(
        "predict", SALES_FILE, "--claims", CLAIMS_FILE, "--total", "--covered", "365:0.5", *common
    ).json
    expected = dated(covered={365: 0.5}).fit("plugin").predict(bp.Events(total=True)).interval()
    assert (found["lower"], found["upper"]) == expected
    (tmp_path / "claims.csv").write_text("unit,date\nU001,2025-10-20\nZ9,2025-10-21\n")
    run = cli("predict", SALES_FILE, "--claims", tmp_path / "claims.csv", *common)
    assert (run.status, "'Z9' in line 3" in run.err) == (2, True)
