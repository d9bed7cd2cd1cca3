"""The layouts that `Recurrent` reads, its refusals, and its command line."""

import numpy as np
import pandas as pd
import pytest

import bayespred as bp
from tests.event_data import COUNTS, REPAIRS, compressors, engines
from tests.public_data import ROOT

R = bp.Recurrent
FILE = ROOT / "examples/simulated_repairs.csv"


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: R(["a", "a", "b"], [9, 5, 5], [1, 0, 0]),
            "after the end of observation of unit a",
        ),
        (lambda: R(["a", "b"], [9, 5], [0, 1]), "unit b has no end"),
        (lambda: R(["a", "a"], [9, 5], [0, 0]), "unit a has rows with event 0 at different"),
        (lambda: R(["a", None], [9, 5], [0, 0]), "row 2"),
        (lambda: R([1, 1], [-1, 5], [1, 0]), "cannot be negative"),
        (lambda: R([1, 1], [1, 5], [2, 0]), "event is 2"),
        (lambda: R([1, 1], [1, 5], [1, 0], count=[1, 4]), "ends an observation"),
        (lambda: R([1, 1], [0, 5], [1, 0], rate="power"), "unit 1 has an event at age 0"),
        (lambda: R([], [], []), "empty"),
        (lambda: R([1], [0], [0]), "No unit was observed"),
        (lambda: engines(rate="powr"), "Did you mean 'power'"),
        (lambda: engines(order=2), "order is for"),
        (lambda: engines(covariates=REPAIRS[["days"]]), "changes within unit E"),
        (lambda: engines(covariates=pd.DataFrame({"x": [1, 2]}, ["E01", "E02"])), "unit E03"),
        (lambda: engines(covariates=REPAIRS[["site"]], pooling="separate"), "covariates"),
        (lambda: R.from_counts([1, 2], [1, 0]), "positive exposure"),
        (lambda: R.from_counts([1.5], [1]), "whole number"),
        (lambda: R.from_counts([1, 2], [1, 2], unit=["a", "a"]), "one row per unit"),
        (lambda: R.from_intervals([7, 7], [0, 3], [2, 5], [1, 1]), "unit 7 has intervals that"),
        (lambda: bp.Events(-1), "at least 0"),
        (lambda: bp.Events(1, units=[]), "no new ones"),
        (lambda: bp.Events(1, units=[True, False, True]), "twice"),
        (lambda: engines().fit().predict(), "Say what to predict"),
        (lambda: engines().fit().predict(bp.Events()), "how far ahead"),
        (lambda: engines().fit().predict(bp.Next()), "use Events"),
        (lambda: engines().fit().predict(bp.Events(1, units="E99")), "no unit 'E99'"),
        (
            lambda: (
                engines(covariates=REPAIRS[["site"]]).fit("plugin").predict(bp.Events(1, new=1))
            ),
            "at=",
        ),
        (lambda: engines(pooling="separate").fit().predict(bp.Events(1, new=1)), "new unit"),
        (lambda: engines().fit(prior={"shape": bp.priors.between(1, 2)}), "no prior on 'shape'"),
        (lambda: engines().simulate({"rate": 1}), "give cv"),
        (lambda: engines().simulate({"rate": 1, "cv": 1, "beta": 2}), "no parameter 'beta'"),
        (lambda: compressors().fit("plugin", estimator="predictive"), "ages of the events"),
        (lambda: bp.compare_rates(compressors()), "One count per unit"),
        (lambda: bp.backtest(engines(), [5000]), "inside the follow-up"),
    ],
)
def test_bad_input_names_the_cause(make, words):
    with pytest.raises(bp.DataError, match=words):
        make()


def test_counts_are_repeated_rows_and_other_containers_agree():
    import polars as pl

    rows = R([1, 1, 1, 1, 2, 2], [2, 2, 7, 9, 6, 6], [1, 1, 1, 0, 1, 0], rate="power")
    frame = pl.DataFrame(
        {"u": ["x", "x", "x", "y", "y"], "t": [2, 7, 9, 6, 6], "n": [2, 1, 0, 1, 0]}
    )
    counted = R(frame["u"], frame["t"], frame["n"] > 0, count=frame["n"], rate="power")
    durations = pd.to_timedelta(pd.Series([2, 2, 7, 9, 6, 6]), unit="D")
    typed = R(
        pd.Categorical(list("aaaabb")),
        durations,
        pd.array([1, 1, 1, 0, 1, 0], "Int64"),
        rate="power",
    )
    again = rows.to_frame()
    for other in (
        counted,
        typed,
        R(again.unit, again.time, again.event, count=again["count"], rate="power"),
    ):
        assert other.mle().loglik == pytest.approx(rows.mle().loglik)


def test_a_truth_may_use_the_textbook_parameters():
    problem = engines(rate="power")
    params = problem.mle().params
    for names in (("eta", "beta", "a"), ("alpha", "beta", "frailty_variance"), ("a", "b", "beta")):
        assert problem.read_truth({name: params[name] for name in names}) == pytest.approx(
            problem.estimate()
        )


def test_a_new_units_covariates_scale_its_mean():
    fit = engines(covariates=REPAIRS[["site"]]).fit("plugin")
    coast, inland = (
        fit.predict(bp.Events(99, units=[], new=1, at={"site": s})).mean()
        for s in ("coast", "inland")
    )
    assert np.log(inland / coast) == pytest.approx(fit.params["coef_site_inland"])


def test_a_level_without_events_has_no_estimate_but_a_posterior():
    problem = R.from_counts([4, 6, 0, 0], 2.0, pooling="pooled", covariates={"new": [0, 0, 1, 1]})
    with pytest.raises(bp.InferenceError, match="covariate without events"):
        problem.mle()
    assert problem.fit().credible("coef_new").upper < 0


def test_the_command_line_gives_the_librarys_answers(cli, tmp_path):
    def bounds(*arguments):
        found = cli("predict", *arguments, "--json").json
        return found["lower"], found["upper"]

    assert (
        bounds(FILE, "--unit", "engine", "--within", 365)
        == engines().fit().predict(bp.Events(365)).interval()
    )
    fit = engines(rate="power", covariates=REPAIRS[["site"]]).fit("plugin")
    target = bp.Events(until=1000, units=["E01", "E02"], new=3, at={"site": "coast"})
    options = (
        "--rate power --covariates site --until 1000 --only E01,E02 --new 3 --new-at site=coast"
    )
    assert bounds(FILE, *options.split(), "--method", "plugin") == fit.predict(target).interval()
    counts = ROOT / "examples/simulated_event_counts.csv"
    expected = compressors().fit().predict(bp.Events(10)).interval()
    assert bounds(counts, "--problem", "recurrent", "--within", 10) == expected
    inspections = COUNTS.rename(columns={"kilohours": "upper"}).assign(lower=0)
    inspections.to_csv(tmp_path / "inspections.csv", index=False)
    assert bounds(tmp_path / "inspections.csv", "--unit", "unit", "--within", 10) == expected


def test_the_command_line_names_the_line_and_the_unit(cli, tmp_path):
    (tmp_path / "late.csv").write_text("unit,time,event\nA,5,0\nA,9,1\n")
    run = cli("predict", tmp_path / "late.csv", "--problem", "recurrent", "--within", 1)
    assert run.status == 2
    assert "line 3" in run.err and "unit A" in run.err


@pytest.mark.parametrize("command", ["compare", "coverage --reps 3 --draws 300", "sensitivity"])
def test_the_other_commands_take_recurrent_events(cli, command):
    run = cli(*command.split(), FILE, "--unit", "engine", "--within", 100)
    assert run.status == 0, run.err
    assert ("half_normal" if command == "sensitivity" else "calibration") in run.out
