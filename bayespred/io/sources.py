"""From a file's bytes to rows of text cells, each with its line number."""

from __future__ import annotations

import csv
import io
import os
import re
import sys
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, TYPE_CHECKING, TypeAlias

from bayespred import checks
from bayespred.errors import DataError
from bayespred.io import encodings, listings, workbooks

if TYPE_CHECKING:
    from _csv import Reader

MAX_BYTES = 200_000_000
#: A longer text is first split only this far, which is enough to find its header and notation.
HEAD_CHARACTERS = 200_000
_HEAD_LINES = 2000

Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

_NAMED_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "space": " ",
    "none": "\0",
}
_NUMBER_WITH_COMMA = re.compile(
    r"\s*[<>]?\s*[-+]?[\d. \u00a0\u202f']*\d(,\d+)*(\.\d+)?([eE][-+]?\d+)?\+?\s*"
)


@dataclass
class Cells:
    """The rows that are not blank."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    #: Whether the last line begins with a quoted cell, as R's row names do.
    quoted: bool = False
    #: The whole text, where `rows` are only its first ones.
    whole: str | None = None

    def completed(self) -> Cells:
        if self.whole is None or self.delimiter is None:
            return self
        return _split(self.whole, self.delimiter, self.notes)


def read_cells(
    source: Source,
    sheet: str | int | None,
    delimiter: str | None,
    encoding: str | None,
    decimal: str | None,
) -> Cells:
    content = _content(source)
    if isinstance(content, bytes) and content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _not_blank(workbooks.read_sheet(content, sheet), None, [])
    if sheet is not None:
        raise DataError("A sheet was named, but the file is not a workbook: drop sheet (--sheet).")
    notes: list[str] = []
    text = content if isinstance(content, str) else encodings.decode(content, encoding, notes)
    if "\0" in text:
        raise DataError(
            "The file is not text. Give a CSV, TSV or xlsx file, or name its encoding (--encoding)."
        )
    if len(text) > checks.MAX_ROWS and (lines := count_lines(text)) > checks.MAX_ROWS + 1:
        raise DataError(
            f"The file has {lines:,} lines and the limit is {checks.MAX_ROWS:,} rows: group equal "
            "rows with a count column."
        )
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if fenced := re.fullmatch(r"\s*```\w*(\r?\n.*?)```\s*", text, re.S):
        text = fenced[1]
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    if not delimiter:
        head = text[:100_000]
        first = [line for line in head.splitlines()[:200] if line.strip()]
        delimiter = _find_delimiter(head, first, decimal)
        if delimiter in ",\0" and listings.is_listing(first, with_commas=delimiter == ","):
            return _not_blank(listings.split_listing(text.splitlines()), " ", notes)
    delimiter = _NAMED_DELIMITERS.get(delimiter, delimiter)
    if len(delimiter) != 1:
        raise DataError(f"The delimiter must be one character, or 'tab'; got {delimiter!r}.")
    head = text[: text.rfind("\n", 0, HEAD_CHARACTERS) + 1]
    head = "".join(islice(io.StringIO(head, newline=""), _HEAD_LINES))
    if len(text) <= HEAD_CHARACTERS or head.count('"') % 2 or head.count("\n") < 400:
        return _split(text, delimiter, notes)
    cells = _split(head, delimiter, notes)
    cells.whole = text
    return cells


def count_lines(text: str) -> int:
    return (text.count("\n") or text.count("\r")) + (not text.endswith(("\n", "\r")))


def _not_blank(rows: list[list[str]], delimiter: str | None, notes: list[str]) -> Cells:
    lines = [line for line, row in enumerate(rows, start=1) if "".join(row).strip()]
    return Cells([rows[line - 1] for line in lines], lines, delimiter, notes)


def _split(text: str, delimiter: str, notes: list[str]) -> Cells:
    cells = Cells([], [], delimiter, notes, bool(re.search(r'\n"[^\n]*\s*$', text[-2000:])))
    reader = _reader(text, delimiter)
    line, unclosed = 1, text.count('"') % 2
    last_line = max(text.count("\n"), text.count("\r"))
    ruled = delimiter in "| " or "----" in text[:10_000]
    try:
        for row in reader:
            joined = "".join(row).strip()
            if joined and not (ruled and listings.RULE.fullmatch(joined)):
                cells.rows.append(row)
                cells.lines.append(line)
            if unclosed and line < reader.line_num >= last_line:
                raise csv.Error("a quotation mark is never closed")
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Cannot read line {line}: {error}. Check its quotation marks.") from None
    return cells


def _content(source: Source) -> bytes | str:
    name = getattr(source, "name", source)
    content: bytes | str | None
    try:
        if not isinstance(source, str | bytes | os.PathLike):
            content = source.read(MAX_BYTES + 1)
        elif source == "-":
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        elif os.path.getsize(source) > MAX_BYTES:
            content = None
        else:
            with open(source, "rb") as file:
                content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    if content is None or len(content) > MAX_BYTES:
        raise DataError(
            f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB. Keep only the columns "
            "needed, or group equal rows with a count column."
        )
    return content


def _reader(text: str, delimiter: str) -> Reader:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(head: str, lines: list[str], decimal: str | None) -> str:
    """The separator that gives most rows the same width; NUL for a single column."""
    for candidate in "\t;|,":
        try:
            widths = [
                len(row) for row in islice(_reader(head, candidate), 200) if "".join(row).strip()
            ]
        except csv.Error:
            continue
        split = Counter(width for width in widths if width > 1)
        # Title lines may outnumber the rows of a short table, so its end has a say of its own.
        if split and (split.total() >= len(widths) / 2 or min(widths[-2:]) > 1):
            break
    else:
        return "\0"
    numeric = [bool(_NUMBER_WITH_COMMA.fullmatch(line)) for line in lines]
    if candidate != "," or True not in numeric or not all(numeric[numeric.index(True) :]):
        return candidate
    # Every data line could be one number, such as 17,88. The header, or a line without a comma, decides.
    first = numeric.index(True)
    if first:
        return "," if "," in lines[first - 1] else "\0"
    if decimal is None and all("," in line for line in lines):
        raise DataError(
            f"Line 1, {lines[0].strip()!r}, could be one number or two columns, and there is no "
            "header. Add one, or say which with --decimal , (one number) or --delimiter , (columns)."
        )
    return "\0"
