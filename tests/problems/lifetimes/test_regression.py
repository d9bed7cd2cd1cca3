import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import special, stats

import bayespred as bp
from bayespred.cli.formula import confine
from tests.public_data import ROOT, table

FILE = ROOT / "examples" / "simulated_accelerated_test.csv"
TEST = pd.read_csv(FILE)
ARRHENIUS, AT = "hours ~ arrhenius(celsius)", {"celsius": 95}


def accelerated(dist="lognormal", data=TEST, formula=ARRHENIUS):
    return bp.Regression(formula, data, dist, failed="status", count="count")


def wide(n=16):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    return frame.assign(kind=np.resize(["p", "q", "r"], n), y=frame.a + rng.normal(size=n))


def test_motor_insulation_matches_survival():
    hot = table("motor_insulation").query("temp > 150")
    motors = bp.Regression("time ~ I(1000/(273.2 + temp))", hot, "lognormal", failed="status")
    mle = motors.mle()
    assert list(mle.params.values()) == pytest.approx([-10.471, 8.322, 0.604], abs=5e-4)
    assert mle.loglik == pytest.approx(-145.9, abs=0.05)
    with pytest.warns(bp.BayespredWarning, match="extrapolation: temp = 130"):
        life = motors.fit("plugin").predict(bp.Next(at={"temp": 130}))
    assert life.ppf([0.1, 0.5, 0.9]) == pytest.approx([12033.185, 26095.677, 56592.20], rel=1e-5)


def test_capacitors_match_survival():
    mle = bp.Regression(
        "time ~ temperature + voltage", table("capacitors"), "weibull", failed="status"
    ).mle()
    expected = [13.40701688, -0.02890466, -0.00591082, 0.3638092]
    assert list(mle.params.values())[:4] == pytest.approx(expected, rel=1e-6)
    assert mle.loglik == pytest.approx(-244.2, abs=0.05)


def test_device_a_matches_smrd():
    lives = (
        accelerated(data=table("device_a")).fit("plugin").predict(bp.Next(at={"celsius": [10, 60]}))
    )
    assert lives[0].ppf([0.1, 0.5, 0.9]) == pytest.approx([60536, 211953, 742108], rel=1e-5)
    assert lives[1].ppf([0.1, 0.5]) == pytest.approx([1272.77, 4456.33], rel=1e-5)


@pytest.mark.parametrize(
    "prior",
    [None, {"arrhenius(celsius)": stats.uniform(0.6, 0.2), "sigma": stats.lognorm(0.2, scale=0.5)}],
)
def test_bayes_matches_a_dense_grid(prior):
    cold = 11604.518 / (np.append(TEST.celsius, 95) + 273.15)
    cold -= cold[:-1].mean()
    slopes = np.linspace(0.6, 0.8, 61)[1::2] if prior else np.linspace(0.2, 1.0, 31)
    centre, slope, sigma = np.meshgrid(
        np.linspace(6.5, 7.8, 31), slopes, np.geomspace(0.28, 1.1, 25)
    )
    z = (np.log(TEST.hours.to_numpy()) - centre[..., None] - slope[..., None] * cold[:-1]) / sigma[
        ..., None
    ]
    logs = (
        np.where(TEST.status, -z * z / 2 - np.log(sigma)[..., None], special.log_ndtr(-z))
        @ TEST["count"].to_numpy()
    )
    running = np.average(1 - TEST.status, weights=TEST["count"])
    log_prior = prior["sigma"].logpdf(sigma) if prior else -(1 + running) * np.log(sigma)
    weights = special.softmax(logs + log_prior + np.log(sigma))
    limits = accelerated().fit(prior=prior).predict(bp.Next(at=AT)).interval(0.9)
    found = [
        (weights * special.ndtr((np.log(y) - centre - slope * cold[-1]) / sigma)).sum()
        for y in limits
    ]
    assert found == pytest.approx([0.05, 0.95], abs=2e-4)


def test_complete_normal_data_give_the_textbook_limits_in_any_dimension():
    frame, at = wide(), {"a": 0.3, "b": 0.0, "c": 0.1, "kind": "q"}
    problem = bp.Regression("y ~ a + b + c + kind", frame, "normal")
    design = np.column_stack(
        [np.ones(16), frame[["a", "b", "c"]], frame.kind == "q", frame.kind == "r"]
    )
    row, (beta, squares, *_) = np.array([1, 0.3, 0, 0.1, 1, 0]), np.linalg.lstsq(design, frame.y)
    inverse, s = np.linalg.inv(design.T @ design), np.sqrt(squares[0] / 10)
    exact, fit = stats.t(10, row @ beta, s * np.sqrt(1 + row @ inverse @ row)), problem.fit()
    assert (problem.design == design).all() and (problem.design_row(at) == row).all()
    assert fit.backend == "exact"
    assert fit.predict(bp.Next(at=at)).interval() == pytest.approx(exact.interval(0.95))
    assert fit.credible("a") == pytest.approx(
        stats.t.interval(0.95, 10, beta[1], s * np.sqrt(inverse[1, 1]))
    )
    assert fit.predict(bp.Next(age=-1e3, at=at)).interval() == pytest.approx(
        exact.interval(0.95), rel=1e-4
    )
    for method in ("gpq", "calibration"):
        life = problem.fit(method).predict(bp.Next(at=at))
        assert life.guarantee == "exact"
        assert exact.cdf(life.interval(0.9)) == pytest.approx(
            [0.05, 0.95], abs=4 * 0.07 / np.sqrt(10_000)
        )


def test_type_ii_cells_are_covered_exactly():
    data = {
        "x": [0, 0, 0, 1, 1, 1, 1],
        "t": [2, 3, 3, 1, 1.5, 2.5, 2.5],
        "f": [1, 1, 0, 1, 1, 1, 0],
        "n": [1, 1, 4, 1, 1, 1, 2],
    }
    problem = bp.Regression("t ~ x", data, "weibull", failed="f", count="n", censoring="failure")
    again = problem.simulate(seed=1)
    assert (again.count[again.failed].sum(), again.count.sum()) == (5, 11)
    target = bp.Next(at={"x": 0.5})
    assert problem.fit("gpq", draws=100).predict(target).guarantee == "exact"
    found = bp.coverage(problem, target, ["gpq", "plugin"], level=0.9, reps=150, draws=200)
    assert found.verdict.tolist() == ["holds", "under"]


def test_each_stress_keeps_its_own_stopping_time():
    stop = TEST.celsius.map({85: 3000, 105: 1500, 125: 500})
    early = TEST.assign(
        status=TEST.status * (TEST.hours <= stop), hours=np.minimum(TEST.hours, stop)
    )
    again = accelerated(data=early, formula="hours ~ celsius").simulate(seed=2)
    stops = pd.Series(again.design[:, 1]).map({85: 3000, 105: 1500, 125: 500}).to_numpy()
    assert again.response[~again.failed] == pytest.approx(stops[~again.failed])
    assert (again.response[again.failed] < stops[again.failed]).all() and again.count.sum() == 75


def test_failures_are_counted_at_each_survivors_own_stress():
    problem, running = accelerated(), TEST.query("status == 0")
    intercept, energy, sigma = problem.mle().params.values()
    law = stats.lognorm(
        sigma, scale=np.exp(intercept + energy * 11604.518 / (running.celsius + 273.15))
    )
    expected = running["count"] @ (1 - law.sf(running.hours + 800) / law.sf(running.hours))
    assert problem.fit("plugin").predict(bp.Failures(800)).mean() == pytest.approx(expected)
    methods = [name for name in problem.methods if name not in ("expansion", "conformal")]
    found = bp.compare(problem, bp.Failures(800), methods, draws=500)
    assert (
        (found.lower < expected).all()
        and (found.upper > expected).all()
        and np.ptp(found.upper) <= 3
    )


def test_a_frame_gives_a_prediction_for_each_row():
    fit, rows = (
        accelerated().fit("plugin"),
        pd.DataFrame({"celsius": [90, 120]}, index=["warm", "hot"]),
    )
    lives = fit.predict(bp.Next(at=rows))
    assert lives.interval().upper[1] == fit.predict(bp.Next(at=rows.loc["hot"])).interval().upper
    assert lives.to_frame().loc["warm", "median"] == fit.predict(bp.Next(at=rows[:1])).median()
    with pytest.raises(bp.DataError, match="one row"):
        bp.coverage(accelerated(), bp.Next(at=rows), ["plugin"], reps=2)


def test_a_percentile_at_given_covariates_is_a_tolerance_bound():
    fit = accelerated().fit("gpq", draws=1000)
    assert fit.credible("B10", 0.9, at=AT).lower == pytest.approx(
        fit.tolerance(0.9, 0.95, "lower", at=AT).lower
    )


def test_the_form_of_the_data_does_not_matter():
    def limits(data, unit=1.0, **columns):
        problem = pickle.loads(
            pickle.dumps(bp.Regression(ARRHENIUS, data, "weibull", failed="status", **columns))
        )
        fits = (problem.fit(method, draws=200) for method in ("bayes", "calibration", "lr"))
        return np.array([fit.predict(bp.Next(at=AT)).interval(0.9) for fit in fits]) / unit

    expected = limits(TEST, count="count")
    repeated = TEST.loc[TEST.index.repeat(TEST["count"])].sample(frac=1, random_state=0)
    assert limits(repeated.convert_dtypes()) == pytest.approx(expected)
    assert limits(pl.DataFrame(TEST.to_dict("list")), count="count") == pytest.approx(expected)
    assert limits(TEST.assign(hours=TEST.hours * 1e12), 1e12, count="count") == pytest.approx(
        expected, rel=1e-4
    )


def test_a_combination_that_the_data_lack_is_an_extrapolation():
    frame = wide().assign(b=lambda f: f.a + f.b / 10)
    fit = bp.Regression("y ~ a + b", frame, "normal").fit()
    with pytest.warns(bp.BayespredWarning, match="no combination"):
        fit.predict(bp.Next(at={"a": 0.8, "b": -0.8}))


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("y ~ a + b + c", {"c": lambda f: f.a - 2 * f.b}, "c is collinear with a, b"),
        ("y ~ a", {"a": lambda f: f.a.where(f.index != 4)}, r"'a' is missing \(NaN\) in row 5"),
        ("y ~ log(a)", {}, r"log\(a\) is missing"),
        ("y ~ d", {}, "columns are: a, b, c, kind, y"),
        ("kind ~ a", {}, "one column of numbers"),
        ("a + b", {}, "must read like"),
        ("y ~ a +", {}, "Cannot use the formula"),
    ],
)
def test_bad_data_and_formulas_are_named(formula, change, message):
    with pytest.raises(bp.DataError, match=message):
        bp.Regression(formula, wide().assign(**change), "normal")


@pytest.mark.parametrize(
    ("at", "message"),
    [
        (None, "needs a value of a, kind"),
        ({"a": 0, "kind": "z"}, "does not occur"),
        ({"a": "x", "kind": "p"}, "finite number"),
    ],
)
def test_bad_covariates_are_named(at, message):
    with pytest.raises(bp.DataError, match=message):
        bp.Regression("y ~ a + kind", wide(), "normal").fit().predict(bp.Next(at=at))


def test_failures_at_one_stress_need_a_belief_about_the_slope():
    hot = TEST.assign(
        status=TEST.status * (TEST.celsius == 125), hours=TEST.hours.where(TEST.celsius == 125, 1.0)
    )
    with pytest.raises(bp.InferenceError, match=r"too few settings.*prior on arrhenius\(celsius\)"):
        accelerated(data=hot).fit()
    fit = accelerated(data=hot).fit(prior={"arrhenius(celsius)": bp.priors.between(0.5, 0.9)})
    assert fit.credible("arrhenius(celsius)") == pytest.approx((0.5, 0.9), abs=0.005)


def test_a_perfect_line_has_no_spread_to_estimate():
    with pytest.raises(bp.InferenceError, match="exactly on the regression line"):
        bp.Regression("y ~ x", {"x": [1, 2, 3, 4], "y": [0.1, 0.2, 0.3, 0.4]}, "normal").fit()


@pytest.mark.parametrize(
    "prior",
    [
        None,
        pytest.param(
            {"shape": bp.priors.between(1, 3), "Intercept": stats.norm(-10, 3)},
            marks=pytest.mark.slow,
        ),
    ],
)
@pytest.mark.xdist_group("pymc")
@pytest.mark.compiles
def test_nuts_agrees_with_quadrature(prior):
    problem, target = (
        accelerated("weibull", formula="hours ~ I(1000 / (celsius + 273))"),
        bp.Next(at=AT),
    )
    with bp.errors.collecting_warnings():
        fit = problem.fit(prior=prior, backend="pymc", chains=2, draws=400, tune=200)
    gaps = np.subtract(
        fit.predict(target).interval(), problem.fit(prior=prior).predict(target).interval()
    )
    assert (np.abs(gaps) < 4 * np.array(fit.predict(target).mc_error())).all()
    assert fit.to_arviz().log_likelihood["observed"].shape == (2, 400, 75)


def test_the_command_line_matches_names_in_any_case(cli, tmp_path):
    path = tmp_path / "test.csv"
    TEST.rename(columns={"celsius": "Oven Temp (C)", "hours": "Hours"}).to_csv(path, index=False)
    found = cli("predict", path, "--formula", "HOURS ~ Arrhenius(`oven temp (C)`)", "--at", "Oven Temp (C)=95",
                "--dist", "lognormal", "--m", 5, "--at-least", 4, "--json").json  # fmt: skip
    expected = accelerated().fit().predict(bp.AtLeast(4, 5, at=AT)).interval()
    assert (found["lower"], found["upper"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "term",
    ["open(celsius)", "print(celsius)", "celsius.real", "np.load(celsius)", "np", "I('text')", "{celsius}",
     "celsius[0]", "I(lambda: 1)", "log(celsius)(1)", "`celsius`(1)", "I(9**9**9)", "poly(celsius, 99)",
     "I(celsius**celsius)", "__name__"],
)  # fmt: skip
def test_a_command_line_formula_reaches_only_columns_and_listed_transforms(term, cli, monkeypatch):
    monkeypatch.setattr("bayespred.cli.loaders.regression.Regression", None)
    run = cli("predict", FILE, "--formula", f"hours ~ {term}", "--at", "celsius=95")
    assert run.status == 2 and "formula" in run.err


def test_a_header_never_reaches_formulaic():
    text, used = confine("y ~ log(`f(1) + g`) + Scale + I(x^2)", ["y", "f(1) + g", "scale", "x"])
    assert text == "y ~ log(f_1_g) + scale_ + I(x**2)"
    assert used == {"y": "y", "f_1_g": "f(1) + g", "scale_": "scale", "x": "x"}


@pytest.mark.parametrize(
    ("options", "message"),
    [([], "--at celsius="), (["--at", "volts=3"], "covariates are: celsius"),
     (["--at", "celsius=hot"], "needs a number"),
     (["--at", "celsius=95", "--within", 5], "drop --at"), (["--at", "celsius=95", "--mean"], "give --m"),
     (["--at", "celsius=95", "--content", 0.9, "--m", 3], "choose one")],
)  # fmt: skip
def test_command_line_mistakes_are_explained(options, message, cli):
    run = cli("predict", FILE, "--formula", ARRHENIUS, *options)
    assert run.status == 2 and message in run.err


def test_a_number_used_as_a_category_must_be_one_of_the_datas():
    with pytest.raises(bp.DataError, match="category that the data do not have"):
        accelerated(formula="hours ~ C(celsius)").fit("plugin").predict(bp.Next(at=AT))


def test_a_replicate_in_which_every_unit_failed_has_no_failures_to_come():
    problem = accelerated()
    spent = problem.simulate(problem.mle().params | {"Intercept": -30})
    assert spent.fit("plugin").predict(bp.Failures(100)).interval() == (0, 0)
