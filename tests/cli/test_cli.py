import io
import subprocess
import sys

import pandas as pd
import pytest

import bayespred as bp
from tests.public_data import ROOT, shared_path

FLEET = ROOT / "examples" / "simulated_fleet.csv"


def fleet():
    frame = pd.read_csv(FLEET)
    return bp.Sample(frame.hours, "weibull", failed=frame.status, count=frame["count"])


def test_bearing_cage(cli):
    path = shared_path("data/bearing_cage.csv")
    columns = ["--time", "hours", "--failed", "status", "--count", "count"]
    options = ["--dist", "weibull", *columns, "--within", 300, "--level", 0.9]
    assert "1 to 11" in cli("predict", path, *options).out


def test_predict_finds_columns_and_says_which(cli):
    answer = cli("predict", FLEET, "--within", 300, "--level", 0.9, "--json").json
    assert (answer["lower"], answer["upper"]) == fleet().fit().predict(bp.Failures(300)).interval(
        0.9
    )
    assert (answer["level"], answer["method"], answer["guarantee"]) == (0.9, "bayes", "asymptotic")
    assert answer["columns"] == {"time": "hours", "failed": "status", "count": "count"}


@pytest.mark.parametrize(
    ("options", "target", "fitting"),
    [
        ("--m 5 --k 2 --age 100", bp.Next(5, 2, age=100), {}),
        (
            "--within 900 --limit 2500 --shipments 0:500,100:700",
            bp.Failures(900, limit=2500, shipments={0: 500, 100: 700}),
            {},
        ),
        (
            "--method gpq --draws 200 --seed 3",
            bp.Next(),
            {"method": "gpq", "draws": 200, "seed": 3},
        ),
        ("--prior shape=1.5:3", bp.Next(), {"prior": {"shape": bp.priors.between(1.5, 3)}}),
    ],
)
def test_options_reach_the_library(cli, options, target, fitting):
    answer = cli("predict", FLEET, *options.split(), "--json").json
    assert (answer["lower"], answer["upper"]) == fleet().fit(**fitting).predict(target).interval()


def test_one_sided_bound_and_forecast(cli):
    answer = cli("predict", FLEET, "--side", "lower", "--json").json
    assert (answer["lower"], answer["upper"]) == (fleet().fit().predict().lower(), None)
    rows = cli("predict", FLEET, "--within", 100, "--horizons", "100,500", "--json").json["rows"]
    assert rows[1]["upper"] == fleet().fit().predict(bp.Failures(500)).interval().upper


def test_compare_and_coverage(cli):
    table = pd.read_csv(
        io.StringIO(cli("compare", FLEET, "--methods", "bayes,plugin", "--csv").out)
    )
    assert table.upper.tolist() == pytest.approx(
        bp.compare(fleet(), None, ["bayes", "plugin"]).upper.tolist()
    )
    rows = cli(
        "coverage",
        FLEET,
        "--method",
        "plugin",
        "--reps",
        20,
        "--truth",
        "shape=2,scale=9000",
        "--json",
    ).json["rows"]
    expected = bp.coverage(fleet(), None, ["plugin"], reps=20, truth={"shape": 2, "scale": 9000})
    assert rows[0]["coverage"] == expected.coverage.item()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--level 95", "Did you mean 0.95"),
        ("--time age", "no column 'age'"),
        ("--dist wiebull", "Did you mean"),
        ("--within -3", "at least 0"),
        ("--within 5 --m 3", "choose one"),
        ("--limit 5", "--within"),
        ("--prior shape=3:1", "greater than"),
        ("--method plugin --prior flat", "takes no prior"),
    ],
)
def test_bad_options(cli, options, message):
    run = cli("predict", FLEET, *options.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_as_a_process_on_standard_input():
    command = [sys.executable, "-m", "bayespred", "predict", "-"]
    run = subprocess.run(
        command, input="hours\n12\n-3\n40\n", capture_output=True, text=True, cwd=ROOT
    )
    assert run.returncode == 2
    assert "line 3" in run.stderr
    assert "Traceback" not in run.stderr


def test_counts_without_a_file_are_asked_for_their_size(cli):
    assert "--size" in cli("predict", "--events", 3, "--exposure", 5).err


def test_only_a_prediction_of_events_needs_a_horizon(cli):
    repairs = ROOT / "examples" / "simulated_repairs.csv"
    assert "--within" in cli("predict", repairs, "--problem", "recurrent").err
    assert "lower" not in cli("rates", repairs, "--json").json["rows"][0]
    assert "lower" in cli("rates", repairs, "--within", 100, "--json").json["rows"][0]
    rows = cli("backtest", repairs, "--method", "plugin", "--json").json["rows"]
    assert len({row["seen"] + row["actual"] for row in rows}) == 1


def test_help_opens_with_examples_and_the_common_options(cli):
    text = cli("predict", "--help").out
    assert text[: text.index("--within")].count("bayespred predict") >= 1
    assert text.count("bayespred predict") >= 4
    assert max(text.index(flag) for flag in ("--level", "--dist")) < text.index("--encoding")


def test_loaders_that_share_an_option_agree_on_its_type():
    from bayespred.cli.job import loaders

    types = {}
    for loader in loaders().values():
        for name, parameter in loader.options.items():
            types.setdefault(name, set()).add(parameter.annotation.__origin__)
    assert {name for name, found in types.items() if len(found) > 1} == set()
