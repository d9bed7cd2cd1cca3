"""From a file's bytes to rows of text cells, each with its line number."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import sys
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import islice
from typing import Any

from bayespred.errors import DataError

MAX_BYTES = 200_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)
]
_NAMED_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "space": " ",
    "none": "\0",
}
_NUMBER_WITH_COMMA = re.compile(
    r"\s*[<>]?\s*[-+]?[\d. \u00a0\u202f']*\d(,\d+)*(\.\d+)?([eE][-+]?\d+)?\s*"
)


@dataclass
class Cells:
    """The rows that are not blank."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)


def read_cells(
    source: Any,
    sheet: str | int | None,
    delimiter: str | None,
    encoding: str | None,
    decimal: str | None,
) -> Cells:
    content = _content(source)
    if isinstance(content, bytes) and content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(content, sheet)
    if sheet is not None:
        raise DataError("A sheet was named, but the file is not a workbook: drop sheet (--sheet).")
    notes: list[str] = []
    text = content if isinstance(content, str) else _decode(content, encoding, notes)
    if "\0" in text:
        raise DataError(
            "The file is not text. Give a CSV, TSV or xlsx file, or name its encoding (--encoding)."
        )
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if fenced := re.fullmatch(r"\s*```\w*(\r?\n.*?)```\s*", text, re.S):
        text = fenced[1]
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    delimiter = _NAMED_DELIMITERS.get(delimiter or "", delimiter) or _find_delimiter(text, decimal)
    if len(delimiter) != 1:
        raise DataError(f"The delimiter must be one character, or 'tab'; got {delimiter!r}.")
    cells = Cells([], [], delimiter, notes)
    reader = _reader(text, delimiter)
    line, unclosed = 1, text.count('"') % 2
    last_line = max(text.count("\n"), text.count("\r"))
    try:
        for row in reader:
            if "".join(row).strip():
                cells.rows.append(row)
                cells.lines.append(line)
            if unclosed and line < reader.line_num >= last_line:
                raise csv.Error("a quotation mark is never closed")
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Cannot read line {line}: {error}. Check its quotation marks.") from None
    return cells


def _content(source: Any) -> bytes | str:
    name = getattr(source, "name", source)
    try:
        if hasattr(source, "read"):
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


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), None
    )
    head = content[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(
            f"Unknown encoding {encoding!r}: use a name such as utf-8 or cp1252."
        ) from None
    except UnicodeDecodeError:
        if encoding:
            raise DataError(
                f"The file is not valid {encoding}: name its encoding (--encoding)."
            ) from None
    page = _code_page(content)
    notes.append(f"The file is not UTF-8 and was read as {page}; --encoding sets another.")
    return content.decode(page, errors="replace")


def _code_page(content: bytes) -> str:
    # Western text has its accents among plain letters; other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}", content):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(text: str, decimal: str | None) -> str:
    """The separator that gives most rows the same width; NUL for a single column."""
    head = text[:100_000]
    lines = [line for line in head.splitlines()[:200] if line.strip()]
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


def _workbook(content: bytes, sheet: str | int | None) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        wanted = names if sheet is None else [_sheet_named(sheet, names)]
        filled = {n: s for n in wanted if (s := book.get_sheet_by_name(n)).height}
    except CalamineError as error:
        raise DataError(
            f"Cannot read the workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    if len(filled) > 1:
        raise DataError(
            f"The workbook has data in the sheets {', '.join(filled)}: choose one with sheet (--sheet)."
        )
    cells = Cells([], [])
    for chosen in filled.values():
        if chosen.total_height * chosen.total_width > MAX_BYTES / 4:
            raise DataError(
                "The sheet is larger than the limit of 50 million cells: keep only the table."
            )
        for line, values in enumerate(chosen.to_python(skip_empty_area=False), start=1):
            row = [_as_text(value) for value in values]
            if "".join(row).strip():
                cells.rows.append(row)
                cells.lines.append(line)
    return cells


def _sheet_named(sheet: str | int, names: list[str]) -> str:
    by_name = {name.strip().lower(): name for name in names}
    by_number = {str(number): name for number, name in enumerate(names, start=1)}
    if found := (by_number | by_name).get(str(sheet).strip().lower()):
        return found
    raise DataError(
        f"The workbook has no sheet {sheet!r}. Choose from: {', '.join(names)}; or count from 1."
    )


def _as_text(value: Any) -> str:
    """A typed cell as text that cannot be misread: the exponent rules out thousands separators."""
    if isinstance(value, timedelta):
        value = value / timedelta(days=1)
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "e0" if "." in text and "e" not in text else text
    return value.isoformat() if isinstance(value, date) else str(value)
