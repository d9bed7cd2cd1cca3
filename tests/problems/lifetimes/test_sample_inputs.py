import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import bayespred as bp

VALUES, FAILED = [12, 30, 41, 55, 60], [1, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": [12, np.nan, 41, 55, 60]}, r"missing \(NaN\) in row 2 \(index 1\)"),
        ({"values": [12, 30, 41, 0, 60]}, "row 4 .*positive"),
        ({"values": [12, 30, -41, 55, 60]}, "row 3 .*positive"),
        ({"values": [12, 30, 41, 55, np.inf]}, "row 5 .*finite"),
        ({"values": [12, "x", 41, 55, 60]}, "'x' in row 2"),
        ({"values": pd.Series([12, None, 41, 55, 60], list("abcde"), "Int64")}, r"\(index b\)"),
        ({"values": np.ma.array(VALUES, mask=[0, 0, 1, 0, 0])}, "row 3"),
        ({"values": pd.date_range("2024-01-01", periods=5)}, "dates"),
        ({"values": np.ones((5, 2))}, "one column"),
        ({"values": [], "failed": []}, "no data"),
        ({"count": [1, 1, -1, 1, 1]}, "row 3 .*negative"),
        ({"failed": [1, 1, 0]}, "length 3 .*length 5"),
        ({"failed": [1, 2, 2, 1, 1]}, "2 in row 2"),
        ({"failed": pd.array([True, None, False, True, False])}, "row 2"),
        ({"entry": [0, 31, 0, 0, 0]}, "row 2 .*after"),
        ({"censor_at": [60, 20, 41, 60, 60]}, "row 2 .*failed after"),
        ({"censoring": "failure"}, "row 3 .*censoring='time'"),
        ({"dist": "weibul"}, "Did you mean 'weibull'"),
        ({"values": pd.Series(VALUES), "failed": pd.Series(FAILED)[::-1]}, "another order"),
    ],
)
def test_bad_input_names_the_row(changes, message):
    with pytest.raises(bp.DataError, match=message):
        bp.Sample(**{"values": VALUES, "dist": "weibull", "failed": FAILED} | changes)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([1, 5], [2, 4], "row 2 .*below lower"),
        ([1, None], [2, None], "row 2"),
        ([-1, 1], [2, 3], "row 1"),
    ],
)
def test_bad_intervals(lower, upper, message):
    with pytest.raises(bp.DataError, match=message):
        bp.Sample.from_intervals(lower, upper, "weibull")


@pytest.mark.parametrize(
    ("values", "failed"),
    [
        (pd.Series(VALUES, dtype="Int64"), pd.Series(FAILED, dtype="boolean")),
        (
            pd.Series(VALUES, dtype="Float64"),
            pd.Series(["F", "F", "S", "F", "S"], dtype="category"),
        ),
        (
            pd.Series(VALUES, dtype="category"),
            pd.Series(["yes", "Yes", "no", "YES", "no"], dtype="string"),
        ),
        (pd.Series(VALUES, index=[9, 3, 3, 7, 1]), np.array(FAILED, bool)),
        (
            pd.Series(pd.to_timedelta(VALUES, "D")),
            ["failed", "failed", "suspended", "failed", "censored"],
        ),
        ([datetime.timedelta(days=v) for v in VALUES], ["T", "T", "F", "T", "F"]),
        (pl.Series(VALUES), pl.Series(FAILED).cast(pl.Boolean)),
        (
            pl.Series([datetime.timedelta(days=v) for v in VALUES]),
            pl.Series(list("FFSFS"), dtype=pl.Categorical),
        ),
        (["12", "30", ">41", "55", "> 60"], None),
        (iter(VALUES), tuple(FAILED)),
    ],
)
def test_column_types_give_the_same_answer(values, failed):
    assert (
        bp.Sample(values, "weibull", failed=failed).mle()
        == bp.Sample(VALUES, "weibull", failed=FAILED).mle()
    )


def test_inputs_are_neither_changed_nor_kept():
    values = np.array([30.0, 12, 55])
    sample = bp.Sample(values, "weibull")
    assert values.tolist() == [30, 12, 55]
    values[0] = 1000
    assert sample.mle() == bp.Sample([30, 12, 55], "weibull").mle()
    with pytest.raises(AttributeError, match="immutable"):
        sample.family = None


def test_new_units_count_as_survivors_but_not_as_data():
    old = bp.Sample(VALUES, "weibull", failed=FAILED)
    new = bp.Sample([*VALUES, 0], "weibull", failed=[*FAILED, 0], count=[1] * 5 + [50])
    shipped = old.fit().predict(bp.Failures(20, shipments=[50]))
    assert new.fit().predict(bp.Failures(20)).cdf(range(30)) == pytest.approx(
        shipped.cdf(range(30))
    )


@pytest.mark.parametrize(
    ("lower", "upper", "count", "cause"),
    [
        ([50], [None], [9], "no failures"),
        ([5, 50], [5, None], [1, 9], "only one failure"),
        ([7, 3], [7, None], [4, 2], "tied at 7"),
        ([0, 12], [12, None], [4, 9], "single inspection"),
        ([0, 0], [5, 9], [4, 9], "left-censored"),
        ([0, 0, 5, 9], [5, 9, None, None], [6, 2, 4, 8], "no maximum"),
    ],
)
@pytest.mark.parametrize("method", ["bayes", "fiducial", "gpq", "calibration", "direct", "plugin"])
def test_data_that_cannot_support_an_answer(lower, upper, count, cause, method):
    with pytest.raises(bp.InferenceError, match=f"{cause}.*prior"):
        bp.Sample.from_intervals(lower, upper, "weibull", count=count).fit(method)
