"""Numbers as people type them: decimal commas, thousands separators, and limits such as <5."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "--", ".", "?", "*", "•"}
MISSING |= {"<na>", "#nv", "#n/d", "#н/д"}

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SIGNED = re.compile(r"([<>≤≥]?)=?\s*(.*)", re.S)
_SPACED = re.compile(r"[-+]?\d{1,3}([ \u00a0\u202f\u2009'’]\d{3})+([.,]\d+)?")
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+|[1-9]\d?(\{other}\d\d)+\{other}\d{{3}})(\{mark}\d*)?|\{mark}\d+)"
        r"(e[-+]?\d+)?|[-+]?inf(inity)?",
        re.I | re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_EXPONENT = re.compile(r"[-+]?\d+\.\d+e[-+]?\d+", re.I)
#: Hours, minutes and perhaps seconds. A workbook's duration cells are written with the "h".
DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?( h)?")


def split_sign(text: str) -> tuple[str, str]:
    """ "<", ">" or "", and the rest. A survivor's 1500+ is >1500."""
    match = _SIGNED.fullmatch(text.translate(_FULL_WIDTH).replace("∞", "inf"))
    assert match
    if not match[1] and match[2].endswith("+"):
        return ">", match[2][:-1].rstrip()
    return {"≤": "<", "≥": ">"}.get(match[1], match[1]), match[2].replace("−", "-")


def parse(text: str, mark: str) -> float | None:
    """The value with `mark` as the decimal separator: NaN if missing, None if it is no number."""
    if text.lower() in MISSING:
        return np.nan
    text = split_sign(text)[1]
    if _EXPONENT.fullmatch(text):
        return float(text)
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^-+\d.,]", "", text)
        if ("," if mark == "." else ".") in text:
            return None
    if not _PATTERNS[mark].fullmatch(text):
        return None
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))


def evidence(texts: Iterable[str]) -> tuple[dict[str, str], str | None]:
    """For each decimal mark, a value that only it can read; and a value that both read differently."""
    only: dict[str, str] = {}
    ambiguous = None
    for text in texts:
        if "," not in text and ("." not in text or "." in only):
            continue
        point, comma = parse(text, "."), parse(text, ",")
        if (point is None) != (comma is None):
            only.setdefault("." if comma is None else ",", text)
        elif (
            point != comma
            and text.lower() not in MISSING
            and (not ambiguous or "," not in ambiguous)
        ):
            ambiguous = text
    return only, ambiguous


def duration(text: str, per_hour: float) -> float | None:
    """230:30 in a unit of which an hour has `per_hour`. Under minutes or seconds, 2:30 is m:ss."""
    if text.lower() in MISSING:
        return np.nan
    if not (match := DURATION.fullmatch(split_sign(text)[1])):
        return None
    seconds = 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3] or 0)
    return seconds * per_hour / (3600 if match[3] or per_hour <= 1 else 3600 * 60)
