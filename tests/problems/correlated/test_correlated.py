import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayespred as bp
from bayespred.covariance import ARMA, Groups, Neighbours, Spatial
from tests.problems.correlated.dense import AT, CASES, DATA, EDGES, XY
from tests.public_data import table


def check(fit, loglik, rel=2e-5, **printed):
    assert fit.loglik == pytest.approx(loglik, abs=5e-4)
    assert {name: fit.params[name] for name in printed} == pytest.approx(printed, rel=rel)


def test_lme4_dyestuff_and_sleepstudy():
    dye = bp.Correlated("yield_g ~ 1", table("dyestuff"), Groups("batch"))
    check(
        dye.mle(restricted=True),
        -319.65428 / 2,
        Intercept=1527.5,
        sigma=49.5101,
        group_sd=1764.05**0.5,
    )
    check(dye.mle(), -327.32706 / 2, group_sd=1388.33**0.5)
    sleep = bp.Correlated("reaction_ms ~ days", table("sleepstudy"), Groups("subject", "days"))
    spreads = {"group_sd": 612.10**0.5, "slope_sd": 35.07**0.5, "sigma": 654.94**0.5}
    check(
        sleep.mle(restricted=True), -1743.628 / 2, 1e-4, Intercept=251.405, days=10.467, **spreads
    )
    check(sleep.mle(), -1751.939 / 2)
    assert round(sleep.mle(restricted=True).params["correlation"], 2) == 0.07


def test_meuse_and_columbus():
    river = bp.Correlated("log(zinc) ~ sqrt(dist)", table("meuse"), Spatial(["x", "y"]))
    check(
        river.mle(),
        -74.92047,
        Intercept=6.98481,
        partial_sill=0.143261,
        range=169.799,
        nugget=0.045246,
    )
    check(
        river.mle(restricted=True), -77.17211, partial_sill=0.149026, range=192.514, nugget=0.048712
    )
    level = bp.Correlated("log(zinc) ~ 1", table("meuse"), Spatial(["x", "y"]))
    check(level.mle(), -99.12878, 1e-4, Intercept=6.6364, partial_sill=1.84992, range=2144.9)
    with pytest.warns(bp.BayespredWarning, match="no finite maximum"):
        assert level.mle(restricted=True).loglik == pytest.approx(-97.764, abs=2e-3)
    crime = bp.Correlated(
        "crime ~ inc + hoval", table("columbus"), Neighbours("id", table("columbus_edges"))
    )
    check(
        crime.mle(), -183.41902, Intercept=56.04691, inc=-1.028082, rho=0.161110, sigma=92.6423**0.5
    )


@pytest.mark.filterwarnings("ignore::UserWarning:statsmodels")
@pytest.mark.parametrize(
    ("name", "p", "q", "trend"),
    [
        ("lake_huron", 2, 0, True),
        ("lake_huron", 1, 1, False),
        ("lh", 3, 0, False),
        ("lh", 1, 1, False),
        ("lh", 0, 2, False),
        ("gaps", 1, 1, True),
    ],
)
def test_statsmodels_arima(name, p, q, trend):
    arima = pytest.importorskip("statsmodels.tsa.arima.model")
    if name == "gaps":
        y = np.convolve(np.random.default_rng(0).normal(size=80), [1, 0.9, 0.5, 0.2], "valid")
        y[[0, 20, 21, 76]] = np.nan
    else:
        y = table(name).iloc[:, 1].to_numpy()
    t = np.arange(y.size + 3) / y.size
    theirs = arima.ARIMA(y, t[:-3] if trend else None, (p, 0, q)).fit()
    problem = bp.Correlated("y ~ t" if trend else "y ~ 1", {"y": y, "t": t[:-3]}, ARMA(p, q))
    ours = problem.mle()
    names = [
        *problem.columns,
        *(f"phi{k + 1}" for k in range(p)),
        *(f"theta{k + 1}" for k in range(q)),
    ]
    values = [*(ours.params[name] for name in names), ours.params["sigma"] ** 2]
    assert -1e-6 < ours.loglik - theirs.llf < 1e-4
    np.testing.assert_allclose(values, theirs.params, atol=3e-3)
    limits = theirs.get_forecast(3, exog=t[-3:] if trend else None).conf_int(alpha=0.1)
    found = problem.fit("plugin").forecast(bp.Ahead(at=pd.DataFrame({"t": t[-3:]})), [1, 2, 3], 0.9)
    np.testing.assert_allclose(found[["lower", "upper"]], limits, atol=3e-3)


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("groups", [np.linspace(-7, 7, 80)]),
        ("exponential", [np.linspace(-7, 7, 36), np.linspace(-12, 8, 36)]),
    ],
)
def test_bayes_against_a_dense_sum(name, axes):
    case, logs, cdfs = CASES[name], [], []
    freedom, ends = case.seen.size - 2, case.problem().fit().predict(bp.Next(at=AT)).interval(0.9)
    for w in np.reshape(np.meshgrid(*axes), (len(axes), -1)).T:
        theta = dict(zip(case.theta, np.exp(w), strict=True))
        mean, left, squares, volume = case.given(theta)
        logs.append(case.log_reference(theta) + w.sum() - (volume + freedom * np.log(squares)) / 2)
        cdfs.append(
            special.stdtr(
                freedom, (np.array(ends) - mean) / np.sqrt(np.diag(left) * squares / freedom)
            )
        )
    np.testing.assert_allclose(
        np.tensordot(special.softmax(logs), cdfs, 1).T, [[0.05, 0.95]] * 3, atol=3e-4
    )


def test_stated_priors_against_a_dense_sum():
    case, spread, slope = CASES["groups"], stats.lognorm(0.5, scale=0.4), stats.norm(0.8, 0.1)
    x, new, logs, cdfs = case.design[case.seen], case.design[-1], [], []
    upper = (
        case.problem()
        .fit(prior={"group_sd": spread, "x": slope})
        .predict(bp.Next(at=AT[-1:]))
        .upper(0.9)
    )
    same = case.old({"group_ratio": 1}) - np.eye(len(x))
    for between in np.geomspace(0.05, 4, 30):
        for sigma in np.geomspace(0.3, 2, 30):
            # A wide normal stands for the flat intercept.
            prior = np.diag([1e6, 0.1**2])
            inverse = np.linalg.inv(sigma**2 * np.eye(len(x)) + between**2 * same + x @ prior @ x.T)
            residual, cross = case.y - 0.8 * x[:, 1], x @ prior @ new
            logs.append(
                (np.linalg.slogdet(inverse)[1] - residual @ inverse @ residual) / 2
                + np.log(between * spread.pdf(between))
            )
            variance = sigma**2 + between**2 + new @ prior @ new - cross @ inverse @ cross
            cdfs.append(
                special.ndtr(
                    (upper - 0.8 * new[1] - cross @ inverse @ residual) / np.sqrt(variance)
                )
            )
    # The cdf varies by about 0.06 between draws, of which some 3,000 are effective.
    assert special.softmax(logs) @ cdfs == pytest.approx(0.9, abs=0.004)


def test_draws_and_calibration_are_students_t_where_theta_cannot_matter():
    case = CASES["groups"]
    fit, ordinary = (
        case.problem().fit(prior={"group_ratio": 0}),
        bp.Regression("y ~ x", DATA, "normal").fit(),
    )
    for name in ("x", "sigma"):
        exact = ordinary.credible(name, 0.9)
        # A 5% point of 4,000 draws has a standard error of 1% of the interval's width.
        assert fit.credible(name, 0.9) == pytest.approx(exact, abs=0.04 * np.diff(exact)[0])
    # With equal groups and a large spread between them, a new group's value has a t pivot.
    means, rng = np.array([0.0, 30, 55, 70, 110, 160]), np.random.default_rng(0)
    data = {"g": np.arange(30) // 5, "y": np.repeat(means, 5) + rng.normal(0, 0.01, 30)}
    exact = stats.t(5, means.mean(), means.std(ddof=1) * np.sqrt(7 / 6))
    for method, allowed in (("bayes", 1e-4), ("calibration", 0.008)):
        found = bp.Correlated("y ~ 1", data, Groups("g")).fit(method).predict()
        assert exact.cdf(found.interval(0.9)) == pytest.approx([0.05, 0.95], abs=allowed)


def test_units_and_origins_do_not_matter():
    moved = DATA.assign(
        y=DATA.y * 1e-6 + 5,
        x=DATA.x * 1e4 + 1e8,
        east=DATA.east * 1e5 + 4e6,
        north=DATA.north * 1e5,
    )
    at = {"g": "a", "x": 2.0, "east": 0.5, "north": 0.5}
    there = {"g": "a", "x": 1.0002e8, "east": 4.05e6, "north": 5e4}
    for covariance, method in ((Spatial(XY), "bayes"), (Groups("g", "x"), "plugin")):
        plain = (
            bp.Correlated("y ~ x", DATA, covariance).fit(method).predict(bp.Next(at=at)).interval()
        )
        other = (
            bp.Correlated("y ~ x", moved, covariance)
            .fit(method)
            .predict(bp.Next(at=there))
            .interval()
        )
        np.testing.assert_allclose((np.array(other) - 5) * 1e6, plain, atol=1e-3)


def test_a_variance_at_zero():
    problem = bp.Correlated("y ~ 1", {"g": list("aabbcc"), "y": [1, 5, 2, 4, 0, 6.1]}, Groups("g"))
    with pytest.warns(bp.BayespredWarning, match="estimated at zero"):
        assert problem.mle().params["group_sd"] == 0
    assert problem.mle().params["sigma"] == pytest.approx(problem.response.std())
    assert problem.fit().credible("group_sd").lower > 0


def test_a_series_near_a_unit_root():
    y = np.cumsum(np.random.default_rng(0).normal(1, 0.3, 60))
    problem = bp.Correlated("y ~ 1", {"y": y}, ARMA(1, 0))
    assert problem.fit().predict().median() == pytest.approx(y[-1], abs=0.5)
    with pytest.warns(bp.BayespredWarning, match="unit root"):
        ours = problem.mle()
    with pytest.warns(bp.BayespredWarning, match="largest root"):
        assert ours.loglik == pytest.approx(bp.Autoregression(y).mle().loglik, abs=1e-6)


def test_labels_match_whatever_their_type_and_others_are_new():
    fit = bp.Correlated("y ~ 1", DATA.assign(g=DATA.g.map(ord)), Groups("g")).fit()
    ends = [fit.predict(bp.Next(at={"g": label})).interval() for label in (97, "97", 97.0, "other")]
    assert ends[0] == ends[1] == ends[2] != ends[3] == fit.predict().interval()
    assert (
        fit.predict(bp.Mean(4)).interval() == fit.predict(bp.Mean(at={"g": ["new"] * 4})).interval()
    )


def test_without_a_nugget_a_seen_site_is_known():
    fit = CASES["matern32"].problem().fit()
    assert fit.predict(bp.Next(at=DATA[:1])).interval() == pytest.approx([DATA.y[0]] * 2, abs=1e-3)


def made(covariance, data=DATA, formula="y ~ 1", dist="normal"):
    return bp.Correlated(formula, data, covariance, dist)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (
            lambda: made(Spatial(XY, nugget=False), DATA.iloc[[0, 1, 2, 3, 4, 1]]),
            "row 6.*same site",
        ),
        (lambda: made(Spatial("y"), {"y": np.arange(2001)}), "up to 2,000 rows"),
        (lambda: made(Groups("g"), DATA.assign(g=1)), "single group"),
        (lambda: made(Groups("id")), "cannot tell the spread"),
        (lambda: made(Groups("g"), formula="y ~ g"), "cannot tell the spread"),
        (lambda: made(Groups("lot")), "no column 'lot'"),
        (lambda: made(Groups("g"), DATA.assign(y=DATA.y.shift())), "missing.*row 1"),
        (lambda: made(Groups("g"), DATA.assign(y=2.0)), "fits every value"),
        (lambda: made(Groups("g"), DATA.assign(y=DATA.y - 3), dist="lognormal"), "positive"),
        (
            lambda: made(Neighbours("id", EDGES), DATA.assign(id=DATA.id + 50)),
            "edges does not have",
        ),
        (
            lambda: made(Neighbours("id", EDGES)).fit().predict(bp.Next(at={"id": 99})),
            "edges does not have",
        ),
        (
            lambda: made(Neighbours("id", EDGES)).fit().predict(bp.Next(at=DATA[:1])),
            "have its value",
        ),
        (lambda: made(ARMA(1), formula="y ~ x").fit().predict(), "needs a value of x"),
        (
            lambda: made(ARMA(2)).simulate({"Intercept": 0, "sigma": 1, "phi1": 0.9, "phi2": 0.5}),
            "stationary",
        ),
        (lambda: made(Groups("g")).fit().predict(bp.Next(5)), "cannot predict"),
        (lambda: made(Groups("g")).fit().predict(bp.Ahead(2)), "for a series"),
        (lambda: made(Groups("g")).fit(prior={"range": 1}), "priors on some of"),
        (lambda: bp.Regression("y ~ x", DATA, "normal").fit().predict(bp.Mean(at=DATA)), "Give m"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(bp.DataError, match=message):
        attempt()


def test_a_truth_may_be_stated_as_lme4_prints_it():
    problem = CASES["slopes"].problem()
    quoted = {
        "Intercept": 0,
        "x": 1,
        "sigma": 2,
        "group_sd": 3,
        "slope_sd": 0.5,
        "correlation": -0.3,
    }
    params = problem.read_truth(quoted)
    z, psi = np.c_[np.ones(6), DATA.x[:6]], [[9, -0.45], [-0.45, 0.25]]
    ours = 4 * CASES["slopes"].old({name: params[name] for name in problem.errors.domains})[:6, :6]
    np.testing.assert_allclose(ours, z @ psi @ z.T + 4 * np.eye(6))


@pytest.mark.parametrize("method", ["bayes", "calibration", "direct", "plugin"])
def test_many_rows_agree_with_one_and_pickle(method):
    fit = CASES["groups"].problem("lognormal").fit(method, draws=300)
    fit, rows = pickle.loads(pickle.dumps((fit, fit.predict(bp.Next(at=AT)))))
    alone = fit.predict(bp.Next(at=AT[:1]))
    np.testing.assert_allclose(rows.to_frame(0.9).iloc[0], alone.ppf([0.05, 0.5, 0.95]), rtol=1e-5)
    # Two equal rows in different new groups have a mean that is less spread than either.
    pair = fit.predict(bp.Mean(at={"g": ["p", "q"], "x": [AT.x.iloc[-1]] * 2}))
    assert (
        0.6 < np.diff(np.log(pair.interval(0.9))) / np.diff(np.log(rows[-1].interval(0.9))) < 0.95
    )


def test_plots_show_the_predictions():
    fit = made(Groups("g")).fit()
    ax = bp.plots.by_group(fit, 0.9)
    np.testing.assert_allclose(ax.lines[-4].get_xdata(), fit.predict().interval(0.9), atol=1e-4)
    fit = made(Spatial(XY)).fit()
    shown = bp.plots.prediction_map(fit, AT, show="width").collections[0].get_array()
    np.testing.assert_allclose(shown, np.diff(fit.predict(bp.Next(at=AT)).interval(), axis=0)[0])
    fit = made(ARMA(1)).fit()
    assert bp.plots.fan(fit, 4).lines[0].get_ydata()[-1] == pytest.approx(
        fit.predict(bp.Ahead(4)).median()
    )
    with pytest.raises(bp.DataError, match="Groups"):
        bp.plots.by_group(fit)
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "covariance", "target"),
    [
        ("--groups g --at x=2", Groups("g"), bp.Next(at={"x": 2})),
        ("--groups g --at x=2,g=b --mean --m 3", Groups("g"), bp.Mean(3, at={"x": 2, "g": "b"})),
        (
            "--sites east,north --kernel matern32 --at-file new.csv --mean",
            Spatial(XY, "matern32"),
            bp.Mean(at=AT),
        ),
        ("--edges edges.csv --at-file new.csv", Neighbours("id", EDGES), bp.Next(at=AT)),
        ("--arma 1,0 --steps 2 --at x=2", ARMA(1), bp.Ahead(2, at={"x": 2})),
    ],
)
def test_the_command_line(options, covariance, target, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, frame in {
        "data": DATA,
        "new": AT,
        "edges": pd.DataFrame(EDGES, columns=["a", "b"]),
    }.items():
        frame.to_csv(f"{name}.csv", index=False)
    printed = cli("predict", "data.csv", "--formula", "y ~ x", "--json", *options.split()).json
    lower = [row["lower"] for row in printed["rows"]] if "rows" in printed else printed["lower"]
    np.testing.assert_allclose(
        lower, made(covariance, formula="y ~ x").fit().predict(target).interval().lower, rtol=1e-5
    )
