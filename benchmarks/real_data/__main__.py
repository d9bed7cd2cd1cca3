"""Rewrite the figures in docs/real-data.md and in the README: `python -m benchmarks.real_data`."""

from __future__ import annotations

import argparse
import re
from pathlib import Path

import pandas as pd

from bayespred.errors import collecting_warnings
from bayespred.methods.model_check import unchecked
from benchmarks.evidence.page import markdown_table
from benchmarks.real_data import simulated
from benchmarks.real_data.averaging import averaging
from benchmarks.real_data.cases import Case, all_cases
from benchmarks.real_data.scoreboard import GRID, LEFT_OUT, intervals, scoreboard

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "real-data.md"


def fill(path: Path, name: str, text: str) -> None:
    """Replace what stands between the comments `name` and /`name`."""
    block = re.compile(rf"(<!-- {name} -->).*?(<!-- /{name} -->)", re.S)
    page, found = block.subn(lambda m: m[1] + text + m[2], path.read_text(encoding="utf-8"))
    if not found:
        raise SystemExit(f"{path} has no block named {name}.")
    path.write_text(page, encoding="utf-8")
    print(text)


def fill_table(name: str, table: pd.DataFrame) -> None:
    fill(PAGE, name, f"\n\n{markdown_table(table)}\n\n")


def cases_in(folder: Path) -> list[Case]:
    if not (folder / "real_lives.csv").exists():
        raise SystemExit(f"The corpora are not in {folder}: name their folder with --data.")
    return all_cases(folder)


def averages(folder: Path) -> None:
    with collecting_warnings(), unchecked():
        table = averaging(cases_in(folder))
    cells = table.apply(lambda row: f"{row.covered:.2f}, {row.score:.2f}", axis=1)
    fill_table("averages", cells.unstack(sort=False).rename_axis(["corpus", "way"]).reset_index())


def real(folder: Path) -> None:
    with collecting_warnings(), unchecked():
        cases = cases_in(folder)
        table, choices = scoreboard(cases, [intervals(case) for case in cases])
    sizes = pd.Series([case.corpus for case in cases]).value_counts()
    rows = [
        {
            "corpus (cases)": f"{corpus} ({sizes[corpus]})" if method == "plug-in" else "",
            "method": f"**{method}**" if method == LEFT_OUT else method,
            "covered": f"{row.covered:.2f} ± {row.covered_se:.2f}",
            "fell below": int(row.below),
            "fell above": int(row.above),
            "refused": int(row.refused),
            "score": f"{row.score:.2f} ± {row.score_se:.2f}",
        }
        for (corpus, method), row in table.iterrows()
    ]
    fill_table("scoreboard", pd.DataFrame(rows))
    chosen = [
        {name: f"{getattr(rule, name):g}" for name in GRID} | {"times chosen": times}
        for rule, times in choices.items()
    ]
    fill_table("choices", pd.DataFrame(chosen))

    def covered(method: str) -> str:
        *first, last = (f"{share:.2f}" for share in table["covered"].xs(method, level=1))
        return f"{', '.join(first)} and {last}"

    headline = f"{covered('Bayes')} under the model, and {covered(LEFT_OUT)} with `drift=True`"
    fill(ROOT / "README.md", "real", headline)


def warning(reps: int) -> None:
    # A near forecast never draws the second warning, so the power is that of the tests alone.
    studies = ("alarms", simulated.TRUE_MODELS, 10), ("power", simulated.WRONG_MODELS, 1.5)
    for name, designs, reach in studies:
        rates = {
            label: simulated.warning_rate(make, reps, reach) for label, make in designs.items()
        }
        fill_table(name, pd.DataFrame({"simulated data": rates.keys(), "warned": rates.values()}))


def price(reps: int) -> None:
    study = simulated.price(reps).unstack(sort=False)
    table = {"simulated data": study.index}
    for way in "model", "drift":
        table[f"covered, {way}"] = study["coverage", way].to_numpy()
        table[f"width, {way}"] = [f"{width:,.0f}" for width in study["width", way]]
    fill_table("price", pd.DataFrame(table))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    parser.add_argument("--only", choices=["real", "averages", "warning", "price"])
    given = parser.parse_args()
    parts = {
        "real": lambda: real(given.data),
        "averages": lambda: averages(given.data),
        "warning": lambda: warning(1000),
        "price": lambda: price(200),
    }
    for name in [given.only] if given.only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
