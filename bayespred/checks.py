"""Validation of what users pass in, with messages that name the row and the remedy."""

from __future__ import annotations

import difflib
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayespred.errors import DataError
from bayespred.numerics import Array, Seed
from bayespred.status_words import UNFAILED, State, meanings

MAX_ROWS = 20_000_000
MAX_DRAWS = 10_000_000
#: Above this, floating-point numbers skip integers.
MAX_COUNT = 2**53

_FLAGS = dict.fromkeys((State.FAILED, State.YES), True) | dict.fromkeys(
    (*UNFAILED, State.NO), False
)


@dataclass(frozen=True)
class Column:
    """A user's column as a private array, which can say where a bad value sits."""

    name: str
    values: Array
    index: pd.Index | None = None

    def __len__(self) -> int:
        return len(self.values)

    def where(self, position: int) -> str:
        """The row in words. Tables read from files are indexed by `line`."""
        if self.index is not None and self.index.name == "line":
            return f"line {self.index[position]}"
        label = position if self.index is None else self.index[position]
        return f"row {position + 1} (index {label})"

    def refuse(self, bad: Array, remedy: str) -> None:
        """Raise a `DataError` for the first row where `bad` is true."""
        if not bad.any():
            return
        first, others = int(np.argmax(bad)), int(bad.sum()) - 1
        value = self.values[first]
        if pd.isna(value):
            shown = "missing (NaN)"
        else:
            shown = f"{value:.10g}" if isinstance(value, numbers.Real) else repr(str(value))
        more = f" ({others:,} more like it)" if others else ""
        raise DataError(f"{self.name} is {shown} in {self.where(first)}{more}: {remedy}.")


#: A user's column: a list, array, pandas or polars column, or one value for every row.
ColumnLike: TypeAlias = ArrayLike | Iterable[object] | Column
#: A user's table: a pandas or polars frame, or a dict of columns.
TableLike: TypeAlias = pd.DataFrame | Mapping[str, ColumnLike]


def raw_column(values: Any, name: str, like: Column | None = None) -> Column:
    """Any list, array, pandas or polars column. With `like`, one value stands for every row."""
    if isinstance(values, Column):
        return values
    index = values.index if isinstance(values, pd.Series) else None
    if index is not None and index.name == "line" and isinstance(values.name, str):
        name = f"Column {values.name!r}"
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        values = pd.Series(list(values))
    if not hasattr(values, "__len__") and isinstance(values, Iterable):
        values = list(values)
    try:
        array = np.array(values.to_numpy() if hasattr(values, "to_numpy") else values)
    except ValueError:
        raise DataError(f"{name} has rows of unequal length: pass one value per row.") from None
    if array.ndim == 0 and like is not None:
        return Column(name, np.full(len(like), array), like.index)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        got = repr(values) if array.ndim == 0 else f"shape {array.shape}"
        raise DataError(f"{name} must be one column of values, such as a list; got {got}.")
    if len(array) > MAX_ROWS:
        raise DataError(
            f"{name} has {len(array):,} rows and the limit is {MAX_ROWS:,}: "
            "group equal rows and pass their number as count."
        )
    if like is not None:
        _check_aligned(name, len(array), index, like)
        index = like.index if index is None else index
    return Column(name, array, index)


def _check_aligned(name: str, size: int, index: pd.Index | None, like: Column) -> None:
    if size != len(like):
        raise DataError(
            f"{name} has length {size:,} but {like.name} has length {len(like):,}, so row "
            f"{min(size, len(like)) + 1} has no partner: give one value per row."
        )
    if index is None or like.index is None or index.equals(like.index):
        return
    if index.is_unique and index.isin(like.index).all():
        raise DataError(
            f"{name} has the index of {like.name} in another order, so rows would be mismatched: "
            "sort both the same way, or pass .to_numpy() to pair them by position."
        )


def number_column(
    values: ColumnLike, name: str, like: Column | None = None, *, open_ended: bool = False
) -> Column:
    """Floats; durations become days. `open_ended` lets missing and infinite values through."""
    raw = raw_column(values, name, like)
    name, data = raw.name, raw.values
    kind = pd.api.types.infer_dtype(data) if data.dtype.kind in "OmM" else ""
    if kind.startswith("date"):
        raise DataError(
            f"{name} holds dates, but ages are needed: subtract each unit's start date, "
            "or use Sample.from_dates."
        )
    if kind.startswith("timedelta"):
        data = np.asarray(pd.to_timedelta(data) / pd.Timedelta(days=1), float)
    elif data.dtype.kind == "c":
        raise DataError(f"{name} holds complex numbers: pass real ones.")
    elif data.dtype.kind not in "fiub":
        parsed = pd.to_numeric(pd.Series(data, dtype=object), errors="coerce")
        raw.refuse(np.asarray(parsed.isna()) & ~pd.isna(data), "it must be a number")
        data = parsed.to_numpy(float, na_value=np.nan)
    column = Column(name, data.astype(float), raw.index)
    if not open_ended:
        column.refuse(~np.isfinite(column.values), "give a finite number or remove the row")
    return column


def count_column(values: ColumnLike, name: str, like: Column | None = None) -> Column:
    """Whole numbers, zero or more, as floats."""
    column = number_column(values, name, like)
    column.refuse(column.values < 0, "a count cannot be negative")
    column.refuse(column.values != np.rint(column.values), "a count must be a whole number")
    column.refuse(column.values > MAX_COUNT, f"counts are limited to {MAX_COUNT:.0e}")
    return column


def flag_column(values: ColumnLike, name: str, like: Column | None = None) -> Column:
    """Booleans from 1/0, true/false, yes/no, F/S, or plain words such as failed, OK and ausgefallen."""
    raw = raw_column(values, name, like)
    remedy = "use 1 or True for a failure or event, and 0 or False for none"
    if raw.values.dtype.kind in "fiub":
        raw.refuse((raw.values != 0) & (raw.values != 1), remedy)
        return Column(name, raw.values == 1, raw.index)
    codes, labels = pd.factorize(raw.values)
    raw.refuse(codes < 0, remedy)
    words = [str(label) for label in labels]
    states = meanings(words)
    known: dict[State | None, bool] = dict(_FLAGS.items())
    if State.END in states.values():
        known |= {State.REPAIR: True, State.END: False}
    raw.refuse(np.array([states[word] not in known for word in words], bool)[codes], remedy)
    return Column(name, np.array([known[states[word]] for word in words], bool)[codes], raw.index)


def date_column(values: ColumnLike, name: str, like: Column | None = None) -> Column:
    """Timestamps, NaT where missing. Text must be ISO 8601, which cannot be misread."""
    raw = raw_column(values, name, like)
    missing = pd.isna(raw.values)
    if raw.values.dtype.kind in "fiu":
        raw.refuse(~missing, "it must be a date; for ages as numbers use Sample(values, ...)")
    cells = pd.Series(raw.values).astype(object).where(~missing, None)
    stamps = pd.to_datetime(cells, errors="coerce", format="ISO8601", utc=True).dt.tz_localize(None)
    blank = missing | (cells == "").to_numpy()
    raw.refuse(
        stamps.isna().to_numpy() & ~blank,
        "give a date such as 2024-01-31; bp.read_table reads other forms",
    )
    return Column(name, stamps.to_numpy("datetime64[us]"), raw.index)


def number(value: object, name: str, *, above: float = -np.inf, least: float = -np.inf) -> float:
    """One finite number that is greater than `above` and at least `least`; durations in days."""
    if isinstance(value, np.timedelta64) or hasattr(value, "total_seconds"):
        value = pd.Timedelta(value) / pd.Timedelta(days=1)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not np.isfinite(float(value))
    ):
        shown = value.item() if isinstance(value, np.generic) else value
        raise DataError(f"{name} must be a finite number; got {shown!r}.")
    result = float(value)
    if result <= above or result < least:
        bound = f"greater than {above:g}" if result <= above else f"at least {least:g}"
        raise DataError(f"{name} must be {bound}; got {result:g}.")
    return result


def whole(value: object, name: str, *, least: int = 0, most: int = MAX_COUNT) -> int:
    """One whole number in [least, most]."""
    result = number(value, name, least=least)
    if result != round(result):
        raise DataError(f"{name} must be a whole number; got {result:g}.")
    if result > most:
        raise DataError(f"{name} is limited to {most:,}; got {result:,.0f}.")
    return round(result)


def level(value: object, name: str = "level") -> float:
    """A probability strictly between 0 and 1."""
    result = number(value, name)
    if not 0 < result < 1:
        hint = f" Did you mean {result / 100:g}?" if 1 < result < 100 else ""
        raise DataError(f"{name} must lie strictly between 0 and 1; got {result:g}.{hint}")
    return result


def switch(value: object, name: str) -> bool:
    """An option that is on or off. Truthiness would read "no" as on."""
    word = str(value).strip().lower()
    if word not in ("true", "false", "1", "0"):
        raise DataError(f"{name} must be True or False; got {value!r}.")
    return word in ("true", "1")


def label(value: object) -> str:
    """The name of a lot or a mode. A code is the same whether it was read as 1, 1.0 or "1"."""
    whole_number = isinstance(value, numbers.Real) and float(value).is_integer()
    return str(int(value)) if whole_number else str(value).strip()  # type: ignore[call-overload]


def label_column(values: ColumnLike, name: str, like: Column) -> tuple[Column, list[str]]:
    """Each row's place among the sorted labels, or −1 where it is blank; and those labels."""
    raw = raw_column(values, name, like)
    codes, distinct = pd.factorize(raw.values)
    names = [label(value) for value in distinct]
    numeric = all(re.fullmatch(r"-?\d+|", text) for text in names)
    known = sorted(set(names) - {""}, key=(lambda text: int(text)) if numeric else str)
    place = {text: index for index, text in enumerate(known)}
    return Column(
        raw.name, np.array([*(place.get(text, -1) for text in names), -1])[codes], raw.index
    ), known


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def choice(value: object, name: str, options: Iterable[str]) -> str:
    """One of `options`, in any letter case, with a suggestion for a near miss."""
    known = list(options)
    word = str(value).strip().lower()
    if word in known:
        return word
    close = difflib.get_close_matches(word, known, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise DataError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(known)}.")


def seed(value: Seed) -> int:
    """An integer seed. A generator gives one and moves on; None asks for fresh entropy."""
    if value is None or isinstance(value, np.random.Generator):
        return int(np.random.default_rng(value).integers(2**53))
    if isinstance(value, numbers.Integral) and value >= 0:
        return int(value)
    raise DataError(f"seed must be a whole number ≥ 0 or a numpy Generator; got {value!r}.")


def generator(value: Seed) -> np.random.Generator:
    return value if isinstance(value, np.random.Generator) else np.random.default_rng(seed(value))
