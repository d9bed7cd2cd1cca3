"""Rewrite the table in docs/choosing.md from what the code does: `python -m benchmarks.evidence.methods_table`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from bayespred.errors import BayespredError, collecting_warnings
from bayespred.predictive.base import GUARANTEES
from benchmarks.evidence.catalogue import catalogue

PAGE = Path(__file__).resolve().parents[2] / "docs" / "choosing.md"
MARK = "<!-- Written by benchmarks/evidence/methods_table.py -->\n"


def guarantee(problem: Any, target: Any, method: str) -> str | None:
    """None if the method does not take this target."""
    with collecting_warnings():
        try:
            fit = problem.fit(method, draws=100)
            return (fit.region(0.9) if problem.predicts_region else fit.predict(target)).guarantee
        except BayespredError:
            return None


def table() -> str:
    rows = [["problem", *GUARANTEES], ["---"] * (len(GUARANTEES) + 1)]
    for name, (problem, target) in catalogue().items():
        found = {method: guarantee(problem, target, method) for method in problem.methods}
        shown = {m: f"**`{m}`**" if m == problem.default_method else f"`{m}`" for m in found}
        rows.append(
            [name, *(" ".join(shown[m] for m in found if found[m] == kind) for kind in GUARANTEES)]
        )
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    PAGE.write_text(
        PAGE.read_text(encoding="utf-8").split(MARK)[0] + MARK + table(), encoding="utf-8"
    )
