import json

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayespred as bp

X, N = np.array([1, 0, 7, 2, 12, 3, 0, 5]), np.array([40, 25, 60, 50, 55, 30, 45, 70])
LOTS = bp.Binomial.from_groups(X, N)


def test_the_estimate_matches_scipy():
    best = optimize.minimize(lambda u: -stats.betabinom.logpmf(X, N, *np.exp(u)).sum(), [0, 2])
    mle = LOTS.mle()
    assert mle.loglik == pytest.approx(-best.fun, abs=1e-6)
    np.testing.assert_allclose([mle.params["a"], mle.params["b"]], np.exp(best.x), rtol=1e-3)
    plugin, y = LOTS.fit("plugin").predict(bp.Count(30)), np.arange(31)
    known = stats.betabinom(30, mle.params["a"], mle.params["b"])
    np.testing.assert_allclose(plugin.cdf(y), known.cdf(y), atol=1e-9)
    assert plugin.var() == pytest.approx(known.var())
    law = LOTS.law(bp.Count(30), {k: np.array([v]) for k, v in LOTS.estimate().items()})
    np.testing.assert_allclose(
        special.expit(law.log_odds(y[:9], 0.25)), known.cdf(y[:9]) - 0.75 * known.pmf(y[:9])
    )


def test_the_predictive_matches_a_grid():
    middle = (np.arange(150) + 0.5) / 150
    p, rho = (v.ravel() for v in np.meshgrid(np.sin(middle * np.pi / 2) ** 2, middle**2))
    a, b = p * (1 / rho - 1), (1 - p) * (1 / rho - 1)
    weights = special.softmax(stats.betabinom.logpmf(X[:, None], N[:, None], a, b).sum(axis=0))
    y = np.arange(15)
    expected = stats.betabinom.pmf(y[:, None], 30, a, b) @ weights
    np.testing.assert_allclose(LOTS.fit().predict(bp.Count(30)).pmf(y), expected, atol=1e-4)


def test_boundaries():
    assert bp.Binomial.from_groups([5, 5, 5, 5], 50).mle().params["rho"] == 0
    none = bp.Binomial.from_groups([0, 0, 0, 0], 50)
    assert none.fit().predict(bp.Count(50)).median() == 0
    with pytest.raises(bp.InferenceError, match="both successes and failures"):
        none.mle()
    for successes, trials in [([1], [5]), ([1, 0], [1, 1]), ([6, 1], 5), ([1, 2], [5, 5, 5])]:
        with pytest.raises(bp.DataError):
            bp.Binomial.from_groups(successes, trials)


def test_studies_and_the_command(cli, tmp_path):
    table = bp.compare(LOTS, bp.Count(200), level=0.9, draws=500)
    assert table.loc["plugin", "upper"] < table.loc[["bayes", "calibration"], "upper"].min()
    assert list(bp.sensitivity(LOTS).index) == ["uniform_sd", "flat"]
    LOTS.to_frame().to_csv(tmp_path / "lots.csv", index=False)
    run = cli(
        "predict",
        str(tmp_path / "lots.csv"),
        "--by-group",
        "--size",
        "200",
        "--level",
        "0.9",
        "--json",
    )
    assert json.loads(run.out)["upper"] == table.loc["bayes", "upper"]
