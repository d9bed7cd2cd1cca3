import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayespred as bp
from tests import samples

NORMAL = {"mu": 0, "sigma": 1}


def test_plugin_coverage_matches_its_closed_form():
    table = bp.coverage(
        bp.Sample.design("normal", 5),
        bp.Next(),
        ["plugin", "bayes"],
        level=0.9,
        reps=600,
        truth=NORMAL,
    )
    each_end = stats.t.cdf(stats.norm.ppf(0.95) * np.sqrt(4 / 6), 4)
    plugin, bayes = table.loc["plugin"], table.loc["bayes"]
    assert plugin.coverage == pytest.approx(2 * each_end - 1, abs=4 * plugin.se)
    assert plugin.lower_coverage == pytest.approx(each_end, abs=4 * plugin.lower_se)
    assert bayes.coverage == pytest.approx(0.9, abs=4 * bayes.se)
    assert bayes.width == pytest.approx(
        2 * stats.t.ppf(0.95, 4) * np.sqrt(1.2 * stats.chi2.median(4) / 4), rel=0.08
    )
    assert table.verdict.tolist() == ["under", "holds"]


@pytest.mark.slow
def test_default_fleet_interval_covers_where_plugin_does_not():
    life = stats.weibull_min(2)
    design = bp.Sample.design("weibull", 150, censor_at=life.ppf(0.1))
    target = bp.Failures(life.ppf(0.2) - life.ppf(0.1))
    table = bp.coverage(
        design, target, ["bayes", "plugin"], level=0.9, reps=400, truth={"shape": 2, "scale": 1}
    )
    assert table.loc["bayes", ["lower_coverage", "upper_coverage"]].min() >= 0.93
    assert table.loc["plugin", "coverage"] < 0.7


def test_type_two_methods_are_exact():
    design = bp.Sample.design("weibull", 10, stop_after=4)
    table = bp.coverage(
        design, bp.Next(3, 2), ["bayes", "gpq"], level=0.8, reps=200, truth=NORMAL, draws=300
    )
    assert (abs(table.coverage - 0.8) < 4 * table.se).all()


def test_replicates_without_an_answer_are_counted():
    design = bp.Sample.design("weibull", 10, censor_at=0.5)
    table = bp.coverage(design, bp.Next(), ["plugin"], reps=500, truth={"shape": 2, "scale": 1})
    chance = stats.binom.cdf(1, 10, stats.weibull_min.cdf(0.5, 2))
    assert table.failed.item() == pytest.approx(
        chance, abs=4 * np.sqrt(chance * (1 - chance) / 500)
    )


def test_scores_match_the_thesis_for_the_exponential():
    n = 6
    table = bp.coverage(
        bp.Sample.design("exponential", n),
        None,
        ["plugin", "bayes"],
        reps=500,
        truth={"mean": 1},
        scores=True,
    )
    plugin = special.digamma(n) + n / (n - 1) - np.log(n) - 1
    assert (abs(table.kl - [plugin, plugin - 1 / (n * (n - 1))]) < 4 * table.kl_se).all()
    rng = np.random.default_rng(0)
    mean, y = rng.gamma(n, 1 / n, 10**6), rng.exponential(size=10**6)
    lower, upper = -mean * np.log(0.975), -mean * np.log(0.025)
    score = upper - lower + 40 * (np.maximum(lower - y, 0) + np.maximum(y - upper, 0))
    assert table.interval_score["plugin"] == pytest.approx(
        score.mean(), abs=4 * table.interval_score_se["plugin"]
    )


@pytest.mark.parametrize("truth", [stats.expon(), {"dist": "exponential", "mean": 1}])
def test_data_from_another_family(truth):
    # With 2,000 values, normal limits are 1 ± 1.645, which an exponential never undershoots.
    table = bp.coverage(
        bp.Sample.design("normal", 2000), None, ["plugin"], level=0.9, reps=40, truth=truth
    )
    assert table.lower_coverage.item() == 1
    assert table.upper_coverage.item() == pytest.approx(
        stats.expon.cdf(2.645), abs=4 * table.upper_se.item()
    )


def test_grid_is_tidy_and_uses_common_random_numbers():
    designs = {n: bp.Sample.design("normal", n) for n in (4, 9)}
    grid = bp.coverage_grid(
        designs, bp.Next(), ["bayes", "plugin"], truths=[NORMAL, {"mu": 50, "sigma": 3}],
        levels=[0.8, 0.95], priors=["matched", "jeffreys"], reps=20,
    )  # fmt: skip
    assert len(grid) == 2 * 2 * 3 * 2
    assert set(grid.method) == {"bayes (matched)", "bayes (jeffreys)", "plugin"}
    np.testing.assert_allclose(grid.coverage[grid.mu == 0], grid.coverage[grid.mu == 50], atol=1e-9)


def test_ways_to_label_a_method():
    sample = samples.fleet()
    specs = [
        bp.Method("bayes", prior="flat", label="a"),
        ("b", "bayes", {"prior": "flat"}),
        {"method": "bayes", "prior": "flat", "label": "c"},
        ("bayes", {"prior": "flat"}),
    ]
    table = pd.concat(
        [
            bp.compare(sample, None, specs),
            bp.compare(sample, None, {"d": ("bayes", {"prior": "flat"})}),
        ]
    )
    assert list(table.index) == ["a", "b", "c", "bayes (flat)", "d"]
    assert set(table.upper) == {sample.fit(prior="flat").predict().interval().upper}


def test_compare_keeps_a_method_without_an_answer():
    sample = bp.Sample([5, 9], "weibull", failed=[1, 0])
    methods = [
        bp.Method("bayes", prior={"shape": bp.priors.between(1, 3)}, label="informed"),
        "plugin",
    ]
    with pytest.warns(bp.BayespredWarning, match="No answer for plugin"):
        table = bp.compare(sample, None, methods)
    assert table.lower.isna().tolist() == [False, True]
    with pytest.raises(bp.InferenceError, match="one failure"):
        bp.compare(sample)
