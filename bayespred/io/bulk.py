"""The rows of a long file, through pandas' parser, once its first rows have shown the layout."""

from __future__ import annotations

import io
import re

import numpy as np
import pandas as pd

from bayespred.io import numbers
from bayespred.io.fields import Field
from bayespred.io.layout import Grid
from bayespred.io.sources import Cells, count_lines


def read_rest(cells: Cells, head: Grid, decimal: str | None) -> Grid | None:
    """None if the file is irregular: reading it row by row then copes, or names the line."""
    assert cells.whole is not None
    if cells.whole.count("\r", 0, 100_000) > cells.whole.count("\n", 0, 100_000) + 1:
        return None
    written = {name: field.texts(slice(2000)) for name, field in head.fields.items()}
    shown = numbers.evidence({text for texts in written.values() for text in texts})[0]
    mark = decimal or (next(iter(shown)) if len(shown) == 1 else None)
    # Until the decimal mark is settled, 1.234 among semicolons has to be looked at as text.
    doubtful = mark is None and cells.delimiter == ";"
    plain = re.compile(rf"(-?(0|[1-9]\d{{0,14}})(\{mark or '.'}\d+)?([eE][-+]?\d+)?)?")
    numeric = {
        head.places[name]
        for name, texts in written.items()
        if any(texts) and all(map(plain.fullmatch, texts))
    }
    first = int(head.lines[0])
    frame = _parse(cells, head.width, first, numeric, mark or ".")
    if frame is None or (doubtful and any((frame[at] % 1 > 0).any() for at in numeric)):
        numeric = set()
        frame = _parse(cells, head.width, first, numeric, ".")
    if frame is None or len(frame) != count_lines(cells.whole) - first + 1:
        return None
    if any((frame[at] != "").any() for at in set(frame.columns) - set(head.places.values())):
        return None
    fields = {
        name: Field(frame[at].to_numpy(), written[name] if at in numeric else None)
        for name, at in head.places.items()
    }
    grid = head.holding(fields, pd.RangeIndex(first, first + len(frame), name="line"))
    blank = np.ones(len(frame), bool)
    for field in sorted(fields.values(), key=lambda field: field.parsed is None):
        blank &= field.blank()
        if not blank.any():
            return grid
    return grid.select(~blank)


def _parse(
    cells: Cells, width: int, first: int, numeric: set[int], mark: str
) -> pd.DataFrame | None:
    assert cells.whole is not None
    start = 0
    for _ in range(first - 1):
        start = cells.whole.index("\n", start) + 1
    try:
        frame = pd.read_csv(
            io.BytesIO(cells.whole[start:].encode()),
            sep="\x1f" if cells.delimiter == "\0" else cells.delimiter,
            header=None,
            names=range(width),
            dtype={at: float if at in numeric else object for at in range(width)},
            decimal=mark,
            keep_default_na=False,
            na_values={at: [""] for at in numeric},
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except ValueError:
        return None
    return frame if isinstance(frame.index, pd.RangeIndex) else None
