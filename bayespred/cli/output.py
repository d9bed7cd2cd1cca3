"""A command's result as a readable table, as JSON, or as CSV."""

from __future__ import annotations

import json
import sys
import textwrap
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayespred.reporting.cells import cell

_SHARES = ("coverage", "lower_coverage", "upper_coverage", "se", "failed", "cdf_shift")


@dataclass
class Result:
    """`facts` head the output; `shown` are the columns of `table` worth a terminal's width."""

    headline: str
    facts: dict[str, object] = field(default_factory=dict)
    table: pd.DataFrame | None = None
    shown: list[str] | None = None
    #: For JSON and CSV only.
    values: dict[str, object] = field(default_factory=dict)


def as_text(result: Result) -> str:
    lines = [result.headline, ""]
    if result.table is not None:
        table = result.table[result.shown or result.table.columns].reset_index()
        for name in set(_SHARES) & set(table.columns):
            table[name] = table[name].round(3)
        cells = [
            list(table.columns),
            *([cell(value) for value in row] for row in table.itertuples(index=False)),
        ]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        right = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
        for row in cells:
            padded = [
                c.rjust(w) if r else c.ljust(w) for c, w, r in zip(row, widths, right, strict=True)
            ]
            lines.append("  " + "  ".join(padded).rstrip())
        lines.append("")
    width = max(map(len, result.facts), default=0)
    for name, value in result.facts.items():
        wrapped = textwrap.wrap(
            cell(value), 96 - width, break_long_words=False, break_on_hyphens=False
        )
        lines.append(f"  {name:<{width}}  " + ("\n" + " " * (width + 4)).join(wrapped))
    return "\n".join(lines).rstrip() + "\n"


def as_json(result: Result, warnings: list[str]) -> str:
    """Strict JSON: NaN and infinite values are null."""
    rows = {} if result.table is None else {"rows": result.table.reset_index().to_dict("records")}
    return (
        json.dumps(_plain(result.facts | result.values | rows | {"warnings": warnings}), indent=2)
        + "\n"
    )


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {str(key).replace(" ", "_"): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


def as_csv(result: Result) -> str:
    flat = pd.json_normalize(result.values, sep="_")
    table = flat if result.table is None else result.table.reset_index()
    return table.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def _inert(value: object) -> object:
    """A spreadsheet runs text that starts with = + - @ as a formula, unless an apostrophe leads."""
    risky = isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@") or value[:1] in tuple("\t\r")
    )
    return f"'{value}" if risky else value


def say(text: str) -> None:
    """Print, even where the terminal's encoding lacks a character of the user's column names."""
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
