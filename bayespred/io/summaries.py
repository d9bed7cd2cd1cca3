"""Rows that hold totals, means and the like in place of data."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from bayespred.errors import DataError, warn
from bayespred.io import names, numbers
from bayespred.io.fields import Field
from bayespred.io.layout import Grid
from bayespred.numerics import Array

#: Statistics are looked for in this many closing rows.
_FOOT = 12
_IN_A_TOTAL = ("total", "sum", "gesamt", "somme", "mean", "average")
_TOTAL = re.compile(
    r"^((grand |sub-?)?totals?|sum|summe|gesamt|totale?|somme|mean|average)\s*:?$", re.I | re.M
)


def without_summaries(grid: Grid, totals: str | None, notes: list[str]) -> Grid:
    """Stop at a totals row, and leave out labelled statistics with a warning; or do as `totals` says."""
    if totals == "keep":
        return grid
    sums = _labelled_totals(grid)
    labels = _labelled_statistics(grid)
    sums[-1] |= not labels and any(_last_row_sums(grid, mark) for mark in ".,")
    if sums.any() and totals is None:
        raise DataError(
            f"Line {_listed(grid, sums)} looks like a totals row. Delete it, or say what it is with "
            "totals='drop' or 'keep' (--totals drop, --totals keep)."
        )
    left_out = sums.copy()
    left_out[list(labels)] = True
    if labels and totals is None:
        warn(
            f"Line {_listed(grid, left_out)} ({', '.join(map(repr, labels.values()))}) looks like a "
            "summary and was left out. Use --totals keep if it is data, or --totals drop to confirm."
        )
    elif not left_out.any() and (label := _last_row_summarises(grid)) is not None:
        left_out[-1] = totals == "drop"
        if totals is None:
            warn(
                f"Line {grid.lines[-1]} ({label!r}) looks like a summary of the rows above it, "
                "but was read as data. Use --totals drop to leave it out, or --totals keep to confirm."
            )
    if not left_out.any():
        return grid
    notes.append(f"The totals row on line {_listed(grid, left_out)} was left out.")
    return grid.select(~left_out)


def _listed(grid: Grid, rows: Array) -> str:
    return ", ".join(map(str, grid.lines[rows]))


def _is_value(text: str) -> bool:
    return bool(re.match(r"[<>\s]*[-+]?[.,]?\d", text))


def _labelled_totals(grid: Grid) -> Array:
    suspect = np.zeros(len(grid.lines), bool)
    for field in grid.fields.values():
        if field.parsed is not None or not (field.few(199) or field.mentions(_IN_A_TOTAL)):
            continue
        codes, texts = field.distinct
        if labels := {match[0] for match in _TOTAL.finditer("\n".join(texts))}:
            found = np.array([text in labels for text in texts])[codes]
            # A word that recurs in a column of words is a category, not a label.
            if found.sum() == 1 or (not found.all() and _is_value(texts[codes[~found][0]])):
                suspect |= found
    return suspect


def _labelled_statistics(grid: Grid) -> dict[int, str]:
    """By row: the labels of the closing rows of statistics, and of subtotals among the data."""
    size = len(grid.lines)
    foot = [field.texts(slice(-_FOOT, None)) for field in grid.fields.values()]
    labels, certain = {}, False
    for back in range(1, min(_FOOT, size - 1) + 1):
        label = next((column[-back] for column in foot if column[-back][:1].isalpha()), "")
        field = next(
            (f for f, c in zip(grid.fields.values(), foot, strict=True) if c[-back] == label), None
        )
        if not label or field is None:
            break
        opening = " ".join(names.words(label)[:1])
        sparse = any(not column[-back] and column[0] for column in foot)
        named = names.SUMMARY.name(label) or (
            names.SUMMARY.name(opening)
            and (sparse or (" " in label and not re.search(r"\d", label)))
        )
        if not (named or names.STATISTIC.name(label)) or _occurrences(field, label) > 1:
            break
        labels[size - back], certain = label, certain or named or len(labels) > 0
    found = dict(sorted(labels.items())) if certain else {}
    for field in grid.fields.values():
        if (
            size > 2
            and names.SUMMARY.name(top := field.sample[0])
            and _occurrences(field, top) == 1
        ):
            found[0] = top
        if field.parsed is None and (texts := field.few(199)):
            for at, text in enumerate(texts):
                if re.search(r"^sub-?total\b|^total \S|\S (total|ergebnis)$", text, re.I):
                    if len(rows := np.flatnonzero(field.distinct[0] == at)) == 1:
                        found[int(rows[0])] = text
    return found


def _occurrences(field: Field, text: str) -> int:
    codes, texts = field.distinct
    return int((texts == text)[codes].sum())


def _read(texts: list[str], mark: str) -> Array:
    separators = r"[\s'’,]" if mark == "." else r"[\s'’.]"
    bare = [re.sub(separators, "", text).replace(",", ".") for text in texts]
    return np.asarray(pd.to_numeric(np.array(bare, object), errors="coerce"), float)


def _values(field: Field, mark: str, rows: slice) -> Array:
    return _read(field.texts(rows), mark) if field.parsed is None else field.parsed[rows]


def _last_row_sums(grid: Grid, mark: str) -> bool:
    """Whether every number in the last row is the sum of those above it, with this decimal mark."""
    last = [(f, _values(f, mark, slice(-1, None))[0]) for f in grid.fields.values()]
    last = [(field, total) for field, total in last if not np.isnan(total)]
    if len(grid.lines) < 5 or not any(total for _, total in last):
        return False
    for field, total in last:
        # The first rows spare a large file the reading of the rest.
        head = _values(field, mark, slice(min(200, len(field) - 1)))
        if not (head < 0).any() and np.nansum(head) > total * (1 + 1e-9):
            return False
        above = _values(field, mark, slice(-1))
        if (total and (above > 0).sum() < 2) or not np.isclose(np.nansum(above), total, 1e-9, 0):
            return False
    return True


def _last_row_summarises(grid: Grid) -> str | None:
    """The last row's label, if it holds a labelled extreme or count, or a mean too close for chance."""
    if not 5 <= len(grid.lines) <= 5000:
        return None
    row = [field.texts(slice(-1, None))[0] for field in grid.fields.values()]
    for field, text in zip(grid.fields.values(), row, strict=True):
        mark = "," if re.search(r",(\d\d?|\d{4,})$", text) else "."
        if not _is_value(text) or (value := numbers.parse(text, mark)) is None:
            continue
        above = _values(field, mark, slice(-1))
        label = next((cell for cell in row if len(cell) > 1 and names.STATISTIC.name(cell)), None)
        if label and value in (above.min(), above.max(), len(above)):
            # Among names that recur, Max is one more operator.
            beside = list(grid.fields.values())[row.index(label)].texts()
            if len(set(beside)) == len(beside) or not any(beside[:-1]):
                return label
        decimals = [len(cell.removesuffix("e0").partition(mark)[2]) for cell in field.texts()]
        rounding = max(0.5 * 10.0 ** -decimals[-1], 1e-12 * abs(value))
        apart = (
            decimals[-1] > max(decimals[:-1])
            or grid.lines[-1] - grid.lines[-2] > 1
            or any(_stands_out(other) for other in grid.fields.values())
        )
        if (
            apart
            and np.isfinite(above).all()
            and abs(above.mean() - value) <= rounding < above.std() / 20
        ):
            return next(cell for cell in row if cell)
    return None


def _stands_out(field: Field) -> bool:
    """Whether the last cell alone is blank, or is formed unlike all above it."""
    forms = [(bool(text), bool(re.search(r"\d", text)), len(text) > 2) for text in field.texts()]
    return not _is_value(field.texts(slice(-1, None))[0]) and forms[-1] not in forms[:-1]
