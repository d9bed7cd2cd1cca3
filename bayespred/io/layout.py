"""Finding the header among title rows, and any totals row below the data."""

from __future__ import annotations

import re
from itertools import zip_longest

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.io.numbers import MISSING
from bayespred.io.sources import Cells

_VALUE = re.compile(
    r"[<>≤≥=\s$€£(]*[-+−]?[.,]?\d|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|[-+]?inf(inity)?$", re.I
)
_TOTAL = re.compile(
    r"\s*((grand |sub-?)?totals?|sum|summe|gesamt|totale?|somme|mean|average)\s*:?\s*", re.I
)
_LOOK = 200


def tidy_name(name: str) -> str:
    return " ".join(name.replace("\ufeff", "").split()).lower()


def _kind(cell: str) -> str:
    cell = cell.strip()
    return "" if cell.lower() in MISSING else "value" if _VALUE.match(cell) else "text"


def find_header(cells: Cells) -> int | None:
    """The header's place among the rows; None if the first row is already data."""
    kinds = [[_kind(cell) for cell in row] for row in cells.rows[:_LOOK]]
    # The table's second half tells which columns hold numbers or dates.
    columns = zip_longest(*kinds[len(kinds) // 2 :], fillvalue="")
    valued = [i for i, column in enumerate(columns) if column.count("value") > column.count("text")]

    def is_data(row: list[str]) -> bool:
        found = [row[i] for i in valued if i < len(row)]
        return "text" not in found and ("value" in found or not any(row))

    first = next((i for i, row in enumerate(kinds) if is_data(row)), len(kinds))
    widest = max(sum(map(bool, row)) for row in kinds)
    for place in range(first, len(kinds) - 1):
        # A short title such as "2024" or "Exported, 2024-01-31" is not the first row of data.
        if sum(map(bool, kinds[place])) >= widest:
            if not is_data(kinds[place]) and "value" not in kinds[place] and widest > 1:
                first = place + 1
            break
    if not first:
        return None
    if widest == 1:
        # Under a title the header comes last; but text with a digit may be a mistyped first value.
        plain = [i for i in range(first) if not re.search(r"[\d#]", "".join(cells.rows[i]))]
        return (plain or [0])[-1] if valued else 0
    # Of equally likely rows take the first, so that a faulty row of data is reported and not lost;
    # unless a blank line sets a later one apart.
    block = np.cumsum(np.diff(cells.lines[:first], prepend=0) > 1) * bool(valued)
    return max(
        range(first), key=lambda i: (sum(map(bool, kinds[i])), kinds[i].count("text"), block[i], -i)
    )


def to_frame(cells: Cells, header: int | None) -> pd.DataFrame:
    """Stripped text by column, indexed by line. `header` is a line number, 0 for none, None to find it."""
    if not cells.rows:
        raise DataError("The file is empty: there is nothing to read.")
    if header and header not in cells.lines:
        raise DataError(f"Line {header} is blank or past the end, so it cannot be the header.")
    place = find_header(cells) if header is None else cells.lines.index(header) if header else None
    start = 0 if place is None else place + 1
    if start == len(cells.rows):
        raise DataError("The file has a header but no rows of data.")
    if place:
        cells.notes.append(
            f"Line {cells.lines[place]} is the header; the text above it was skipped (--header sets the line)."
        )
    rows, lines = cells.rows[start:], cells.lines[start:]
    names = [] if place is None else [tidy_name(name) for name in cells.rows[place]]
    columns = {}
    for number, (name, texts) in enumerate(
        zip_longest(names, zip_longest(*rows, fillvalue="")), start=1
    ):
        column = np.array([text.strip() for text in texts or [""] * len(rows)], object)
        filled = column != ""
        if name is None and names and filled.any():
            raise DataError(
                f"Line {lines[filled.argmax()]} has more cells than the header's {len(names)}. Quote any "
                "value that contains the delimiter, or set --delimiter or --header."
            )
        if name in columns:
            raise DataError(f"Two columns are named {name!r}: rename one of them.")
        if name or filled.any():
            columns[name or f"column {number}"] = column
    return pd.DataFrame(columns, index=pd.Index(lines, name="line"), dtype=object)


def without_totals(frame: pd.DataFrame, totals: str | None, notes: list[str]) -> pd.DataFrame:
    """Stop at a totals row unless `totals` says to drop or keep it."""
    if totals == "keep":
        return frame
    suspect = np.zeros(len(frame), bool)
    for _, column in frame.items():
        labels = [text for text in column.unique() if text[:1].isalpha() and _TOTAL.fullmatch(text)]
        # A word that recurs in a column of words is a category, not a label.
        found = column.isin(labels).to_numpy()
        if found.sum() == 1 or (
            labels and _kind(column[~found].iloc[0] if not found.all() else "") == "value"
        ):
            suspect |= found
    suspect[-1] |= any(_last_row_sums(frame, mark) for mark in ".,")
    if not suspect.any():
        return frame
    lines = ", ".join(map(str, frame.index[suspect]))
    if totals is None:
        raise DataError(
            f"Line {lines} looks like a totals row. Delete it, or say what it is with "
            "totals='drop' or 'keep' (--totals drop, --totals keep)."
        )
    notes.append(f"The totals row on line {lines} was left out.")
    return frame[~suspect]


def _last_row_sums(frame: pd.DataFrame, mark: str) -> bool:
    """Whether every number in the last row is the sum of those above it, with this decimal mark."""
    separators = r"[\s'’,]" if mark == "." else r"[\s'’.]"

    def read(texts: pd.Series) -> pd.Series:
        bare = texts.str.replace(separators, "", regex=True).str.replace(",", ".")
        return pd.to_numeric(bare, errors="coerce")

    last = read(frame.iloc[-1]).dropna()
    if len(frame) < 5 or not last.any():
        return False
    for name, total in last.items():
        # The first rows spare a large file the reading of the rest.
        head = read(frame[name].iloc[:-1].head(_LOOK))
        if head.min() >= 0 and head.sum() > total * (1 + 1e-9):
            return False
        above = read(frame[name].iloc[:-1])
        if (total and (above > 0).sum() < 2) or not np.isclose(
            above.sum(), total, rtol=1e-9, atol=0
        ):
            return False
    return True
