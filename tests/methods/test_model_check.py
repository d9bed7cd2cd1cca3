import re

import numpy as np
import pytest
from scipy import stats

import bayespred as bp
from bayespred.errors import collecting_warnings
from bayespred.methods import model_check
from benchmarks.real_data import simulated
from tests.public_data import table


def limited():
    return simulated.limited(np.random.default_rng(0), shape=1, end=10)


@pytest.mark.parametrize("name", simulated.TRUE_MODELS)
def test_true_models_seldom_draw_the_warning(name):
    rate = simulated.warning_rate(simulated.TRUE_MODELS[name], 30)
    assert 30 * rate <= stats.binom.ppf(0.999, 30, 0.05)


@pytest.mark.slow
def test_a_limited_population_nearly_always_does():
    assert (
        simulated.warning_rate(simulated.WRONG_MODELS["2% of 3,000 can fail, shape 1"], 40, 1.5)
        >= 0.9
    )


def test_the_warning_states_what_the_data_hold_once_per_forecast():
    rng = np.random.default_rng(0)
    lives = np.where(rng.random(3000) < 0.02, rng.exponential(size=3000), np.inf)
    with pytest.warns(bp.BayespredWarning, match="small share.*drift=True") as caught:
        simulated.censored(lives, 10).fit().forecast(bp.Failures(1), [1, 2, 3])
    (warning,) = caught
    low, high, seen = re.search(
        r"ages (\S+) and (\S+) .* have (\d+)", str(warning.message)
    ).groups()
    assert ((lives > float(low)) & (lives <= float(high))).sum() == int(seen)


def test_large_data_are_thinned_without_a_false_alarm():
    rng = np.random.default_rng(0)
    ends = rng.uniform(0, 2, 30_000)
    assert not simulated.warned(simulated.censored(rng.weibull(2, ends.size), ends))
    assert simulated.warned(simulated.censored(rng.lognormal(size=ends.size), ends))


def test_a_total_time_on_test_is_no_contradiction():
    assert not simulated.warned(bp.Sample([100.0] * 20, "exponential"))


def test_studies_skip_the_check(monkeypatch):
    monkeypatch.setattr(model_check, "contradiction", lambda *_: pytest.fail("checked"))
    bp.coverage(limited(), bp.Failures(1), ["bayes"], reps=2)
    bp.compare_families(limited(), bp.Failures(1))


def test_infant_mortality_is_doubted_only_for_a_far_forecast():
    ages = 100 * ((np.arange(30) + 0.5) / 30) ** (1 / 0.3)
    fit = bp.Sample([*ages, 100], "weibull", failed=[1] * 30 + [0], count=[1] * 30 + [4000]).fit()
    with collecting_warnings() as near:
        fit.predict(bp.Failures(50))
    assert not near
    with pytest.warns(bp.BayespredWarning, match="cannot vouch"):
        fit.predict(bp.Failures(1000))


def test_public_data_that_mislead():
    chips, engine = table("ic_lfp"), table("halfbeak")
    failed = (chips.status == 1) & (chips.hours <= 100)
    early = bp.Sample(chips.hours.clip(upper=100), "weibull", failed=failed, count=chips["count"])
    with pytest.warns(bp.BayespredWarning, match="small share"):
        early.fit().predict(bp.Failures(1270))
    with pytest.warns(bp.BayespredWarning, match="contradict.*rate='power'"):
        bp.Recurrent(None, engine.kilohours, engine.event).fit().predict(bp.Events(1))


def test_both_scores_have_their_size_on_poisson_counts():
    edges, expected, reps = np.arange(13.0), np.linspace(1, 5, 12), 4000
    counts = np.random.default_rng(0).poisson(expected, (reps, expected.size))
    rejected = np.mean([model_check._p_values(edges, seen, expected) < 0.2 for seen in counts], 0)
    # The cap on the number of events shrinks each statistic by this much.
    shrink = 1 + expected.sum() / 1000
    due = stats.chi2.sf(shrink * stats.chi2.isf(0.2, [1, 3]), [1, 3])
    assert rejected == pytest.approx(due, abs=4 * np.sqrt(0.2 * 0.8 / reps))
