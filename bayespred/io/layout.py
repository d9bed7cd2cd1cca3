"""Finding the header among title rows, and the columns under it."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.io import names as vocabulary
from bayespred.io.fields import Field
from bayespred.io.numbers import MISSING
from bayespred.io.sources import Cells
from bayespred.numerics import Array

_VALUE = re.compile(
    r"[<>≤≥=\s$€£(]*[-+−]?[.,]?\d|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|[-+]?inf(inity)?$", re.I
)
#: Minitab writes C1, C2-T, C3-D above the names.
_WORKSHEET = re.compile(r"(C\d+(-[TD])?)?")
_LOOK = 200


@dataclass(frozen=True)
class Grid:
    """The columns by name, and the line of each row."""

    fields: dict[str, Field]
    lines: pd.Index
    #: Each name as it was written.
    headers: dict[str, str]
    #: Each column's place among the `width` cells of a row.
    places: dict[str, int]
    width: int
    #: The lines above the header.
    titles: list[str]

    def holding(self, fields: dict[str, Field], lines: pd.Index) -> Grid:
        return replace(self, fields=fields, lines=lines)

    def select(self, rows: Array) -> Grid:
        kept = {name: field.select(rows) for name, field in self.fields.items()}
        return self.holding(kept, self.lines[rows])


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
    named = [i for i in range(first) if not all(map(_WORKSHEET.fullmatch, cells.rows[i]))]
    return max(
        named or range(first),
        key=lambda i: (sum(map(bool, kinds[i])), kinds[i].count("text"), block[i], -i),
    )


def to_grid(cells: Cells, header: int | None, notes: list[str]) -> Grid:
    """`header` is a line number, 0 for none, None to find it."""
    if not cells.rows:
        raise DataError("The file is empty: there is nothing to read.")
    if header and header not in cells.lines:
        raise DataError(f"Line {header} is blank or past the end, so it cannot be the header.")
    place = find_header(cells) if header is None else cells.lines.index(header) if header else None
    start = 0 if place is None else place + 1
    if start == len(cells.rows):
        raise DataError("The file has a header but no rows of data.")
    if place:
        notes.append(
            f"Line {cells.lines[place]} is the header; the text above it was skipped (--header sets the line)."
        )
    rows, lines = cells.rows[start:], cells.lines[start:]
    written = [] if place is None else cells.rows[place]
    if written and _has_row_names(cells, written, rows):
        written = ["row name", *written]
    fields, headers, places = {}, {}, {}
    for at, (title, texts) in enumerate(zip_longest(written, zip_longest(*rows, fillvalue=""))):
        field, name = Field(np.array(texts or [""] * len(rows), object)), tidy_name(title or "")
        filled = bool(name) or field.few(1) != [""]
        if title is None and written and filled:
            line = next(line for line, text in zip(lines, field.texts(), strict=True) if text)
            raise DataError(
                f"Line {line} has more cells than the header's {len(written)}. Quote any "
                "value that contains the delimiter, or set --delimiter or --header."
            )
        if name in fields:
            raise DataError(f"Two columns are named {name!r}: rename one of them.")
        if filled:
            key = name or f"column {at + 1}"
            fields[key], headers[key], places[key] = field, title.strip() if name else key, at
    titles = [" ".join(row) for row in cells.rows[: place or 0]]
    return Grid(fields, pd.Index(lines, name="line"), headers, places, at + 1, titles)


def _has_row_names(cells: Cells, header: list[str], rows: list[list[str]]) -> bool:
    """R writes a name before each row, and no header above those names."""
    if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1].strip() for row in rows):
        return False
    first = [row[0].strip() for row in rows]
    if len(set(first)) < len(first):
        return False
    if cells.quoted:
        return True
    # Unquoted, the extra cell could be a decimal comma, or a last column that lacks its name.
    numbered = first == [str(number) for number in range(1, len(rows) + 1)]
    return numbered and cells.delimiter != "," and not vocabulary.is_bystander(header[0])
