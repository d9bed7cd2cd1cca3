"""Each option for fleets and lifetimes gives what the same call gives in Python."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespred as bp
from tests.public_data import ROOT, shared_path, table

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")

HOURS, FAILED, COUNT = [200, 400, 600, 300, 500, 900], [1, 1, 1, 0, 0, 0], [1, 2, 3, 40, 50, 60]
RETIRED = [0, 0, 0, 1, 1, 0]
DATED = """start,end,start_age,failed,count
2024-01-01,2024-03-01,100,1,2
2024-01-01,2024-09-01,100,1,3
2024-02-01,2024-12-01,0,1,2
2024-01-01,2024-06-01,100,0,70
2024-02-01,2024-12-31,0,0,200
"""


@pytest.fixture
def run(cli, tmp_path):
    def on(text, *options, command="predict"):
        (tmp_path / "data.csv").write_text(text)
        return cli(command, tmp_path / "data.csv", "--json", *options)

    return on


def fleet_file(**columns):
    return pd.DataFrame({"hours": HOURS, "status": FAILED, "count": COUNT} | columns).to_csv(
        index=False
    )


def fleet(**more):
    return bp.Sample(HOURS, "weibull", failed=FAILED, count=COUNT, **more)


def assert_same(run, problem, target=None, **fitting):
    expected = problem.fit(**fitting).predict(target).interval()
    assert (run.json["lower"], run.json["upper"]) == pytest.approx(tuple(expected)[:2], rel=1e-6)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"retired": RETIRED}, []),
        ({"status": ["failed"] * 3 + ["scrapped", "withdrawn", "running"]}, []),
        ({"removed on": ["2024-01-05" * gone for gone in RETIRED]}, []),
        ({"in service": ["no"] * 5 + ["yes"]}, []),
        ({"gone": RETIRED}, ["--retired", "gone"]),
        ({}, ["--retired", "earlier"]),
    ],
)
def test_retired_units_are_not_at_risk(columns, options, run):
    answer = run(fleet_file(**columns), "--within", 500, *options)
    assert_same(answer, fleet(retired=RETIRED), bp.Failures(500))
    assert answer.json["upper"] <= 60
    assert "not at risk: 90" in answer.json["read_as"]


def test_the_output_says_when_all_unfailed_units_are_taken_to_run(run):
    assert "--retired" in run(fleet_file(), "--within", 500).json["notes"][0]
    assert "notes" not in run(fleet_file(), "--within", 500, "--retired", "none").json
    assert "notes" not in run(fleet_file()).json


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--within 5 --retired gone", "line 2"),
        ("--within 5 --at-risk 100:-3", "at least 0"),
        ("--within 5 --at-risk 100", "age:units"),
        ("--at-risk 100:3", "--within"),
        ("--dist absent.py:Mine", "does not exist"),
    ],
)
def test_bad_options(options, message, run):
    answer = run(fleet_file(gone=[1, 0, 0, 1, 0, 0]), *options.split())
    assert answer.status == 2
    assert message in answer.err


def test_units_at_risk_and_their_retirement(run):
    options = ["--at-risk", "0:500,900:40", "--retirement", "gamma(20,scale=50)"]
    target = bp.Failures(900, at_risk={0: 500, 900: 40}, retirement=stats.gamma(20, scale=50))
    assert_same(run(fleet_file(), "--within", 900, *options), fleet(), target)


def from_first_and_last(frame, now):
    failed = frame.failed == 1
    return bp.Sample.from_dates(
        frame.start, frame.end.where(failed), "weibull", now=now, count=frame["count"],
        retired=frame.end.where(~failed & (frame.end < now)), start_age=frame.start_age,
    )  # fmt: skip


def test_first_and_last_dates(run):
    sample, target = (
        from_first_and_last(pd.read_csv(io.StringIO(DATED)), "2024-12-31"),
        bp.Failures(180),
    )
    plain = run(DATED, "--within", 180)
    assert_same(plain, sample, target)
    assert "withdrawn on their last date: 70" in plain.json["read_as"]
    assert "now is 2024-12-31, the last date" in plain.json["read_as"]
    named = "--started a --ended b --start-age c --failed d --count e --now 2024-12-31"
    assert_same(
        run("a,b,c,d,e" + DATED[DATED.index("\n") :], "--within", 180, *named.split()),
        sample,
        target,
    )
    in_hours = DATED.replace("start_age", "start age (hours)").replace(",100,", ",2400,")
    assert_same(run(in_hours, "--within", 180), sample, target)


def test_failure_dates_alone_leave_the_present_in_doubt(cli):
    assert (
        "--now"
        in cli("predict", ROOT / "examples" / "simulated_service_dates.csv", "--json").json[
            "warnings"
        ][0]
    )


def test_a_real_fleet_of_drives(run):
    drives = table("drive_fleets").query("fleet == 'ST4000DM000'")
    answer = run(drives.to_csv(index=False), "--within", 180)
    assert_same(answer, from_first_and_last(drives, "2016-03-31"), bp.Failures(180))


def test_right_truncation(cli):
    frame = table("ic_lfp_truncated")
    sample = bp.Sample(frame.hours, "weibull", count=frame["count"], truncated_at=100)
    prior = {"shape": 0.5, "scale": bp.priors.between(10, 200)}
    answer = cli(
        "predict",
        shared_path("data/ic_lfp_truncated.csv"),
        "--prior",
        "shape=0.5,scale=10:200",
        "--json",
    )
    assert_same(answer, sample, prior=prior)


def test_a_column_of_truncation_ages_under_any_name(run):
    hours = [3, 8, 9, 14, 15, 21, 22, 30]
    text = "hours,cut\n" + "".join(f"{t},40\n" for t in hours)
    answer = run(text, "--truncated-at", "cut", "--method", "plugin")
    assert_same(answer, bp.Sample(hours, "weibull", truncated_at=40), method="plugin")


def test_a_fixed_shape_and_fractional_weights(run):
    assert_same(run(fleet_file(), "--prior", "shape=2"), fleet(), prior={"shape": 2})
    weights = [0.5, 2.5, 3, 40, 50, 60.5]
    assert_same(
        run(fleet_file(count=weights)), bp.Sample(HOURS, "weibull", failed=FAILED, count=weights)
    )


def test_reliability_as_a_quantity(run):
    options = ["--prior", "matched", "--prior", "shape=1.5:3", "--quantity", "Reliability(500)"]
    row = run(fleet_file(), *options, command="sensitivity").json["rows"][0]
    expected = fleet().fit().credible(bp.Reliability(500))
    assert (row["credible_lower"], row["credible_upper"]) == pytest.approx(
        tuple(expected)[:2], rel=1e-3
    )


def test_a_family_from_a_file(run, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import bayespred as bp\n"
        "class Memoryless(bp.Family):\n"
        "    parameters = {'rate': 'positive'}\n"
        "    def log_sf(self, t, p, xp): return -p['rate'] * t\n"
        "    def log_pdf(self, t, p, xp): return xp.log(p['rate']) - p['rate'] * t\n"
    )
    answer = run(fleet_file(), "--dist", f"{tmp_path}/mine.py:Memoryless", "--method", "plugin")
    mean = np.dot(HOURS, COUNT) / 6
    assert answer.json["upper"] == pytest.approx(-mean * np.log(0.025), rel=1e-4)
    assert "It has: Memoryless" in run(fleet_file(), "--dist", f"{tmp_path}/mine.py:Other").err


@pytest.mark.filterwarnings("ignore:This is an extrapolation")
def test_regression_on_intervals(cli):
    model = bp.Regression.from_intervals(
        "~ arrhenius(celsius)",
        table("ic_device"),
        "lognormal",
        lower="lower",
        upper="upper",
        count="count",
    )
    options = ["--formula", "~ arrhenius(celsius)", "--dist", "lognormal", "--at", "celsius=100"]
    assert_same(
        cli("predict", shared_path("data/ic_device.csv"), *options, "--json"),
        model,
        bp.Next(at={"celsius": 100}),
    )


def test_a_formula_for_sigma_and_a_dot_for_the_rest(run):
    frame = pd.read_csv(ROOT / "examples" / "simulated_accelerated_test.csv")
    model = bp.Regression(
        "hours ~ celsius", frame, "weibull", failed="status", count="count", sigma="~ celsius"
    )
    options = [
        "--formula",
        "hours ~ .",
        "--sigma",
        "~ celsius",
        "--at",
        "celsius=90",
        "--method",
        "plugin",
    ]
    assert_same(
        run(frame.to_csv(index=False), *options),
        model,
        bp.Next(at={"celsius": 90}),
        method="plugin",
    )


def test_units_at_risk_at_a_setting(run):
    frame = pd.read_csv(ROOT / "examples" / "simulated_accelerated_test.csv")
    model = bp.Regression("hours ~ celsius", frame, "weibull", failed="status", count="count")
    options = "--formula hours~celsius --at celsius=90 --at-risk 0:100 --within 900 --method plugin"
    target = bp.Failures(900, at_risk={0: 100}, at={"celsius": 90})
    assert_same(run(frame.to_csv(index=False), *options.split()), model, target, method="plugin")


def test_retired_units_beside_a_formula(run):
    answer = run(fleet_file(retired=RETIRED), "--formula", "hours ~ 1", "--within", 500)
    assert_same(answer, fleet(retired=RETIRED), bp.Failures(500))
