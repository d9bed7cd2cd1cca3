import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from tests import samples
from tests.public_data import ROOT

TEST = bp.Sample([100.0], "exponential", count=[20])


def gamma_prior(events, mean):
    return {"rate": stats.gamma(events, scale=1 / (events * mean))}


def test_rows_repeat_the_fits_and_shifts_match_closed_forms():
    priors = {"objective": None, "hopeful": gamma_prior(10, 300)}
    table = bp.sensitivity(TEST, bp.Next(), priors, 0.9, quantity="rate")
    objective, hopeful = stats.lomax(20, scale=2000), stats.lomax(30, scale=5000)
    assert tuple(table.loc["hopeful", ["lower", "upper"]]) == pytest.approx(hopeful.interval(0.9))
    credible = stats.gamma(30, scale=1 / 5000).interval(0.9)
    assert tuple(table.loc["hopeful", ["credible_lower", "credible_upper"]]) == pytest.approx(
        credible
    )
    y = np.linspace(0, 1000, 5000)
    assert table.cdf_shift.tolist() == pytest.approx(
        [0, np.abs(objective.cdf(y) - hopeful.cdf(y)).max()], abs=1e-4
    )


def test_power_scaling_matches_the_conjugate_derivative():
    def cdf(prior_power, likelihood_power):
        shape, rate = (
            10 * prior_power + 20 * likelihood_power,
            3000 * prior_power + 2000 * likelihood_power,
        )
        return stats.gamma.cdf(np.linspace(0, 0.02, 4000), shape, scale=1 / rate)

    row = bp.sensitivity(TEST, None, [gamma_prior(10, 300)]).iloc[0]
    assert row.prior_power == pytest.approx(
        np.abs(cdf(2**1e-4, 1) - cdf(1, 1)).max() / 1e-4, rel=1e-3
    )
    assert row.likelihood_power == pytest.approx(
        np.abs(cdf(1, 2**1e-4) - cdf(1, 1)).max() / 1e-4, rel=1e-3
    )


def test_diagnoses():
    priors = {
        "vague": gamma_prior(1.2, 100),
        "tight": gamma_prior(2000, 100),
        "wrong": gamma_prior(20, 500),
    }
    table = bp.sensitivity(TEST, None, priors)
    assert table.diagnosis.tolist() == ["data dominate", "prior dominates", "conflict"]
    assert table.attrs["depends"]
    assert "conflict with the prior wrong" in repr(table)
    assert table.verdict in table._repr_html_()


def test_verdict_follows_the_question():
    count, life = (
        bp.sensitivity(samples.fleet(), target, level=0.9)
        for target in (bp.Failures(100), bp.Next())
    )
    assert list(count.index) == ["matched", "modified_jeffreys", "jeffreys", "flat"]
    assert "does not depend on the prior" in count.verdict
    assert life.attrs["moves"] == {"lower": "only a little", "upper": "a great deal"}
    assert (count.credible_upper - count.credible_lower < count.upper - count.lower).all()


def test_coverage_of_each_prior():
    sample = bp.Sample(samples.LIVES[::5], "normal")
    table = bp.sensitivity(sample, None, ["modified_jeffreys", "jeffreys"], 0.9, reps=400)
    # Under 1/σ² the limits are mean ± t₄ s sqrt(3/4 · 5/4), while the pivot has three degrees of freedom.
    short = 2 * stats.t.cdf(stats.t.ppf(0.95, 4) * np.sqrt(3 / 4), 3) - 1
    assert (abs(table.coverage - [0.9, short]) < 4 * table.se).all()


def test_a_prior_without_an_answer_keeps_its_row():
    with pytest.warns(bp.BayespredWarning, match="No answer for flat"):
        table = bp.sensitivity(bp.Sample([3, 5], "normal"), None, ["matched", "flat"])
    assert "improper" in table.note["flat"]
    assert table.attrs["depends"] is None


def test_families_that_fit_alike_extrapolate_differently():
    table = bp.compare_families(samples.fleet(), bp.Next(), level=0.9)
    assert (
        table.upper["lognormal"] == samples.fleet("lognormal").fit().predict().interval(0.9).upper
    )
    assert table.aic["frechet"] == 4 - 2 * samples.fleet("frechet").mle().loglik
    assert table.delta_aic[["weibull", "lognormal", "loglogistic", "frechet"]].max() < 2
    assert table.attrs["moves"]["upper"] == "a great deal"


@pytest.mark.xdist_group("pymc")
def test_loo_matches_leaving_each_value_out():
    lives = samples.LIVES
    exact = sum(
        np.log(bp.Sample(np.delete(lives, i), "normal").fit().predict().pdf(lives[i]))
        for i in range(20)
    )
    table = bp.compare_families(bp.Sample(lives, "normal"), dists=["normal", "logistic"], loo=True)
    assert table.elpd_loo["normal"] == pytest.approx(exact, abs=0.15)


def test_command_line(cli):
    fleet = ROOT / "examples" / "simulated_fleet.csv"
    answer = cli(
        "sensitivity",
        fleet,
        "--prior",
        "matched,flat",
        "--prior",
        "shape=1.5:3,B10=2000:9000",
        "--json",
    ).json
    assert [row["prior"] for row in answer["rows"]] == [
        "matched",
        "flat",
        "shape=1.5:3,B10=2000:9000",
    ]
    assert "lognormal" in cli("sensitivity", fleet, "--families", "--within", 300).out
