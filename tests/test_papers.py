"""Every call in the tables of docs/papers.md runs, and a section without one says why."""

import re

import pytest

import bayespred as bp
from tests.public_data import ROOT
from tests.test_docs import code_blocks

PAGE = ROOT / "docs" / "papers.md"
TABLES = PAGE.read_text(encoding="utf-8").split("## Confidence distributions")[0]
ROWS = re.findall(r"^\| ([\dA][^|]*) \| ([^|]*) \| (.*) \|$", TABLES, re.M)


@pytest.fixture(scope="module")
def names():
    namespace = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        exec(code_blocks(PAGE, "python")[0], namespace)
    return namespace


def test_no_row_is_missed():
    assert len(ROWS) == TABLES.count("\n| ") - TABLES.count("\n| section")


@pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
@pytest.mark.parametrize("cell", [row[2] for row in ROWS], ids=[row[1] for row in ROWS])
def test_the_call_runs(cell, names):
    calls = re.findall(r"`([^`]+)`", cell)
    assert calls or cell.startswith("None: ")
    for call in calls:
        result = eval(call, names)
        if isinstance(result, bp.Predictive):
            lower, upper = result.interval(0.9)
            assert lower < upper
        assert "note" not in getattr(result, "columns", ())
