"""The report's order, and the parts that only some problems have."""

import html
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespred as bp
from bayespred.reporting.plots.diagnostics import band_of
from bayespred.reporting.sections import answer, elsewhere, model
from bayespred.reporting.subject import Subject
from tests.ppl import cases
from tests.public_data import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")


def parts(section, problem, target):
    return list(section(Subject(problem, target, 0.9, bp.Method("bayes"), 0)))


def test_the_command_on_the_page_makes_the_same_page_in_order(cli, tmp_path):
    path = tmp_path / "page.html"
    fleet = ROOT / "examples" / "simulated_fleet.csv"
    cli(
        "report",
        fleet,
        "--within",
        300,
        "--cost",
        850,
        "--reps",
        0,
        "-o",
        path,
    )
    text = path.read_text(encoding="utf-8")
    order = ["units now at risk", "with drift", "expected cost", "Does the model fit", "backtest<"]
    order += [
        "Coverage on",
        "which question",
        "prior matter",
        "How the data were read",
        "reproduce",
    ]
    places = [text.index(words) for words in order]
    assert places == sorted(places)
    assert all(len(alt) > 30 for alt in re.findall(r'<img [^>]*alt="(.*?)"', text))
    command = shlex.split(html.unescape(re.search('class="code">(.*?)<', text)[1]))
    assert cli(*command[1:], "-o", tmp_path / "again.html").status == 0
    assert (tmp_path / "again.html").read_text(encoding="utf-8") == text


def test_the_band_of_a_normal_sample_is_the_noncentral_t_interval():
    x = np.random.default_rng(0).normal(size=30)
    sample = bp.Sample(x, "normal")
    (check,), root = sample.fit_checks()[:1], np.sqrt(x.size)
    band, values = band_of(check, sample.fit(), 0.9), check.line[0]
    # The plot's height is the ML quantile, which is linear in the standard score.
    for heights, level in ((band.lower, 0.95), (band.upper, 0.05)):
        scores = (heights - x.mean()) / x.std()
        chances = stats.nct.cdf((values - x.mean()) / x.std(ddof=1) * root, 29, scores * root)
        assert np.abs(chances - level).max() < 4 * np.sqrt(0.05 * 0.95 / 200)


def test_the_past_is_the_running_total_of_the_chosen_units():
    events = bp.Recurrent(list("aaabbcc"), [2, 5, 9, 4, 8, 3, 6], [1, 1, 0, 1, 0, 1, 0])
    past = events.past(bp.Events(4, units=["a", "b"]))
    assert (list(past.moments), list(past.values)) == ([0, 2, 4, 5, 9], [0, 1, 2, 3, 3])
    assert events.fit().predict(bp.Events(until=8.5)).at_risk == 2


def test_a_limited_population_is_suggested_only_where_the_data_show_one():
    def text(problem):
        found = parts(model.families, problem, bp.Failures(100))
        return " ".join(str(getattr(part, "rows", getattr(part, "text", ""))) for part in found)

    assert "limited(weibull) fits better than weibull" in text(cases.limited().with_dist("weibull"))
    assert "limited(" not in text(cases.stopped())


def test_the_lot_with_the_most_units_at_risk_drives_the_forecast():
    lives = np.tile([20, 45, 70, 100], 3)
    count = [1, 1, 1, 30, 1, 1, 1, 90, 1, 1, 1, 30]
    hours = np.where(np.arange(12) // 4 == 1, lives * 0.3, lives)
    lots = bp.Sample(hours, "weibull", failed=lives < 100, count=count, lot=np.repeat([*"abc"], 4))
    assert parts(model.drivers, lots, bp.Failures(50))[0].text.startswith("Lot b is expected")


def test_dependent_data_get_a_map_groups_or_a_fan():
    plots = pd.read_csv(ROOT / "examples" / "simulated_plots.csv")
    shown = [
        *parts(
            elsewhere.elsewhere,
            bp.Correlated("crop ~ 1", plots, bp.covariance.Spatial(["east", "north"])),
            bp.Next(at={"east": 5, "north": 5}),
        ),
        *parts(
            elsewhere.elsewhere,
            bp.Correlated("crop ~ 1", plots, bp.covariance.Groups("farm")),
            bp.Next(),
        ),
        *parts(
            answer.forecast, bp.Correlated("crop ~ 1", plots, bp.covariance.ARMA(1, 0)), bp.Ahead(3)
        ),
    ]
    alts = [part.alt for part in shown if part.kind == "picture"]
    for alt, words in zip(alts, ("median", "width", "new group", "widening"), strict=True):
        assert words in alt
