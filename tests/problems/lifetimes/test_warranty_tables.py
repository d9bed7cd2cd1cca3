import numpy as np
import pandas as pd
import pytest

import bayespred as bp
from tests.public_data import cases, table

SHIPPED, RETURNS = [500, 600, 550, 400], [[2, 3, 5], [1, 4], [3], []]


def test_nevada_chart_as_intervals():
    expected = bp.Sample.from_intervals(
        [0, 1, 2, 3, 2, 1, 0],
        [1, 2, 3, *[None] * 4],
        "weibull",
        count=[6, 7, 5, 490, 595, 547, 400],
    )
    by_age = pd.DataFrame([[2, 3, 5], [1, 4, None], [3, None, None], [None] * 3])
    by_calendar = [[2, 3, 5], [None, 1, 4], [None, None, 3], [None] * 3]
    for returns in (RETURNS, by_age, by_calendar):
        pd.testing.assert_frame_equal(
            bp.Sample.from_nevada(SHIPPED, returns, "weibull").to_frame(), expected.to_frame()
        )


def test_returns_at_the_end_of_their_period():
    exact = bp.Sample(
        [1, 2, 3, 3, 2, 1], "weibull", failed=[1, 1, 1, 0, 0, 0], count=[6, 7, 5, 490, 595, 547]
    )
    assert bp.Sample.from_nevada(SHIPPED, RETURNS, "weibull", timing="end").mle() == exact.mle()


def test_simulated_charts_keep_each_lots_size():
    frame = (
        bp.Sample.from_nevada(SHIPPED, RETURNS, "weibull")
        .simulate({"shape": 2, "scale": 1e6})
        .to_frame()
    )
    assert dict(zip(frame.lower, frame["count"], strict=True)) == {0: 400, 1: 550, 2: 600, 3: 500}


@pytest.mark.parametrize(
    "case",
    [
        c
        for c in cases("inputs/hard_cases.json")
        if not isinstance(c, dict) or "Minitab" in c["name"]
    ],
)
def test_compressors_match_minitab(case):
    sample = bp.Sample.from_intervals(case["lower"], case["upper"], "weibull", count=case["count"])
    forecast = sample.fit("plugin").forecast(bp.Failures(1, shipments=1000), range(1, 6))
    assert forecast["mean"].tolist() == pytest.approx(
        [13.1073, 27.4930, 43.1798, 60.1892, 78.5416], abs=5e-5
    )


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        ([[2, 3, 5], [1, 600], [3], []], "row 2 .*601 returns"),
        ([[2, None, 5], [1, 4], [3], []], "row 1 .*period 2"),
        ([[2, 3, 5], [1, 4], [-3], []], "row 3"),
        ([[2, 3, 5]], "one row per lot"),
    ],
)
def test_bad_charts_name_the_row(returns, message):
    with pytest.raises(bp.DataError, match=message):
        bp.Sample.from_nevada(SHIPPED, returns, "weibull")


def test_dates_become_ages():
    start = pd.to_datetime(["2024-01-01", "2024-01-11", "2024-02-01", "2024-03-01"])
    failure = ["2024-01-15", "2024-01-11", None, "2024-03-22"]
    frame = bp.Sample.from_dates(
        start, failure, "weibull", now="2024-03-28", unit="weeks"
    ).to_frame()
    np.testing.assert_allclose(frame[["lower", "upper"]], [[0, 1 / 7], [2, 2], [3, 3], [8, np.inf]])


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("2023-12-31", "row 2 .*before"),
        ("2025-01-01", "row 2 .*after now"),
        ("03/04/2024", "row 2 .*date such as"),
    ],
)
def test_bad_dates_name_the_row(failure, message):
    with pytest.raises(bp.DataError, match=message):
        bp.Sample.from_dates(["2024-01-01"] * 2, [None, failure], "weibull", now="2024-06-01")


def test_illustrative_vehicle_data_by_dates():
    frame = table("vehicle_field_illustrative").dropna(subset="registration_date")
    frame = frame[
        (frame.registration_date < "2015-12-31") & ~(frame.repair_date <= frame.registration_date)
    ]
    sample = bp.Sample.from_dates(
        frame.registration_date, frame.repair_date, "weibull", now="2015-12-31"
    )
    start, end = (
        pd.to_datetime(frame.registration_date),
        pd.to_datetime(frame.repair_date.fillna("2015-12-31")),
    )
    assert sample.mle() == bp.Sample(end - start, "weibull", failed=frame.repair_date.notna()).mle()


@pytest.mark.parametrize(
    "returns", [[[2, 3, 5], [1, 4, 0], [3, 0, 0]], [[2, 3, 5], [0, 1, 4], [0, 0, 3]]]
)
def test_a_chart_padded_with_zeros_is_warned_about(returns):
    with pytest.warns(bp.BayespredWarning, match="triangle of zeros"):
        bp.Sample.from_nevada([500, 600, 550], returns, "weibull")


def test_nevada_chart_on_the_command_line(cli, tmp_path):
    path = tmp_path / "chart.csv"
    path.write_text(
        "lot,shipped,jan,feb,mar\njan,500,2,3,5\nfeb,600,,1,4\nmar,550,,,3\napr,400,,,\n"
    )
    answer = cli("predict", path, "--nevada", "--within", 3, "--shipments", 600, "--json").json
    fit = bp.Sample.from_nevada(SHIPPED, RETURNS, "weibull").fit()
    assert (answer["lower"], answer["upper"]) == fit.predict(
        bp.Failures(3, shipments=600)
    ).interval()
    path.write_text(path.read_text().replace(",1,4", ",1,700"))
    assert "line 3" in cli("predict", path, "--nevada").err


@pytest.mark.parametrize(
    ("header", "before", "after", "options"),
    [
        ("shipped,lot,m1,m2,m3", "7,", "", []),
        ("shipped,jan,feb,march,remarks", "", ",checked", []),
        ("shipped,1 month,2 months,3 months", "", "", []),
        ("shipped,a,b,c", "", "", []),
        ("shipped,m1,m2,m3,at risk", "", ",90", ["--last-period", "m3"]),
        ("shipped,m1,m2,m3,total", "", ",9", ["--last-period", "m3"]),
        ("shipped,line 2,jan,feb,mar", "7,", "", ["--first-period", "jan"]),
        ("shipped,jan,feb,mrz", "", "", ["--last-period", "mrz"]),
    ],
)
def test_only_the_periods_of_a_chart_are_returns(cli, tmp_path, header, before, after, options):
    path = tmp_path / "chart.csv"
    rows = zip(SHIPPED, ["2,3,5", "1,4,", "3,,", ",,"], strict=True)
    path.write_text(header + "".join(f"\n{size},{before}{cells}{after}" for size, cells in rows))
    command = ["predict", path, "--nevada", "--within", 3, "--json"]
    if options:
        assert options[0] in cli(*command).err
    answer = cli(*command, *options).json
    expected = bp.Sample.from_nevada(SHIPPED, RETURNS, "weibull").fit().predict(bp.Failures(3))
    assert (answer["lower"], answer["upper"]) == expected.interval()


def chart_command(tmp_path, periods, cells=("2,3,5", "1,4,", "3,,", ",,")):
    path = tmp_path / "chart.csv"
    rows = [f"{size},{row}" for size, row in zip(SHIPPED, cells, strict=True)]
    path.write_text("\n".join([f"shipped,{periods}", *rows]))
    return ["predict", path, "--nevada", "--within", 3, "--json"]


IN_ORDER = [
    "month 1,month 2,month 3",
    "30 days,60 days,90 days",
    "nov,dec,jan",
    "January,April,July",
    "Jan 2023,Feb 2023,Mar 2023",
    "2023-01-31,2023-02-28,2023-03-31",
    "01/11/2023,01/12/2023,01/01/2024",
    "11/01/2023,12/01/2023,01/01/2024",
    "Nov-23,Dec-23,Jan-24",
    "202311,202312,202401",
]


@pytest.mark.parametrize("periods", [*IN_ORDER, "week 51,week 52,week 1", "q4 23,q1 24,q2 24"])
def test_periods_in_order_are_read_unasked(cli, tmp_path, periods):
    answer = cli(*chart_command(tmp_path, periods)).json
    expected = bp.Sample.from_nevada(SHIPPED, RETURNS, "weibull").fit().predict(bp.Failures(3))
    assert (answer["lower"], answer["upper"]) == expected.interval()


@pytest.mark.parametrize("periods", IN_ORDER)
def test_periods_that_run_backwards_are_asked_about(cli, tmp_path, periods):
    first, middle, last = periods.split(",")
    command = chart_command(tmp_path, f"{last},{middle},{first}", ("5,3,2", ",4,1", ",,3", ",,"))
    assert "run backwards" in cli(*command).err
    answer = cli(*command, "--first-period", first, "--last-period", last).json
    expected = bp.Sample.from_nevada(SHIPPED, RETURNS, "weibull").fit().predict(bp.Failures(3))
    assert (answer["lower"], answer["upper"]) == expected.interval()


@pytest.mark.parametrize(
    "periods",
    ["1 month,3 months,12 months", "jan,feb,apr", "jan,mar,feb", "2024-01,2024-02,2024-04"],
)
def test_unequal_periods_are_asked_about(cli, tmp_path, periods):
    assert "not evenly spaced" in cli(*chart_command(tmp_path, periods)).err
