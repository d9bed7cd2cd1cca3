"""Workbook cells, code pages and long files."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

import bayespred as bp
from bayespred.io import sources, workbooks
from tests.io.test_reader import workbook
from tests.public_data import shared_path


@pytest.mark.parametrize(
    ("header", "value"),
    [("Hours", 230.5), ("Time", 230.5), ("Age (days)", 230.5 / 24), ("minutes", 13830)],
)
def test_duration_cells_are_in_the_headers_unit(header, value):
    cells = workbook(data=[[header], [datetime.timedelta(hours=230.5)]])
    assert bp.read_table(io.BytesIO(cells)).iloc[0, 0] == pytest.approx(value)


def test_the_shared_workbook_of_durations():
    hours = bp.read_table(shared_path("inputs/hours_as_durations.xlsx")).hours
    assert hours.tolist() == [230, 410, 650, 800, 920, 1200, 1500]


def test_times_of_day_stay_text():
    assert bp.read_table(io.StringIO("time,x\n14:30,1\n15:10,2\n")).time[0] == "14:30"


@pytest.mark.parametrize("place", [2, 4])
@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "=A2*2"])
def test_a_one_column_workbook_keeps_its_error_cells(cell, place, predict):
    rows = [["hours"], [10], [20], [35]]
    rows.insert(place, [cell])
    run = predict(workbook(data=rows))
    assert run.status == 2
    assert f"line {place + 1}" in run.err


@pytest.mark.parametrize(
    ("header", "page"),
    [
        ("příčina,měření", "cp1250"), ("trwałość,próbka", "cp1250"), ("čas,x", "cp1250"),
        ("łożysko,x", "cp1250"), ("élettartam,üzemidő,idő", "cp1250"), ("pièce,modèle", "cp1252"),
        ("größe,m³", "cp1252"), ("año,señal", "cp1252"), ("højde,længde", "cp1252"),
    ],
)  # fmt: skip
def test_latin_code_pages(header, page):
    text = header + "\n" + ",".join("123"[: header.count(",") + 1])
    assert ",".join(bp.read_table(io.BytesIO(text.encode(page)))) == header


def long_file(sep, decimal):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"id": [f"u{n}" for n in range(1500)], "hours": rng.gamma(2, 500, 1500).round(2)}
    )
    frame["status"], frame["count"] = rng.choice(["F", "S"], 1500), rng.integers(1, 9, 1500)
    return ["Title", "", *frame.to_csv(sep=sep, decimal=decimal, index=False).splitlines()]


def outcome(text):
    try:
        return bp.read_table(io.StringIO(text)).fillna(-1).to_dict("list")
    except bp.DataError as error:
        return str(error)


@pytest.mark.parametrize(("sep", "decimal"), [",.", ";,"])
@pytest.mark.parametrize(
    "late",
    [
        "",
        "a| 5 | F |1",
        "a|>5|F|1",
        "a|n/a|F|1",
        "a|5|F|1|9",
        '"a\nb"|5|F|1',
        "a|5",
        "Total|7||9",
        "a|5|F|1.234",
        "|||",
    ],
)
def test_a_long_file_reads_as_it_does_row_by_row(sep, decimal, late, monkeypatch):
    lines = long_file(sep, decimal)
    lines.insert(1400, late.replace("|", sep))
    text = "\r\n".join(lines) + "\r\n"
    expected = outcome(text)
    monkeypatch.setattr(sources, "HEAD_CHARACTERS", 12_000)
    assert outcome(text) == expected


def test_a_long_file_names_the_line(predict, monkeypatch):
    monkeypatch.setattr(sources, "HEAD_CHARACTERS", 12_000)
    lines = long_file(",", ".")
    lines[1000:1000] = ["", "a,-5,F,1"]
    assert "line 1002" in predict("\n".join(lines)).err


def test_a_long_column_of_timestamps():
    stamps = pd.date_range("2024-01-01", periods=1200, freq="7h")
    text = "seen,x\n,1\n" + "".join(f"{stamp},1\n" for stamp in stamps)
    assert bp.read_table(io.StringIO(text)).seen.tolist() == [pd.NaT, *stamps]


def test_too_many_rows_are_refused_before_they_are_split(monkeypatch):
    monkeypatch.setattr(sources, "_split", None)
    with pytest.raises(bp.DataError, match="limit is 20,000,000 rows"):
        bp.read_table(io.BytesIO(b"1\n" * 21_000_000))


@pytest.mark.parametrize(
    "text",
    [
        "hours,status,count\n100,1,1e12\n200,1,1e9\n300,0,5e12\n",
        "hours,failures,suspensions\n1,1e12,0\n2,5,1e12\n",
    ],
)
def test_too_many_failures(text, predict):
    assert "on line 2, and the limit is 1,000,000,000" in predict(text, "--within", 10).err


def test_a_workbook_is_refused_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(bp.DataError, match="unpacks to more"):
        bp.read_table(io.BytesIO(workbook(data=[["hours"], [10]])))
