"""Made-up exports: each is read as its clean twin, or its doubtful column or row is named."""

import shlex

import pytest

import bayespred as bp
from bayespred import checks

pytestmark = pytest.mark.filterwarnings("ignore:The data contradict")

# The survivors are not the oldest units, so nothing but the words can show the reading.
TIMES, FAILED = [230, 410, 520, 650, 800, 920, 1200, 1500], [1, 1, 0, 1, 0, 1, 0, 1]
COUNTS = [1, 2, 9, 1, 5, 1, 20, 3]
PLAIN = bp.Sample(TIMES, "weibull", failed=FAILED)
GROUPED = bp.Sample(TIMES, "weibull", failed=FAILED, count=COUNTS)
COMPLETE = bp.Sample(TIMES, "weibull")
INSPECTED = bp.Sample.from_intervals([0, 1, 2, 3], [1, 2, 3, None], "weibull", count=[4, 5, 2, 95])


def export(header, failed=None, running=None, *extra, sep=","):
    """The times, their status in these words, and more columns: lists, or words to cycle through."""
    columns = [TIMES] + ([] if failed is None else [[failed if f else running for f in FAILED]])
    columns += [(more.split() * 8)[:8] if isinstance(more, str) else more for more in extra]
    return (
        "\n".join([header, *(sep.join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"
    )


def assert_read_as(run, sample, target=None):
    expected = sample.fit().predict(target).interval()
    assert (run.json["lower"], run.json["upper"]) == pytest.approx(tuple(expected)[:2], rel=1e-9)


SERIALS = [f"SN{7 * n:04d}" for n in range(8)]
LANGUAGES = [
    ("Betriebsstunden;Zustand;Anzahl;Standort", "ausgefallen", "in Betrieb", "cp1252"),
    ("Lastwechsel;Befund;Stückzahl;Prüfer", "Bruch", "Durchläufer", "cp1252"),
    ("Laufzeit [h];Ausfall;Menge;Werk", "WAHR", "FALSCH", "utf-8"),
    ("Durée (h);État;Quantité;Opérateur", "Défaillant", "En service", "cp1252"),
    ("Heures;Censuré;Effectif;Site", "non", "oui", "utf-8"),
    ("Tiempo;Estado;Cantidad;Planta", "Falla", "Suspendido", "cp1252"),
    ("Horas;¿Falló?;Frecuencia;Turno", "Sí", "No", "cp1252"),
    ("Ore;Stato;Quantità;Stabilimento", "guasto", "funzionante", "cp1252"),
    ("Tempo (horas);Situação;Quantidade;Operador", "Falhou", "Não falhou", "cp1252"),
    ("Uren;Toestand;Aantal;Locatie", "defect", "in bedrijf", "utf-8"),
    ("Drifttid;Händelse;Antal;Anläggning", "Fel", "I drift", "cp1252"),
    ("Timer;Tilstand;Antall;Sted", "sviktet", "OK", "cp1252"),
    ("Käyttöaika;Tila;Lukumäärä;Paikka", "rikki", "ehjä", "cp1252"),
    ("Czas pracy;Stan;Ilość;Zakład", "uszkodzony", "działa", "cp1250"),
    ("Čas;Stav;Počet;Závod", "porucha", "bez poruchy", "cp1250"),
    ("Наработка, ч;Состояние;Количество;Цех", "отказ", "работает", "cp1251"),
    ("运行时间(小时);状态;数量;工厂", "失效", "未失效", "gbk"),
    ("稼働時間;状態;台数;拠点", "故障", "打ち切り", "cp932"),
    ("시간;상태;수량;공장", "고장", "정상", "cp949"),
]


@pytest.mark.parametrize(("header", "failed", "running", "encoding"), LANGUAGES)
def test_other_languages(header, failed, running, encoding, predict):
    run = predict(export(header, failed, running, COUNTS, "Alfa Beta", sep=";").encode(encoding))
    assert_read_as(run, GROUPED)
    assert not run.err
    assert run.json["columns"]["count"] == header.split(";")[2].lower()


@pytest.mark.parametrize(("failed", "running"), [row[1:3] for row in LANGUAGES if row[1] != "non"])
def test_plain_words_in_python(failed, running):
    assert checks.flag_column([failed, running], "failed").values.tolist() == [True, False]


@pytest.mark.parametrize("word", ["left", "replaced", "maybe", "not running", "failed?", "-1"])
def test_words_that_are_not_plain_in_python(word):
    with pytest.raises(bp.DataError, match="row 2"):
        checks.flag_column(["failed", word, "right"], "failed")


def listing(header, row, rule=""):
    return (
        header
        + "\n"
        + rule
        + "".join(
            row.format(n + 1, t, f, "SF"[f]) + "\n"
            for n, (t, f) in enumerate(zip(TIMES, FAILED, strict=True))
        )
    )


READ = {
    "Weibull++": (
        export("Time to F or S,State F or S,Number in State,Subset ID", "F", "S", COUNTS, "1 2"),
        GROUPED,
    ),
    "Weibull++, other words": (
        export("State End Time (hr),Condition,No. of units", "F", "S", COUNTS),
        GROUPED,
    ),
    "camel case": (export("OperatingHours,IsCensored,UnitCount", "False", "True", COUNTS), GROUPED),
    "a full legend": (export('hours,"Code (1 = failed, 2 = still running)"', 1, 2), PLAIN),
    "a legend the other way round": (export("hours,Event [censored=1; failed=0]", 0, 1), PLAIN),
    "a German legend": (export("Stunden;Status (0=Ausfall)", 0, 1, sep=";"), PLAIN),
    "a legend of letters": (export("hours,Outcome (X=failed/O=survived)", "X", "O"), PLAIN),
    "a legend of yes": (export("hours,Censored (1=yes)", 0, 1), PLAIN),
    "a legend in the title": (
        "Status: 1 = censored; 0 = failed\n\n" + export("hours,status", 0, 1),
        PLAIN,
    ),
    "a legend without its sign": (export("hours,status (1 censored)", 0, 1), PLAIN),
    "a legend of 0 for yes": (export("hours,Censor (0=yes)", 1, 0), PLAIN),
    "a denial as the header": (export("hours,No failure", 0, 1), PLAIN),
    "a question as the header": (export("寿命,是否失效", "是", "否"), PLAIN),
    "a quantity that is the measurement": (listing("Nr,Menge", "{0},{1}"), COMPLETE),
    "words under any name": (export("hours,xyz", "broken", "intact"), PLAIN),
    "exact and right": (export("hours,censoring type", "Exact", "Right"), PLAIN),
    "failures ticked": (export("hours,failed", "x", ""), PLAIN),
    "stars for survivors": (export("hours,suspended", "", "*"), PLAIN),
    "a column of plus signs": (export("hours,mark", "", "+"), PLAIN),
    "passed": (export("cycles,Passed?", "N", "Y"), PLAIN),
    "two columns that agree": (
        export("hours,failed,censored", 1, 0, [1 - f for f in FAILED]),
        PLAIN,
    ),
    "a status and US states": (export("hours,status,state", "F", "S", "TX OK CA"), PLAIN),
    "labels": (
        export(
            "hours,status,Serial No.,Site,Operator,Shift,Lot,Temp (C),Rig",
            1,
            0,
            SERIALS,
            "Oslo Graz",
            "Ann Max",
            "1 2",
            "7 7 9",
            "85 125",
            "0 1",
        ),
        PLAIN,
    ),
    "labels without a status": (
        export(
            "hours,Serial,Site,Operator,Side,Batch,Supplier",
            None,
            None,
            [90210 + 37 * n for n in range(8)],
            "Oslo Graz",
            "Ann Bo Ann Bo Ann Bo Ann Max",
            "Left Right",
            "1 2 2",
            "Acme Bolt",
        ),
        COMPLETE,
    ),
    "a mode for every row": (
        export("hours,failure mode,comment", None, None, "seal bearing", ["", "noisy"] * 4),
        COMPLETE,
    ),
    "a mode beside a status": (
        export("hours,status,cause", 1, 0, ["wear" * f for f in FAILED]),
        PLAIN,
    ),
    "R's write.csv": (listing('"","time","status"', '"{0}",{1},{2}'), PLAIN),
    "R's write.table": (listing('"time" "status"', '"{0}" {1} {2}'), PLAIN),
    "R's print": (listing("  time status", "{0} {1:4} {2:6}"), PLAIN),
    "SAS": (
        "The SAS System     09:14 Monday, March 3, 2025   1\n\n"
        + listing("Obs   Time to failure   Status", "{0:3}   {1:15}   {3:>6}"),
        PLAIN,
    ),
    "a listing with blanks": (
        listing("Unit   Hours   Failed", "U{0:<3}   {1:5}   {2:>6}")
        .replace("      0\n", "\n")
        .replace("   1\n", "   x\n"),
        PLAIN,
    ),
    "a listing with decimal commas": (
        listing("Nr   Stunden   Ausfall", "{0:2}   {1:5},0   {2:7}"),
        PLAIN,
    ),
    "SAP": (
        "21.03.2025  Dynamische Listenausgabe\n"
        + "-" * 30
        + "\n"
        + listing(
            "|Equipment|Laufzeit|Ausfall|", "|1000{0}   |{1:8}|{2}      |", "|" + "-" * 28 + "|\n"
        )
        + "-" * 30,
        PLAIN,
    ),
    "Markdown": (
        listing("| id | hours | status |", "| {0} | {1} | {3} |", "|---|---:|---|\n"),
        PLAIN,
    ),
    "hours and minutes": (listing("Run time,status", "{1}:00:00,{2}"), PLAIN),
    "Minitab's arbitrary censoring": (
        "C1\tC2\tC3\nStart\tEnd\tFrequency\n*\t1\t4\n1\t2\t5\n2\t3\t2\n3\t*\t95\n",
        INSPECTED,
    ),
    "JMP": ("Start Time,End Time,Count\n.,1,4\n1,2,5\n2,3,2\n3,.,95\n", INSPECTED),
    "von and bis": ("von;bis;Anzahl\n0;1;4\n1;2;5\n2;3;2\n3;∞;95\n", INSPECTED),
    "R's interval codes": (
        "left,right,event,n\nNA,1,2,4\n1,2,3,5\n2,3,3,2\n3,NA,0,95\n",
        INSPECTED,
    ),
    "L, I and R": ("lower,upper,type,count\n,1,L,4\n1,2,I,5\n2,3,I,2\n3,3,R,95\n", INSPECTED),
    "readouts": ("from,to,failures,suspensions\n0,1,4,0\n1,2,5,0\n2,3,2,95\n", INSPECTED),
    "R's survfit": (
        "time,n.risk,n.event,n.censor,surv\n230,9,2,1,0.78\n410,6,1,0,0.65\n650,5,1,2,0.52\n",
        bp.Sample(
            [230, 410, 650, 230, 650], "weibull", failed=[1, 1, 1, 0, 0], count=[2, 1, 1, 1, 4]
        ),
    ),
    "a German life table": (
        "Zeit;Ausfälle;Zensiert\n230;2;1\n410;1;\n650;1;4\n",
        bp.Sample(
            [230, 410, 650, 230, 650], "weibull", failed=[1, 1, 1, 0, 0], count=[2, 1, 1, 1, 4]
        ),
    ),
    "a qualifier": ("result,qualifier\n5,<\n7,\n9,\n12,\n", bp.Sample(["<5", 7, 9, 12], "weibull")),
    "detected": (
        "ppb,detected\n5,no\n7,yes\n9,yes\n12,yes\n",
        bp.Sample(["<5", 7, 9, 12], "weibull"),
    ),
    "age at entry": (
        export("age at exit,event,age at entry", 1, 0, "0 100"),
        bp.Sample(TIMES, "weibull", failed=FAILED, entry=[0, 100] * 4),
    ),
}


@pytest.mark.parametrize("case", READ)
def test_what_is_plain_is_read_without_a_warning(case, predict):
    run = predict(READ[case][0])
    assert_read_as(run, READ[case][1])
    assert not run.err


DOUBTED = {
    "unknown words": (
        export("hours,helyzet", "elromlott", "megy"),
        "--failed helyzet --failed-value elromlott",
        PLAIN,
    ),
    "unknown codes": (export("hours,kod", 2, 1), "--failed kod --failed-value 2", PLAIN),
    "unknown marks": (export("hours,dl", "", "x"), "--censored dl", PLAIN),
    "an unknown legend": (export("hours,status (1=weg)", 0, 1), "--failed-value 0", PLAIN),
    "censor, unconfirmed": (export("hours,censor", 1, 0), "--failed censor", PLAIN),
    "cens": (export("hours,cens", 1, 0), "--failed cens", PLAIN),
    "a result of 1": (export("hours,result", 0, 1), "--censored result", PLAIN),
    "a cause for failures only": (
        export("Stunden,Ursache", "Lager", ""),
        "--failed ursache",
        PLAIN,
    ),
    "a date for failures only": (
        export("hours,repaired on", "2024-05-01", ""),
        "--failed 'repaired on'",
        PLAIN,
    ),
    "a remark": (export("hours,comment", "", "unit still running"), "--censored comment", PLAIN),
    "a reason": (
        export("hours,reason", "seal", "end of test"),
        "--failed reason --failed-value seal",
        PLAIN,
    ),
    "a failure code of 0": (export("hours,failure code", 3, 0), "--failed 'failure code'", PLAIN),
    "a lone maximum": (
        export("hours,id", None, None, SERIALS) + "1500,Max\n",
        "--totals drop",
        COMPLETE,
    ),
    "two that disagree": (
        export("hours,status,result", 0, 1, ["Fail" if f else "Pass" for f in FAILED]),
        "--failed result",
        PLAIN,
    ),
    "unknown counts": (export("hours,status,sayi", 1, 0, COUNTS), "--count sayi", GROUPED),
    "unknown entry ages": (
        export("hours,status,prior use", 1, 0, "0 100 0 300"),
        "--entry 'prior use'",
        bp.Sample(TIMES, "weibull", failed=FAILED, entry=[0, 100, 0, 300] * 2),
    ),
    "start and stop": (
        export("stop,event,start", 1, 0, "0 100"),
        "--entry start --time stop",
        bp.Sample(TIMES, "weibull", failed=FAILED, entry=[0, 100] * 4),
    ),
    "an age and a lifetime": (
        export("survival time,age", None, None, "61 47 55"),
        "--time 'survival time'",
        COMPLETE,
    ),
    "statistics": (
        export("hours,id", None, None, SERIALS) + "230,Min\n1500,Max\n725,Median\n",
        "--totals drop",
        COMPLETE,
    ),
    "a Polish total": (
        export("czas;stan", "awaria", "sprawny", sep=";") + "6230;Razem\n",
        "--totals drop",
        PLAIN,
    ),
    "a mean without a known label": (
        export("hours,id", None, None, SERIALS) + "778.75,Snitt\n",
        "--totals drop",
        COMPLETE,
    ),
    "a subtotal": (
        export("hours,site", None, None, "A B").replace("650,B\n", "650,B\n1810,Subtotal A\n"),
        "--totals drop",
        COMPLETE,
    ),
}


@pytest.mark.parametrize("case", DOUBTED)
def test_what_is_doubtful_is_named_with_the_option_that_settles_it(case, predict):
    text, options, expected = DOUBTED[case]
    assert options.split()[0] in predict(text).err
    run = predict(text, *shlex.split(options))
    assert_read_as(run, expected)
    assert not run.err


def test_codes_that_seem_reversed(predict):
    assert "other way round" in predict("hours,status\n230,0\n410,0\n900,1\n900,1\n").err
    assert predict("hours,censor\n230,1\n410,1\n900,0\n900,0\n").status == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lower,upper,status\n1,2,failed\n2,,failed\n3,3,running\n", "line 3"),
        ("lower,upper,status\n1,2,1\n2,3,0\n3,3,0\n", "a survivor has one age"),
        ("hours,status\n1,Left\n2,Interval\n3,Right\n", "both its ends"),
        ("hours,status\n10,F\n20+,F\n30,S\n", "says it failed"),
        ("hours,failed,censored\n10,1,1\n20,1,0\n30,0,1\n", "they differ"),
        ("hours,status\n10,failed\n20,replaced\n30,running\n", "'replaced' in line 3"),
        ("time,at risk,events,censored\n1,8,2,1\n2,7,1,0\n", "fewer units"),
        ("months,failed,surviving\n1,2,98\n2,3,95\n3,4,91\n", "followed over time"),
        ("start,end,failed\n2024-01-01,,1\n2024-01-01,2024-05-01,0\n", "no date"),
        ("installed,failed on,status\n2024-01-01,2024-03-01,S\n2024-01-01,,S\n", "has a date"),
    ],
)
def test_what_contradicts_itself_is_refused(text, cause, predict):
    run = predict(text)
    assert run.status == 2
    assert cause in run.err


def test_the_output_says_how_the_file_was_read(predict):
    assert predict(export("hours,result,qty", "Fail", "Pass", COUNTS)).json["read_as"] == (
        "8 rows: times in 'hours'; each row counts 'qty' times; in 'result', Fail = failed and Pass = unfailed"
    )


@pytest.mark.parametrize(
    ("header", "event", "end"),
    [
        ("System ID,Time to Event,Event", "F", "E"),
        ("Maschine,Stunden,Ereignis", "Reparatur", "Ende"),
    ],
)
def test_event_histories(header, event, end, predict):
    rows = "a,10,{0}\na,25,{0}\na,40,{1}\nb,30,{0}\nb,50,{1}\n"
    options = ("--problem", "recurrent", "--within", 100)
    run, clean = (
        predict(f"{header}\n" + rows.format(event, end), *options),
        predict("unit,time,event\n" + rows.format(1, 0), *options),
    )
    assert (run.json["upper"], run.err) == (clean.json["upper"], "")
    assert "--problem recurrent" in predict(f"{header}\n" + rows.format(event, end)).err


def test_a_frequency_table_of_counts(predict):
    text, options = "claims,years,policies qty\n0,1,90\n1,1,9\n2,1,1\n", ("--size", 100)
    assert "'policies qty' looks like counts" in predict(text, *options).err
    expected = bp.Poisson(11, 100).fit().predict(bp.Count(100)).interval()
    assert predict(text, *options, "--count", "policies qty").json["upper"] == expected.upper


def test_non_detects_without_a_family(predict):
    values = ["<5"] * 30 + [str(6 + n) for n in range(20)]
    run = predict("\n".join(["ppb", *values]), "--problem", "distribution-free", "--side", "upper")
    assert run.json["upper"] == bp.DistributionFree(values).fit().predict().upper(0.95)


def test_a_nevada_chart_is_recognised(predict):
    chart = "Los;geliefert;1;2;3\nA;500;2;3;5\nB;600;;1;4\nC;550;;;3\n"
    expected = bp.Sample.from_nevada([500, 600, 550], [[2, 3, 5], [1, 4], [3]], "weibull")
    assert_read_as(predict(chart, "--within", 3), expected, bp.Failures(3))
