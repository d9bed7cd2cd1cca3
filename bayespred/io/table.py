"""The one reader of data files."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.io import bulk, layout, names, numbers, summaries
from bayespred.io import dates as date_forms
from bayespred.io.sources import Source, read_cells
from bayespred.numerics import Array

_Evidence = Callable[[Iterable[str]], tuple[dict[str, str], str | None]]


class Table:
    """A file's cells as text. A column is interpreted when asked for, so an unused one cannot fail.

    Columns come back as Series indexed by line number, which is how later errors name a row.
    """

    def __init__(
        self,
        source: Source,
        *,
        sheet: str | int | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        dates: str | None = None,
        encoding: str | None = None,
        header: int | None = None,
        totals: str | None = None,
    ) -> None:
        decimal = {"comma": ",", "point": "."}.get(decimal or "", decimal)
        if decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ','; got {decimal!r}.")
        self._decimal = decimal
        self._order = dates and checks.choice(dates, "date order", date_forms.ORDERS)
        totals = totals and checks.choice(totals, "totals option", ("drop", "keep"))
        cells = read_cells(source, sheet, delimiter, encoding, decimal)
        self._semicolons = cells.delimiter == ";"
        #: What was assumed or skipped in reading.
        self.notes = cells.notes
        found: list[str] = []
        grid = layout.to_grid(cells, header, found)
        if cells.whole is not None:
            grid = bulk.read_rest(cells, grid, decimal) or layout.to_grid(
                cells.completed(), header, []
            )
        self.notes += found
        grid = summaries.without_summaries(grid, totals, self.notes)
        self.fields, self.lines = grid.fields, grid.lines
        #: Each column's name as it was written, and the lines above the header.
        self.headers, self.titles = grid.headers, grid.titles
        self._kinds: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return list(self.fields)

    def distinct(self, name: str) -> tuple[Array, Array]:
        """Each row's place among the column's distinct texts, and those texts."""
        return self.fields[name].distinct

    def text(self, name: str) -> pd.Series:
        codes, texts = self.distinct(name)
        return pd.Series(texts[codes], index=self.lines, name=name, dtype=object)

    def refuse(self, name: str, bad: Array | pd.Series, remedy: str) -> None:
        """Raise a `DataError` that quotes the cell of the first row where `bad` is true."""
        if bad.any():
            cells = checks.Column(f"Column {name!r}", self.text(name).to_numpy(), self.lines)
            cells.refuse(np.asarray(bad), remedy)

    def _series(self, name: str, values: Array | list[str | float]) -> pd.Series:
        return pd.Series(values, index=self.lines, name=name)

    def _settle(self, name: str, evidence: _Evidence) -> tuple[str | None, str | None]:
        """The reading that this column, or else the rest of the file, demands; or the doubtful value."""
        only, ambiguous = evidence(self.distinct(name)[1])
        if len(only) > 1:
            first, second = (self._place(name, text) for text in only.values())
            raise DataError(
                f"Column {name!r} mixes two notations: {first} and {second}. Use one throughout."
            )
        if not only and ambiguous:
            for field in self.fields.values():
                texts = field.distinct[1][:10_000] if field.parsed is None else field.sample
                only |= evidence(texts)[0]
        return (next(iter(only)), None) if len(only) == 1 else (None, ambiguous)

    def _place(self, name: str, text: str) -> str:
        return f"{text!r} on line {(self.text(name) == text).idxmax()}"

    def _decimal_mark(self, name: str) -> str:
        if self._decimal:
            return self._decimal
        mark, doubtful = self._settle(name, numbers.evidence)
        # 1.234 is a plain decimal, except among semicolons, which suggest a decimal-comma locale.
        if doubtful and ("," in doubtful or self._semicolons):
            raise DataError(
                f"{self._place(name, doubtful)} of column {name!r} is ambiguous: the separator could "
                "mark thousands or decimals. Name the decimal mark with decimal='.' or ',' (--decimal)."
            )
        return mark or "."

    def signs(self, name: str) -> Array:
        """ "<" or ">" where a value is only a limit, else ""."""
        if self.fields[name].parsed is not None:
            return np.zeros(len(self), "U1")
        codes, texts = self.distinct(name)
        marked = [t[:1] in "<>≤≥＜＞" or t[-1:] in "+＋" for t in texts]
        signs = np.zeros(len(texts), "U1")
        signs[marked] = [
            "" if t.lower() in numbers.MISSING else numbers.split_sign(t)[0] for t in texts[marked]
        ]
        return signs[codes]

    def numbers(self, name: str, *, limits: bool = False) -> pd.Series:
        """Floats, NaN where missing. `limits` admits <5 and 100+, for a caller that reads `signs`."""
        if (ready := self.fields[name].parsed) is not None:
            return self._series(name, ready)
        codes, texts = self.distinct(name)
        if self._holds_durations(name):
            per_hour = names.units_per_hour(self.headers[name])
            note = f"Column {name!r} holds durations such as 1:30, which were read as hours."
            if per_hour is None and note not in self.notes:
                self.notes.append(note)
            parsed = [numbers.duration(text, per_hour or 1) for text in texts]
            remedy = "it must be a duration such as 230:00, like the rest of the column"
        else:
            plain = _plain_floats(texts)
            settled = plain is not None and not self._semicolons and self._decimal != ","
            mark = "." if settled else self._decimal_mark(name)
            if plain is not None and mark == ".":
                return self._series(name, plain[codes])
            parsed, remedy = [numbers.parse(text, mark) for text in texts], "it must be a number"
        self.refuse(name, np.array([value is None for value in parsed])[codes], remedy)
        if not limits:
            self.refuse(name, self.signs(name) != "", "a limit cannot be used here; give a number")
        return self._series(name, np.array(parsed, float)[codes])

    def _holds_durations(self, name: str) -> bool:
        """Under a header without a unit, 14:30 is a time of day unless the column passes 24 hours."""
        sample = [text for text in self.fields[name].sample if text.lower() not in numbers.MISSING]
        found = [m for t in sample if ":" in t and (m := numbers.DURATION.match(t.lstrip("<> ")))]
        return 2 * len(found) > len(sample) and (
            any(match[4] or int(match[1]) >= 24 for match in found)
            or names.units_per_hour(self.headers[name]) is not None
        )

    def dates(self, name: str) -> pd.Series:
        """Timestamps, NaT where missing. Numbers are read as Excel's serial dates."""
        if self.kind(name) == "number":
            serials = self.numbers(name).to_numpy()
            if date_forms.are_serials(serials):
                return self._series(name, date_forms.from_serials(serials))
        if (stamps := date_forms.all_iso(self.distinct(name)[1])) is not None:
            return self._series(name, stamps[self.distinct(name)[0]])
        order, doubtful = self._order, None
        if order in (None, "excel"):
            order, doubtful = self._settle(name, date_forms.evidence)
        # Dates with dots are day first wherever they are in use.
        if doubtful and "." not in doubtful[:3]:
            raise DataError(
                f"{self._place(name, doubtful)} of column {name!r} is ambiguous: the day or the month "
                "could come first. Say which with dates='day-first' or 'month-first' (--dates)."
            )
        codes, texts = self.distinct(name)
        parsed = [
            pd.NaT if t.lower() in numbers.MISSING else date_forms.parse(t, order or "day-first")
            for t in texts
        ]
        self.refuse(
            name,
            np.array([v is None for v in parsed])[codes],
            "it must be a date, such as 2024-01-31",
        )
        return self._series(name, pd.DatetimeIndex(parsed)[codes])

    def times(self, name: str) -> pd.Series:
        """Dates if the column holds dates, or `dates="excel"` says its numbers are; else numbers."""
        return (
            self.dates(name)
            if self.kind(name) == "date" or self._order == "excel"
            else self.numbers(name)
        )

    def labels(self, name: str) -> pd.Series:
        """The text as it stands, None where blank."""
        return (text := self.text(name)).where(text != "", None)

    def kind(self, name: str) -> str:
        """What most of the column holds: "number", "date" or "text"."""
        if name not in self._kinds:
            texts = [
                text for text in self.fields[name].sample if text.lower() not in numbers.MISSING
            ]
            if 2 * sum(map(date_forms.looks_like_date, texts)) > len(texts):
                self._kinds[name] = "date"
            elif 2 * sum(map(_is_word, texts)) <= len(texts) or self._holds_durations(name):
                self._kinds[name] = "number"
            else:
                self._kinds[name] = "text"
        return self._kinds[name]

    def typed(self, name: str) -> pd.Series:
        """The column as what it holds. One with limits stays text, in the form `Sample` reads."""
        if self.kind(name) == "date":
            return self.dates(name)
        if self.fields[name].parsed is None and not self._holds_durations(name):
            texts = self.distinct(name)[1]
            if self.kind(name) == "text" or (
                _plain_floats(texts) is None and any(map(_is_word, texts))
            ):
                return self.labels(name)
        values, signs = self.numbers(name, limits=True), self.signs(name)
        if (signs != "").any():
            return self._series(
                name, [f"{s}{v!r}" if s else v for s, v in zip(signs, values.tolist(), strict=True)]
            )
        if not ((values == np.rint(values)) & (values.abs() < 2**53)).all():
            return values
        return values.astype(np.int64)


def _is_word(text: str) -> bool:
    return numbers.parse(text, ".") is None and numbers.parse(text, ",") is None


def _plain_floats(texts: Array) -> Array | None:
    """The fast path for clean columns. Python's float would also accept 1_000."""
    try:
        return None if "_" in "".join(texts) else np.where(texts == "", "nan", texts).astype(float)
    except ValueError:
        return None


def read_table(
    path: Source,
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    totals: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or Excel file as people really save them.

    The encoding, delimiter, decimal mark, date order and header line are detected. Where the file
    does not settle one of them, a `DataError` names the option that does. Blank rows and the titles above
    the header are skipped; so is a closing row such as "Median", with a warning.

    Args:
        path: A path, an open file, or `"-"` for standard input.
        sheet: A workbook's sheet, by name or counted from 1.
        delimiter: One character, or `"tab"`.
        decimal: The decimal mark, `"."` or `","`.
        dates: `"day-first"` or `"month-first"`.
        encoding: Such as `"cp1250"`.
        header: The header's line, counted from 1; 0 if there is none.
        totals: `"drop"` or `"keep"`, for a row that looks like totals or a summary.

    Returns:
        Columns of numbers, dates or text, with names trimmed and in lower case.
        `attrs["notes"]` lists what was assumed or skipped.

    Examples:
        >>> import io
        >>> import bayespred as bp
        >>> text = "Pump test, May\\n\\n Hours ;Status\\n1.204,5;failed\\n980;suspended\\n"
        >>> bp.read_table(io.StringIO(text)).to_dict("list")
        {'hours': [1204.5, 980.0], 'status': ['failed', 'suspended']}
    """
    table = Table(
        path, sheet=sheet, delimiter=delimiter, decimal=decimal, dates=dates, encoding=encoding,
        header=header, totals=totals,
    )  # fmt: skip
    frame = pd.DataFrame({name: table.typed(name) for name in table.names}).reset_index(drop=True)
    frame.attrs["notes"] = table.notes
    return frame
