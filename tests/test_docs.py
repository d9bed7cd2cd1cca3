"""Every Python example and every `bayespred` command in the manual runs."""

import re
import shlex

import matplotlib.pyplot as plt
import pytest

from tests.public_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore::bayespred.BayespredWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if code_blocks(p, "python")], ids=lambda p: p.name
)
def test_python_examples(page):
    namespace = {"__name__": "manual"}
    for block in code_blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    plt.close("all")
    assert "bp" in namespace


def commands():
    for page in PAGES:
        for block in code_blocks(page, "sh"):
            for line in block.replace("\\\n", " ").splitlines():
                if line.startswith("bayespred "):
                    yield pytest.param(line, id=f"{page.name}: {line[10:70]}")


@pytest.mark.parametrize("line", list(commands()))
def test_commands(line, cli):
    run = cli(*shlex.split(line, comments=True)[1:])
    assert (run.status, bool(run.out)) == (0, True), run.err
