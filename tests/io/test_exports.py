"""Exports of other programs give the answer of the same data in a clean file."""

import shlex

import pytest

from tests.public_data import cases, shared_path

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")


def interval(run):
    return pytest.approx((run.json["lower"], run.json["upper"]), rel=1e-6)


@pytest.mark.parametrize("case", cases("inputs/exports.json"), ids=lambda case: case.get("name"))
def test_the_shared_exports(case, predict):
    run = predict(case["file"], *shlex.split(case["options"]))
    if case["may_ask"] and case["may_ask"] in run.err.lower():
        return
    clean = predict(case["clean"], *shlex.split(case["clean_options"]))
    assert (run.json["lower"], run.json["upper"]) == interval(clean)
    assert run.json["warnings"] == clean.json["warnings"]


@pytest.mark.parametrize(
    ("export", "clean"),
    [
        ("heat_exchanger_status", "heat_exchanger_3plants"),
        ("turbine_wheels_status", "turbine_wheels"),
    ],
)
def test_real_files_marked_left_and_right(export, clean, cli):
    run, expected = (
        cli("predict", shared_path(f"data/{name}.csv"), "--json") for name in (export, clean)
    )
    assert (run.json["lower"], run.json["upper"]) == interval(expected)
    assert not run.err
