import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import bayespred as bp
from bayespred.reporting.sections import track_record
from bayespred.reporting.subject import Subject
from benchmarks.evidence import fleets
from tests import samples
from tests.public_data import lifetimes

HOSTILE = "<script>document.title='x'</script>$\\bad{$"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "fleet.html"
    options = {"level": 0.9, "reps": 20, "methods": ["bayes", bp.Method("plugin", label=HOSTILE)]}
    return bp.report(
        samples.fleet(), bp.Failures(300), path, title=HOSTILE, units=HOSTILE, **options
    )


def test_it_opens_with_the_answer_and_has_every_section(page):
    text = page.read_text(encoding="utf-8")
    lower, upper = samples.fleet().fit().predict(bp.Failures(300)).interval(0.9)
    assert re.search(
        rf'class="answer">With 90% probability, .* between {lower} and {upper}\.', text
    )
    headings = " ".join(re.findall("<h2>(.*?)</h2>", text))
    for word in (
        "which question",
        "Methods",
        "prior",
        "family",
        "Coverage",
        "Diagnostics",
        "Warnings",
        "reproduce",
    ):
        assert word in headings
    assert "Not available" not in text


def test_it_needs_no_network_and_escapes_users_text(page):
    text = page.read_text(encoding="utf-8")
    assert "<script" not in text
    assert "&lt;script&gt;" in text
    assert not re.search("https?:|<link", text)


def test_chromium_shows_every_picture_and_prints_it(page, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("Chromium is not on the PATH")
    flags = [
        "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
        "--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}",
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]  # fmt: skip
    # The page forbids scripts, so the probe goes in a copy, ahead of that rule.
    probe = """<script>onload = () => document.body.dataset.probe = [
        [...document.images].filter(image => image.naturalWidth > 0).length,
        document.documentElement.scrollWidth <= innerWidth]</script>"""
    text, copy = page.read_text(encoding="utf-8"), tmp_path / "probed.html"
    copy.write_text(text.replace("<head>", "<head>" + probe), encoding="utf-8")

    def run(*arguments):
        return subprocess.run(
            [browser, *flags, *arguments], capture_output=True, timeout=120, check=True
        ).stdout

    assert f'data-probe="{text.count("<img")},true"'.encode() in run(
        "--window-size=500,900", "--dump-dom", copy.as_uri()
    )
    run(f"--print-to-pdf={tmp_path / 'page.pdf'}", page.as_uri())
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 8


def test_bearing_cage_verdicts(tmp_path):
    path = bp.report(
        lifetimes("bearing_cage", "weibull"), bp.Failures(300), tmp_path / "cage.html", level=0.9, reps=0,
        methods=["bayes"], units="hours",
    )  # fmt: skip
    for choice in ("prior", "family"):
        assert (
            f"The {choice} moves the number of failures in the next 300 hours only a little"
            in path.read_text("utf-8")
        )
        assert (
            f"The {choice} moves the upper bound on the life of a new unit a great deal"
            in path.read_text("utf-8")
        )


@pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
def test_zero_failures_say_which_sections_are_missing_and_repeat_exactly(tmp_path):
    sample = bp.Sample([1000], "weibull", failed=[0], count=[30])
    prior = {"shape": bp.priors.between(1.5, 3), "B10": bp.priors.between(500, 5000)}
    first, second = (
        bp.report(sample, None, tmp_path / name, prior=prior).read_bytes() for name in "ab"
    )
    assert first == second
    assert b"Not available. Pass truth=" in first


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch, cli):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    data, path = tmp_path / "data.csv", tmp_path / "old.html"
    data.write_text("hours\n10\n14\n23\n30\n")
    path.write_text("old")
    monkeypatch.setattr("pathlib.Path.replace", interrupt)
    run = cli("report", data, "--dist", "normal", "--reps", 0, "-o", path)
    assert (run.status, path.read_text()) == (130, "old")
    assert sorted(tmp_path.iterdir()) == [data, path]
    assert "data file itself" in cli("report", data, "-o", data).err
    assert "does not exist" in cli("report", data, "-o", tmp_path / "no" / "page.html").err


@pytest.mark.parametrize("options", [{}, {"backend": "importance", "draws": 9000}], ids=str)
def test_many_parameters_get_hundreds_of_replicates(options, monkeypatch):
    studies = []

    def brief(problem, target, methods, reps, **settings):
        studies.append((reps, {method.name: method.options for method in methods}))
        return bp.coverage(problem, target, methods, reps=2, **settings)

    monkeypatch.setattr(track_record, "coverage", brief)
    fleet = fleets.design(300, 4000, order=4).simulate(fleets.TRUTH)
    main = bp.Method("bayes", **options)
    subject = Subject(fleet, bp.Events(), 0.9, main, 0)
    parts = track_record.design_coverage(subject)
    text = next(parts).text + next(parts).text
    (many, single_fits), (fewer, bootstraps) = studies
    assert (many, single_fits) == (200, {"bayes": {"backend": "importance"}, "plugin": {}})
    assert list(bootstraps) == ["calibration", "direct"]
    assert f"200 data sets were simulated (the first {fewer} for calibration and direct)" in text
    assert "Left out" not in text


def test_the_page_names_the_methods_that_its_study_leaves_out():
    lives = np.random.default_rng(0).weibull(2, 600)
    subject = Subject(bp.Sample(lives, "weibull"), bp.Next(), 0.9, bp.Method("bayes"), 0, reps=2)
    _, how, *_ = track_record.design_coverage(subject)
    assert how.text.endswith("Left out as too slow here: gpq, direct.")
