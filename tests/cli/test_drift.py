import io

import pandas as pd
import pytest

import bayespred as bp
from tests.public_data import ROOT

REPAIRS = ROOT / "examples" / "simulated_repairs.csv"
PREDICT = ("predict", REPAIRS, "--problem", "recurrent", "--within", 100)


@pytest.fixture(scope="module")
def ends():
    frame = pd.read_csv(REPAIRS)
    problem = bp.Recurrent(*(frame[name] for name in frame.columns[:3]))
    with bp.errors.collecting_warnings():
        return [problem.fit(drift=d).predict(bp.Events(100)).interval() for d in (False, True)]


def limits(found):
    return found["lower"], found["upper"]


def test_json_keeps_the_models_limits_and_adds_those_with_drift(cli, ends):
    answer = cli(*PREDICT, "--json").json
    assert [limits(answer), limits(answer["with_drift"])] == ends
    drifted = cli(*PREDICT, "--drift", "--json").json
    assert [limits(drifted["under_the_model"]), limits(drifted)] == ends
    assert drifted["guarantee"] == "backtested"


def test_text_and_tables_show_both(cli, ends):
    text = cli(*PREDICT).out
    assert all(f"{lower} to {upper}" in text for lower, upper in ends)
    assert "Plan with drift" in text
    assert pd.read_csv(io.StringIO(cli(*PREDICT, "--csv").out))["with_drift_upper"][0] == ends[1][1]
    for row in (
        cli(*PREDICT, "--horizons", "50,100", "--json").json["rows"][1],
        cli("compare", *PREDICT[1:], "--methods", "bayes", "--json").json["rows"][0],
    ):
        assert [limits(row), (row["drift_lower"], row["drift_upper"])] == ends


def test_a_method_without_drift_says_so(cli):
    normal = (*PREDICT, "--method", "calibration_normal", "--draws", 500)
    assert cli(*normal, "--json").json["with_drift"] is None
    assert "takes no drift" in cli(*normal, "--drift").err


def test_backtest_draws_and_compares(cli, tmp_path):
    run = cli("backtest", REPAIRS, "--cutoffs", 400, "--plot", tmp_path / "b.png", "--json")
    row = run.json["rows"][0]
    assert row["drift_upper"] > row["upper"]
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")
    assert "must end in" in cli("backtest", REPAIRS, "--plot", tmp_path / "b.txt").err


FLEET = ROOT / "examples" / "simulated_fleet.csv"


@pytest.mark.parametrize("command", ["predict", "compare --methods bayes", "sensitivity"])
def test_answers_about_failures_say_how_many_are_at_risk(cli, command):
    frame = pd.read_csv(FLEET)
    answer = cli(*command.split(), FLEET, "--within", 300, "--json").json
    assert answer["at_risk"] == frame["count"][frame.status == 0].sum()


def test_the_report_shows_both_intervals(cli, tmp_path):
    run = cli("report", FLEET, "--within", 300, "--reps", 0, "-o", tmp_path / "r.html", "--json")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert f">{run.json['with_drift']['upper']}<" in page.split("with drift<")[1][:300]
    assert "with 1,483 units now at risk" in page


def test_backtest_reads_lifetimes(cli):
    frame = pd.read_csv(FLEET)
    run = cli("backtest", FLEET, "--cutoffs", 800, "--json")
    assert run.json["rows"][0]["seen"] == frame.query("status == 1 and hours <= 800")["count"].sum()
    assert "lifetimes" in run.err
    assert "--drift is for counts" in cli("predict", FLEET, "--drift").err
