import numpy as np
import pytest
from scipy import special, stats

import bayespred as bp
from tests import samples

X = samples.LIVES[::3]
STUDENT = stats.t(X.size - 1, X.mean(), X.std(ddof=1) * np.sqrt(1 + 1 / X.size))


def normal_problem(data=X):
    return bp.Custom(
        data,
        simulate=lambda params, rng: rng.normal(params["mu"], params["sigma"], X.size),
        estimate=lambda x: {"mu": x.mean(), "sigma": x.std()},
        cdf=lambda y, params, x: special.ndtr((y - params["mu"]) / params["sigma"]),
    )


def assert_within_error(predictive, expected):
    assert (
        np.abs(np.subtract(predictive.interval(0.9), expected))
        < 4 * np.array(predictive.mc_error(0.9))
    ).all()


@pytest.mark.xdist_group("pymc")
def test_draws_from_arviz_under_either_parameterization():
    sample = samples.fleet()
    data, target = sample.fit().to_arviz(), bp.Failures(500)
    own = bp.from_draws(sample, data)
    assert_within_error(own.predict(), sample.fit().predict().interval(0.9))
    renamed = {
        "alpha": np.ravel(data.posterior["shape"]),
        "beta": np.ravel(data.posterior["scale"]),
    }
    other = bp.from_draws(sample, renamed, var_names={"shape": "alpha", "scale": "beta"})
    assert other.predict(target).cdf(range(20)) == pytest.approx(own.predict(target).cdf(range(20)))
    assert (own.predict().guarantee, own.predict().mean()) == ("none", np.inf)
    with pytest.raises(bp.DataError, match=r"alpha, beta.*var_names"):
        bp.from_draws(sample, renamed)


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({"mu": [1, 2], "sigma": [1, -1]}, "greater than 0"),
        ({"mu": [1, np.nan], "sigma": [1, 1]}, "row 2"),
        ([1, 2], "ArviZ"),
    ],
)
def test_bad_draws(draws, message):
    with pytest.raises(bp.DataError, match=message):
        bp.from_draws(samples.fleet(), draws)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e12])
def test_draws_and_a_cdf_give_students_t(scale):
    rng = np.random.default_rng(0)
    sigma = np.sqrt(X.size * X.var() / rng.chisquare(X.size - 1, 2000))
    draws = {"mu": scale * rng.normal(X.mean(), sigma / X.size**0.5), "sigma": scale * sigma}
    predictive = bp.from_cdf(draws, lambda y, d: special.ndtr((y - d["mu"]) / d["sigma"]))
    assert_within_error(predictive, scale * np.array(STUDENT.interval(0.9)))
    built_in = bp.from_draws(bp.Sample(X, "normal"), draws).predict()
    assert predictive.interval(0.9) == pytest.approx(built_in.interval(0.9), rel=1e-9)
    assert predictive.pdf(80 * scale) == pytest.approx(built_in.pdf(80 * scale), rel=1e-6)


def test_weighted_draws_and_a_count_cdf_give_the_negative_binomial():
    rates = np.linspace(0.01, 30, 3000)
    count = bp.from_cdf(
        {"rate": rates},
        lambda y, d: special.pdtr(y, d["rate"]),
        discrete=True,
        weights=stats.gamma.pdf(rates, 5),
    )
    assert count.cdf(range(15)) == pytest.approx(stats.nbinom.cdf(range(15), 5, 0.5), abs=1e-6)
    assert count.interval(0.9) == stats.nbinom.interval(0.9, 5, 0.5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_cdf_that_returns_nan_is_refused():
    with pytest.raises(bp.DataError, match="floor="):
        bp.from_cdf({"mu": [0.0, 1.0]}, lambda y, d: special.ndtr(np.log(y) - d["mu"])).median()


def test_custom_problem_gets_the_bootstrap_methods():
    problem = normal_problem()
    assert problem.methods == ("calibration", "direct", "plugin")
    assert_within_error(problem.fit().predict(), STUDENT.interval(0.9))
    assert problem.fit("plugin").predict().interval(0.9) == pytest.approx(
        stats.norm.interval(0.9, X.mean(), X.std())
    )
    assert_within_error(
        problem.fit("direct", draws=300).predict(),
        bp.Sample(X, "normal").fit("direct").predict().interval(0.9),
    )


def test_custom_problem_gets_coverage():
    table = bp.coverage(
        normal_problem(), None, ["calibration", "plugin"], level=0.9, reps=100, draws=60
    )
    plugin = 2 * stats.t.cdf(stats.norm.ppf(0.95) * np.sqrt(6 / 8), 6) - 1
    assert (abs(table.coverage - [0.9, plugin]) < 4 * table.se).all()


def test_custom_count_is_calibrated_like_the_built_in_one():
    problem = bp.Custom(
        40,
        simulate=lambda params, rng: rng.poisson(params["rate"]),
        estimate=lambda x: {"rate": x} if x else None,
        cdf=lambda y, params, x: special.pdtr(y, 3 * params["rate"]),
        discrete=True,
    )
    fleet = bp.Sample([1e-9, 1.0], "exponential", failed=[1, 0], count=[40, 10**6])
    expected = fleet.fit("calibration").predict(bp.Failures(3)).interval(0.9)
    # The error of each limit is about 1.2 with 1,000 resamples.
    assert problem.fit().predict().interval(0.9) == pytest.approx(expected, abs=5)


def test_draws_of_no_weight_do_not_move_a_credible_interval():
    data = bp.Sample([60, 80, 95, 130], "weibull")
    kept = bp.from_draws(data, {"shape": [2.0, 3.0], "scale": [90.0, 100.0]})
    padded = bp.from_draws(
        data, {"shape": [2.0, 3.0, 500.0], "scale": [90.0, 100.0, 1.0]}, weights=[1, 1, 0]
    )
    for name in ("shape", "scale"):
        assert padded.credible(name) == pytest.approx(kept.credible(name))
