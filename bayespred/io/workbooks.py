"""A workbook's sheet as rows of text."""

from __future__ import annotations

import html
import io
import re
import zipfile
from datetime import date, timedelta

from bayespred.errors import DataError, warn

MAX_CELLS = 50_000_000
#: A workbook is compressed, so its size on disk says little of the memory that it takes.
MAX_UNPACKED_BYTES = 1_000_000_000

_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?<(?:\w+:)?v>([^<]*)', re.S
)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)
_DIMENSION = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')


def read_sheet(content: bytes, sheet: str | int | None) -> list[list[str]]:
    """Every row from the first, blank ones too."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        parts = _sheet_parts(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        wanted = book.sheet_names if sheet is None else [_sheet_named(sheet, book.sheet_names)]
        for name in wanted:
            if size := _DIMENSION.search(parts.get(name, b"")[:2000]):
                # Formatting can stretch the stated size, so only a hopeless one is trusted.
                _check_size(_column_number(size[1]) * int(size[2]) * _fills(parts[name], size) // 4)
        filled = {n: s for n in wanted if (s := book.get_sheet_by_name(n)).height}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise DataError(
            f"Cannot read the workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    if len(filled) > 1:
        raise DataError(
            f"The workbook has data in the sheets {', '.join(filled)}: choose one with sheet (--sheet)."
        )
    if not filled:
        return []
    ((name, chosen),) = filled.items()
    _check_size(chosen.total_height * chosen.total_width)
    rows = [[_as_text(value) for value in row] for row in chosen.to_python(skip_empty_area=False)]
    if name in parts:
        _restore_errors(rows, parts[name])
    elif chosen.width == 1 and (gaps := sum(not any(row) for row in rows[-chosen.height :])):
        warn(
            f"{gaps} rows of the sheet are blank or hold an error such as #N/A, and were skipped. "
            "Save it as xlsx or CSV to tell the two apart."
        )
    return rows


def _fills(part: bytes, size: re.Match[bytes]) -> bool:
    """Whether the stated last row holds a value."""
    return bool(re.search(rb'<c r="[A-Z]+' + size[2] + rb'"[^>]*(?<!/)>', part))


def _check_size(cells: int) -> None:
    if cells > MAX_CELLS:
        raise DataError(
            f"The sheet is larger than the limit of {MAX_CELLS // 10**6} million cells: keep only the table."
        )


def _sheet_parts(content: bytes) -> dict[str, bytes]:
    """The XML of each sheet of an xlsx file, by name; nothing for other formats."""
    if not content.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise DataError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6:,} MB: "
                "keep only the table, or save it as CSV."
            )

        def tags(path: str, tag: str) -> list[dict[str, str]]:
            text = archive.read(path).decode(errors="replace") if path in archive.namelist() else ""
            found = re.findall(rf"<(?:\w+:)?{tag} ([^>]*)>", text)
            return [dict(re.findall(r'(\w+)="([^"]*)"', inside)) for inside in found]

        paths = {
            link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/")
            for link in tags("xl/_rels/workbook.xml.rels", "Relationship")
        }
        return {
            html.unescape(sheet.get("name", "")): archive.read(path)
            for sheet in tags("xl/workbook.xml", "sheet")
            if (path := paths.get(sheet.get("id"), "")) in archive.namelist()
        }


def _restore_errors(rows: list[list[str]], part: bytes) -> None:
    """Calamine gives a blank for #N/A, and for a formula that was never calculated."""
    lost = _ERROR_CELL.findall(part) if b't="e"' in part else []
    lost += [(*place, b"#FORMULA") for place in _UNCALCULATED.findall(part)]
    for letters, line, text in lost:
        rows += [[] for _ in range(int(line) - len(rows))]
        row, place = rows[int(line) - 1], _column_number(letters)
        row += [""] * (place - len(row))
        row[place - 1] = text.decode()


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet_named(sheet: str | int, names: list[str]) -> str:
    by_name = {name.strip().lower(): name for name in names}
    by_number = {str(number): name for number, name in enumerate(names, start=1)}
    if found := (by_number | by_name).get(str(sheet).strip().lower()):
        return found
    raise DataError(
        f"The workbook has no sheet {sheet!r}. Choose from: {', '.join(names)}; or count from 1."
    )


def _as_text(value: object) -> str:
    """A typed cell as text that cannot be misread: the exponent rules out thousands separators."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f} h"
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "e0" if "." in text and "e" not in text else text
    return value.isoformat() if isinstance(value, date) else str(value)
