"""Dates as people type them: ISO, day first, month first, with month names, or Excel serials."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayespred.numerics import Array

ORDERS = ("day-first", "month-first", "excel")
MONTH_NAME = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"

_TIME = r"([T ]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?( ?Z| ?[-+]\d\d:?\d\d)?)?"
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_TIME}", re.I)
_MONTH = rf"{MONTH_NAME}\.?"
_UNMISTAKABLE = re.compile(
    rf"(\d{{4}}([-/.])\d{{1,2}}\2\d{{1,2}}|\d{{4}}-\d\d|\d{{1,2}}[- ]{_MONTH}[- ,]+(\d{{4}}|\d\d)"
    rf"|{_MONTH} \d{{1,2}},? \d{{4}}|{_MONTH}[- ]\d{{4}}){_TIME}",
    re.I,
)
_ISO = re.compile(r"(\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?)?")
#: Excel's serial numbers for 1954 to 2119.
_SERIALS = (20_000, 80_000)


def looks_like_date(text: str) -> bool:
    return bool(_YEAR_LAST.fullmatch(text) or _UNMISTAKABLE.fullmatch(text))


def evidence(texts: Iterable[str]) -> tuple[dict[str, str], str | None]:
    """For each order, a date that only it can read; and a date that both read differently."""
    only: dict[str, str] = {}
    ambiguous = None
    for match in filter(None, map(_YEAR_LAST.fullmatch, texts)):
        first, second = int(match[1]), int(match[3])
        if max(first, second) > 12:
            only.setdefault("day-first" if first > 12 else "month-first", match[0])
        elif first != second:
            ambiguous = ambiguous or match[0]
    return only, ambiguous


def parse(text: str, order: str) -> pd.Timestamp | None:
    """None if it is no date in that order. A time zone is converted to UTC."""
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match[1], match[3]) if order == "day-first" else (match[3], match[1])
        year = int(match[4]) + (0 if len(match[4]) == 4 else 2000 if int(match[4]) < 69 else 1900)
        text = f"{year}-{int(month):02d}-{int(day):02d}{match[5] or ''}"
    elif not _UNMISTAKABLE.fullmatch(text):
        return None
    try:
        stamp = pd.Timestamp(text)
    except ValueError:
        return None
    return stamp.tz_convert(None) if stamp.tz else stamp


def all_iso(texts: Array) -> pd.DatetimeIndex | None:
    """The fast path for a long column of timestamps such as 2024-01-31 12:00; None for any other."""
    if len(texts) < 1000 or not all(map(_ISO.fullmatch, texts)):
        return None
    try:
        return pd.to_datetime(texts, format="ISO8601")
    except ValueError:
        return None


def are_serials(values: Array) -> bool:
    known = values[~np.isnan(values)]
    return bool(((known >= _SERIALS[0]) & (known <= _SERIALS[1])).all())


def from_serials(values: Array) -> Array:
    return np.asarray(pd.to_datetime(values, unit="D", origin="1899-12-30").round("s"))
