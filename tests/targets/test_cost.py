import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests import samples
from tests.public_data import ROOT

FIT = samples.fleet().fit()
LARGE = bp.Sample([5.0, 10.0], "exponential", failed=[1, 0], count=[400, 2_000_000]).fit()


def test_a_fixed_cost_scales_the_count():
    count, total = FIT.predict(bp.Failures(500)), FIT.predict(bp.Cost(bp.Failures(500), 0.1))
    assert total.interval(0.9) == pytest.approx(0.1 * np.array(count.interval(0.9)))
    assert total.cdf(0.1 * np.arange(12)) == pytest.approx(count.cdf(np.arange(12)))
    assert total.chances(*total.interval(0.9)) == count.chances(*count.interval(0.9))
    assert (total.mean(), total.var()) == pytest.approx((0.1 * count.mean(), 0.01 * count.var()))
    assert total.guarantee == count.guarantee


@pytest.mark.parametrize(("fit", "within"), [(FIT, 100), (FIT, 1000), (LARGE, 1000)])
def test_gamma_costs_match_the_closed_form(fit, within):
    count = fit.predict(bp.Failures(within))
    total = fit.predict(bp.Cost(bp.Failures(within), stats.gamma(2, scale=150)))
    claims = np.arange(1, count.ppf(1 - 1e-9))
    for p in (0.5, 0.95, 0.999):
        expected = count.pmf(0) + count.pmf(claims) @ stats.gamma.cdf(
            total.ppf(p), 2 * claims, scale=150
        )
        assert expected == pytest.approx(p, abs=2e-5)
    assert total.cdf(0) == pytest.approx(count.pmf(0), abs=1e-12)
    assert total.mean() == pytest.approx(300 * count.mean())


def simulate(count, draw_costs, size=200_000):
    claims = count.rvs(size, seed=1)
    return np.bincount(np.repeat(np.arange(size), claims), draw_costs(claims.sum()), size)


def test_heavy_tailed_and_observed_costs_match_simulation():
    rng, count = np.random.default_rng(0), FIT.predict(bp.Failures(500))
    observed = rng.lognormal(5, 1, 800)
    for severity, draw in [
        (stats.pareto(1.5), lambda n: 1 + rng.pareto(1.5, n)),
        (observed, lambda n: rng.choice(observed, n)),
    ]:
        total, simulated = FIT.predict(bp.Cost(bp.Failures(500), severity)), simulate(count, draw)
        for p in (0.5, 0.99):
            assert (simulated <= total.upper(p)).mean() == pytest.approx(
                p, abs=4 * np.sqrt(p * (1 - p) / simulated.size)
            )


def test_few_observed_costs_warn_or_widen():
    costs, target = np.random.default_rng(0).gamma(2, 150, 60), bp.Failures(1000)
    with pytest.warns(bp.BayespredWarning, match="sampling_error"):
        narrow = LARGE.predict(bp.Cost(target, costs))
    wide = LARGE.predict(bp.Cost(target, costs, sampling_error=True))
    rng = np.random.default_rng(1)
    means = rng.dirichlet(np.ones(60), 20_000) @ costs
    expected = np.quantile(LARGE.predict(target).rvs(20_000) * means, 0.95)
    assert wide.upper(0.95) == pytest.approx(expected, rel=0.01)
    assert wide.upper(0.95) > 1.05 * narrow.upper(0.95)


def test_forecast_coverage_and_command_line(cli, tmp_path):
    target = bp.Cost(bp.Failures(500), 400)
    assert FIT.forecast(target, [500]).upper.item() == FIT.predict(target).interval().upper
    priced, counted = (
        bp.coverage(samples.fleet(), t, ["plugin"], reps=20) for t in (target, target.target)
    )
    assert priced.coverage.item() == counted.coverage.item()
    command = ("predict", ROOT / "examples" / "simulated_fleet.csv", "--within", 300, "--json")
    upper = cli(*command).json["upper"]
    assert cli(*command, "--cost", 400).json["upper"] == 400 * upper
    (tmp_path / "costs.csv").write_text("cost\n399\n401\n")
    assert cli(*command, "--costs", tmp_path / "costs.csv").json["upper"] == pytest.approx(
        400 * upper, rel=0.02
    )


@pytest.mark.parametrize(
    ("target", "severity", "message"),
    [
        (bp.Next(), 5, "not one"),
        (bp.Failures(1), -5, "greater than 0"),
        (bp.Failures(1), [3, -1], "row 2"),
        (bp.Failures(1), stats.norm(1), "not negative"),
    ],
)
def test_bad_costs(target, severity, message):
    with pytest.raises(bp.DataError, match=message):
        FIT.predict(bp.Cost(target, severity))


def test_a_count_with_a_very_long_tail():
    fit, target = bp.Recurrent.from_counts([1, 9, 4], [3, 4, 2]).fit(), bp.Events(3, new=1)
    count, total = fit.predict(target), fit.predict(bp.Cost(target, stats.gamma(2)))
    claims = np.arange(1, 2000)
    expected = count.pmf(0) + count.pmf(claims) @ stats.gamma.cdf(total.upper(0.95), 2 * claims)
    assert expected == pytest.approx(0.95, abs=1e-4)


@pytest.mark.parametrize(
    ("events", "severity"),
    [
        (3, stats.pareto(0.8)),
        (3, stats.pareto(0.3)),
        (3, stats.lognorm(3.5)),
        (1, stats.weibull_min(0.2)),
        (60, stats.pareto(0.9)),
    ],
)
def test_a_long_tail_does_not_blur_the_ordinary_totals(events, severity):
    fit, rng = bp.Poisson(events, 1).fit(), np.random.default_rng(0)
    total = fit.predict(bp.Cost(bp.Count(1), severity))
    simulated = simulate(fit.predict(bp.Count(1)), lambda n: severity.rvs(n, rng), 60_000)
    for p in (0.4, 0.5, 0.95, 0.995):
        error = np.sqrt(p * (1 - p) / simulated.size)
        assert (simulated <= total.ppf(p)).mean() == pytest.approx(p, abs=4 * error)


@pytest.mark.parametrize("events", [3, 200])
def test_levy_costs_match_the_closed_form(events):
    # The sum of n Lévy costs is n² times one of them.
    fit = bp.Poisson(events, 1).fit()
    count, total = fit.predict(bp.Count(1)), fit.predict(bp.Cost(bp.Count(1), stats.levy()))
    claims = np.arange(1, 1000)
    for p in (0.1, 0.5, 0.95, 0.999):
        expected = count.pmf(0) + count.pmf(claims) @ stats.levy.cdf(total.ppf(p) / claims**2)
        assert expected == pytest.approx(p, abs=1e-4)


@pytest.mark.parametrize(
    ("severity", "finite_moments"),
    [
        (stats.pareto(0.8), 0),
        (stats.pareto(1.5), 1),
        (stats.fisk(1.5), 1),
        (stats.invweibull(0.7), 0),
        (stats.invweibull(1.5), 1),
        (stats.lognorm(4), 2),
    ],
)
def test_moments_that_diverge_are_infinite(severity, finite_moments):
    total = bp.Poisson(3, 1).fit().predict(bp.Cost(bp.Count(1), severity))
    assert total.mean() == pytest.approx(3.5 * severity.mean() if finite_moments else np.inf)
    if finite_moments < 2:
        assert total.var() == np.inf
    else:
        assert total.var() == pytest.approx(3.5 * severity.var() + 7 * severity.mean() ** 2)
