"""What mypy cannot check of itself: that `Any` does not switch it off."""

import re
from pathlib import Path

import bayespred

SOURCES = {path: path.read_text("utf-8") for path in Path(bayespred.__file__).parent.rglob("*.py")}


def test_no_problem_fit_or_namespace_is_untyped():
    untyped = re.compile(r"\b(?:problem|fit|xp|params|target): Any\b")
    assert [path.name for path, text in SOURCES.items() if untyped.search(text)] == []


def test_any_stays_rare():
    assert 0 < sum(len(re.findall(r"\bAny\b", text)) for text in SOURCES.values()) < 400
