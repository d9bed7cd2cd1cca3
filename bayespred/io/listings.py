"""Tables aligned with spaces, as SAS, R and Stata print them."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise

from bayespred.errors import DataError
from bayespred.io import dates, names, numbers

#: A line that only rules off the header or the table.
RULE = re.compile(r"(?=.*[-=_─]{3})[-=_─+|:\s]+")
_WIDE_GAP = re.compile(r"\s{2,}")
_WORD = re.compile(r'"[^"]*"|[<>]\s\S+|\S+')


def is_listing(lines: list[str], with_commas: bool) -> bool:
    """For the first lines of a file in which no delimiter, or only commas, were found."""
    lines = [line.strip() for line in lines if not RULE.fullmatch(line)]
    tail = lines[len(lines) // 2 :]
    split = [line for line in tail if len(_WORD.findall(line)) > 1 and re.search(r"\d", line)]
    if len(lines) < 2 or 2 * len(split) <= len(tail) or any(map(dates.looks_like_date, tail)):
        return False
    aligned = any(_WIDE_GAP.search(line) for line in split)
    if with_commas:
        return aligned and not any(
            re.search(r"\D,|,\D|,$", line) for line in lines[-len(tail) - 1 :]
        )
    if all(any(numbers.parse(line, mark) is not None for mark in ".,") for line in tail):
        # 1 230 is one number, unless the header is that of a row number and a value.
        return any(
            len(parts := line.split()) == 2
            and names.UNIT.name(parts[0])
            and names.TIME.name(parts[1])
            for line in lines[:5]
        ) and all(line.split()[0] == str(n) for n, line in enumerate(lines[1:], start=1))
    return aligned or not re.match(r"[-+<>]?\d", lines[0])


def split_listing(lines: list[str]) -> list[list[str]]:
    """One row for each line. Where cells are blank or hold spaces, their places on the line decide."""
    lines = ["" if RULE.fullmatch(line) else line.rstrip() for line in lines]
    rows = [[word.strip('"') for word in _WORD.findall(line)] for line in lines]
    filled = [at for at, row in enumerate(rows) if row]
    width = Counter(len(rows[at]) for at in filled[len(filled) // 2 :]).most_common(1)[0][0]

    def has_number(at: int) -> bool:
        return any(numbers.parse(word, ".") is not None or word[:1].isdigit() for word in rows[at])

    # The header is the last line without a number in the upper half.
    upper = filled[: len(filled) // 2 + 1]
    top = max((at for at in upper if not has_number(at)), default=None)
    body = [at for at in filled if top is None or at > top]
    for at in filled:
        if top is not None and at < top:
            rows[at] = [lines[at].strip()]
    if all(len(rows[at]) == width for at in body):
        if top is None or len(rows[top]) == width:
            return rows
        wide = _WIDE_GAP.split(lines[top].strip())
        if len(wide) == width or len(rows[top]) == width - 1:
            indented = [""] if lines[top][:1] == " " else []
            rows[top] = wide if len(wide) == width else indented + rows[top]
            return rows
    table = body if top is None else [top, *body]
    cuts = _gutters([lines[at] for at in table])
    for at in table:
        rows[at] = [lines[at][left:right].strip() for left, right in pairwise(cuts)]
    if len(cuts) < 3:
        odd = next((at for at in body if len(lines[at].split()) != width), table[0])
        raise DataError(
            f"The file seems to be aligned with spaces, but line {odd + 1} does not fit its columns. "
            "Save it as CSV, or use --delimiter none if it has one column."
        )
    return rows


def _gutters(lines: list[str]) -> list[int]:
    """Where the columns begin, and the last one ends. Each has something below its first line."""
    end = max(map(len, lines))
    inked = [{at for at, letter in enumerate(line) if letter != " "} for line in lines]
    below = set().union(*inked[1:])
    every = below | inked[0]
    starts = [at for at in sorted(every) if at - 1 not in every]
    spans = pairwise([*starts, end])
    kept = [a for a, b in spans if not below.isdisjoint(range(a, b)) or a - 2 not in every]
    return [0, *kept[1:], end]
