import datetime
import io
import re

import openpyxl
import pandas as pd
import pytest

import bayespred as bp
from bayespred.io import sources

CLEAN = "hours,status,count\n120.5,1,1\n480,1,2\n1250.75,1,1\n2000,0,1500\n"
EXPECTED = bp.Sample(
    [120.5, 480, 1250.75, 2000], "weibull", failed=[1, 1, 1, 0], count=[1, 2, 1, 1500]
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def with_status(failed, running, name="status"):
    return re.sub(
        ",([01]),",
        lambda m: f",{failed if m[1] == '1' else running},",
        CLEAN.replace("status", name),
    )


FORMS = {
    "utf-8 with a BOM": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a BOM": CLEAN.encode("utf-16-be"),
    "western code page": ("Prüfung März\n" + CLEAN).encode("cp1252"),
    "cyrillic code page": ("Испытание насосов в марте\n" + CLEAN).encode("cp1251"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1250", "1.250")
    .replace("2000", "2.000")
    .replace("1500", "1.500"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u00a0250").replace("1500", "1 500"),
    "thousands commas": CLEAN.replace("1250.75", '"1,250.75"').replace("1500", '"1,500"'),
    "excel's separator hint": "sep=;\n" + EUROPEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.strip(),
    "title rows": "Pump test,,\nExported,2024-05-01,\n\n" + CLEAN,
    "a year as the title": "2024\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "spaces and case": CLEAN.replace("hours,status,count", " HOURS ,Status ,\u00a0Count").replace(
        ",1", ", 1"
    ),
    "a unit in the header": CLEAN.replace("hours", "Time (h)"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "true/false": with_status("TRUE", "false"),
    "yes/no": with_status("Yes", "no"),
    "F/S": with_status("F", "S"),
    "T/F": with_status("T", "F"),
    "failed/suspended": with_status("Failed", "Suspended"),
    "failed/censored": with_status("failed", "censored"),
    "a column named censored": with_status(0, 1, "Censored"),
    "words in a column named censored": with_status("failed", "censored", "censored"),
    "failures and suspensions at each age": (
        "hours,failures,suspensions\n120.5,1,0\n480,2,0\n1250.75,1,0\n2000,0,1500\n"
    ),
    "survivors written as limits": "hours,count\n120.5,1\n480,2\n1250.75,1\n>2000,1500\n",
}


def assert_answer(run, sample=EXPECTED):
    assert (run.json["lower"], run.json["upper"]) == sample.fit().predict().interval()


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_answer(form, predict):
    assert_answer(predict(FORMS[form]))


@pytest.mark.parametrize(
    "text",
    [
        "17.5\n28\n33.25\n",
        "Life\n17.5\n28\n33.25\n",
        "Test 7\nlife\n17,5\n28\n33,25\n",
        "17,5\n28\n33,25\n",
        "x\n17,5\n28,0\n33,25\n",
    ],
)
def test_a_single_column(text, predict):
    assert_answer(predict(text), bp.Sample([17.5, 28, 33.25], "weibull"))


@pytest.mark.parametrize("name", ["weight", "quantity", "entry", "status"])
def test_a_column_named_for_one_role_is_not_guessed_for_another(name, predict):
    expected = bp.Sample([17, 28, 33], "weibull")
    assert_answer(predict(f"id,{name}\na,17\nb,28\nc,33\n", "--time", name), expected)


def test_a_single_column_is_never_the_count(predict):
    assert_answer(predict("weight\n17\n28\n33\n"), bp.Sample([17, 28, 33], "weibull"))


def test_non_detects(predict):
    expected = bp.Sample.from_intervals([0, 7.5, 12, 100], [5, 7.5, 12, None], "weibull")
    text = "well;ppb\nA;< 5\nB;7,5\nC;12\nD;>100\n"
    assert_answer(predict(text), expected)
    assert bp.Sample(bp.read_table(io.StringIO(text)).ppb, "weibull").mle() == expected.mle()


AMBIGUOUS = {
    "1,234": (
        'hours\n950\n"1,234"\n700\n',
        "line 3",
        ["--decimal", "."],
        bp.Sample([950, 1234, 700], "weibull"),
    ),
    "1.234 among semicolons": (
        "id;hours\n7;950\n8;1.234\n9;700\n",
        "line 3",
        ["--decimal", ","],
        bp.Sample([950, 1234, 700], "weibull"),
    ),
    "one number or two": (
        "17,5\n28,0\n33,25\n",
        "Line 1",
        ["--decimal", ","],
        bp.Sample([17.5, 28, 33.25], "weibull"),
    ),
    "status 1/2": (with_status(2, 1), "1, 2", ["--failed-value", "2"], EXPECTED),
    "an unnamed status": (with_status(1, 0, "flag"), "flag", ["--failed", "flag"], EXPECTED),
    "a status with its own codes": (
        with_status(2, 1, "cens"),
        "'cens' looks like a status",
        ["--failed", "cens", "--failed-value", "2"],
        EXPECTED,
    ),
    "a status with its own words": (
        with_status("pitted", "smooth", "outcome"),
        "'outcome' looks like a status",
        ["--failed", "outcome", "--failed-value", "pitted"],
        EXPECTED,
    ),
    "survivors among failure modes": (
        "hours,mode,count\n120.5,worn,1\n480,cracked,2\n1250.75,leak,1\n2000,Suspended,1500\n",
        "'mode' looks like a status",
        ["--failed", "mode", "--failed-value", "worn,cracked,leak"],
        EXPECTED,
    ),
    "row numbers or counts": (
        "number,hours\n1,950\n2,1234\n3,700\n",
        "row numbers",
        ["--count", "none"],
        bp.Sample([950, 1234, 700], "weibull"),
    ),
    "weights or counts": (
        CLEAN.replace("count", "weight"),
        "measurements",
        ["--count", "weight"],
        EXPECTED,
    ),
    "counts under an unusual name": (
        CLEAN.replace("count", "Number of fans"),
        "looks like counts",
        ["--count", "number of fans"],
        EXPECTED,
    ),
    "repairs or lifetimes": (
        "id,hours,status\na,10,1\na,25,1\na,40,0\nb,30,1\nb,50,0\n",
        "recurrent events",
        ["--problem", "sample"],
        bp.Sample([10, 25, 40, 30, 50], "weibull", failed=[1, 1, 0, 1, 0]),
    ),
    "a totals row with thousands separators": (
        "hours\n1 000\n2 000\n3 000\n4 500\n10 500\n",
        "Line 6",
        ["--totals", "drop"],
        bp.Sample([1000, 2000, 3000, 4500], "weibull"),
    ),
    "two time columns": (
        CLEAN.replace("\n", ",9\n").replace("count,9", "count,days"),
        "hours, days",
        ["--time", "hours"],
        EXPECTED,
    ),
    "a totals row": (CLEAN + "Total,3,1504\n", "Line 6", ["--totals", "drop"], EXPECTED),
    "an unlabelled totals row": (
        CLEAN + "3851.25,3,1504\n",
        "Line 6",
        ["--totals", "drop"],
        EXPECTED,
    ),
    "censored means non-detect": (
        "text,value,censored\n<5,5,1\n7,7,0\n9,9,0\n12,12,0\n",
        "non-detects",
        ["--censoring", "left"],
        bp.Sample(["<5", 7, 9, 12], "weibull"),
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_what_is_ambiguous_names_the_option_that_settles_it(case, predict):
    text, cause, options, expected = AMBIGUOUS[case]
    run = predict(text)
    assert run.status == 2
    assert cause in run.err
    assert options[0] in run.err
    assert_answer(predict(text, *options), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("hours\n", "no rows"),
        (CLEAN.replace("480", "n/a"), "missing (NaN) in line 3"),
        (CLEAN.replace("480", "-480"), "Column 'hours' is -480 in line 3"),
        (CLEAN.replace("480", "48O"), "'48O' in line 3"),
        (CLEAN.replace("120.5", "about 120"), "line 2"),
        ("hours,status\n#DIV/0!,F\n20,F\n30,S\n", "line 2"),
        ("hours\n#DIV/0!\n20\n30\n", "line 2"),
        (CLEAN.replace("480,1,2", "480,1,2,9"), "Line 3 has more cells"),
        (CLEAN.replace("480,1,2", '"480,1,2'), "quotation"),
        (CLEAN.replace("480,1,2", "480"), "line 3"),
        (CLEAN.replace("count", "Hours"), "Two columns"),
        (CLEAN.replace("480", '"480,5"'), "mixes two notations"),
        (CLEAN + "Source: plant 2\n", "line 6"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(1, 200)), "not text"),
        (b"PK\x03\x04 broken", "workbook"),
    ],
)
def test_no_row_is_dropped_silently(content, message, predict):
    run = predict(content)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_workbooks(predict):
    rows = [
        ["Pump test"],
        [],
        ["Hours", "Status", "Count"],
        [120.5, True, 1],
        [480, True, 2],
        [1250.75, True, 1],
        [2000, False, 1500],
    ]
    assert_answer(predict(workbook(data=rows)))
    both = workbook(notes=[["Read me"]], data=rows)
    assert "--sheet" in predict(both).err
    assert_answer(predict(both, "--sheet", "Data"))
    assert "line 5" in predict(workbook(data=[*rows[:4], [-1, True, 2]])).err


DATES = pd.to_datetime(["2024-04-03", "2024-04-25"]).tolist()


@pytest.mark.parametrize(
    "texts",
    [
        "2024-04-03 2024-04-25",
        "03/04/2024 25/04/2024",
        "4/3/24 4/25/24",
        "03.04.2024 25.04.2024",
        "3-Apr-2024 25-Apr-24",
        "2024/4/3 2024-04-25T00:00:00",
    ],
)
def test_dates(texts):
    assert bp.read_table(io.StringIO("sold\n" + texts.replace(" ", "\n"))).sold.tolist() == DATES


def test_excel_dates_as_cells_and_as_serials(predict):
    cells = workbook(data=[["sold"], [datetime.date(2024, 4, 3)], [datetime.datetime(2024, 4, 25)]])
    assert bp.read_table(io.BytesIO(cells)).sold.tolist() == DATES
    run = predict(
        "start,failure\n45385,45407\n45385,45395\n45385,\n",
        "--problem",
        "dates",
        "--now",
        "2024-05-03",
    )
    assert_answer(run, bp.Sample([22, 10, 30], "weibull", failed=[1, 1, 0]))


def test_ambiguous_dates_need_the_option_or_another_column():
    text = "sold,seen\n03/04/2024,01/02/2025\n05/04/2024,{}/02/2025\n"
    with pytest.raises(bp.DataError, match=r"'03/04/2024' on line 2.*--dates"):
        bp.read_table(io.StringIO(text.format("02")))
    assert bp.read_table(io.StringIO(text.format("02")), dates="month-first").sold[0].month == 3
    assert bp.read_table(io.StringIO(text.format("27"))).sold[0].month == 4


def test_read_table_equals_pandas_on_a_clean_file():
    pd.testing.assert_frame_equal(
        bp.read_table(io.BytesIO(FORMS["thousands points"].encode())),
        pd.read_csv(io.StringIO(CLEAN)),
    )


def test_one_systems_repairs_are_not_taken_for_lives_in_silence(predict):
    rows = [f"{10 * number},{int(number < 12)}" for number in range(1, 13)]
    history = "\n".join(["hours,event", *rows])
    assert "--problem recurrent" in predict(history).json["warnings"][0]
    assert not predict(history, "--problem", "sample").err
    separate_units = "\n".join(["id,hours,event", *(f"u{n},{row}" for n, row in enumerate(rows))])
    assert not predict(separate_units).err


def test_a_file_over_the_limit_is_refused(predict, monkeypatch):
    monkeypatch.setattr(sources, "MAX_BYTES", 20)
    assert "limit" in predict(CLEAN).err


def test_csv_output_cannot_become_a_formula():
    from bayespred.cli.output import Result, as_csv

    table = pd.DataFrame({"=name": ["=1+1", "+1", "-x", "@a", "plain"], "lower": [-1.5] * 5})
    cells = pd.read_csv(io.StringIO(as_csv(Result("", table=table))))
    assert cells["'=name"].tolist() == ["'=1+1", "'+1", "'-x", "'@a", "plain"]
    assert cells.lower[0] == -1.5
