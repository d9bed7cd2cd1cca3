"""Choosing a table's columns for their roles, and keeping a record of the choices."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.io import names
from bayespred.io.layout import tidy_name
from bayespred.io.table import Table

#: Whether a header suits a role.
Suits = Callable[[str], bool]

_ALSO_ROW_NUMBERS = names.Words("n, number, units, nb, nombre, число")
_ALSO_MEASUREMENTS = names.Words("weight, weights, wt")
_PHYSICAL_UNIT = re.compile(r"[(\[]\s*(k?hz|[km]?g|lbs?|m?l|%)\s*[)\]]", re.I)


def _plain(name: str) -> str:
    """Without a unit in brackets, and with spaces between words: "Run_Time (h)" is "run time"."""
    return tidy_name(name.split("(")[0].split("[")[0].replace("_", " ").replace("-", " "))


class Columns:
    """The one resolver of roles, which are named after the command-line options that set them.

    A role goes to the column that the user named, or else to the only free one whose header suits it.
    """

    def __init__(self, table: Table, named: Iterable[str] = ()) -> None:
        """`named` are the columns that the user gave a role, so that no guess takes one of them."""
        self.table = table
        self._taken = {name for given in named for name in self._matching(given)}
        #: Role to the column used for it.
        self.used: dict[str, str] = {}
        #: Roles for which the user said "none".
        self.declined: set[str] = set()
        #: How the columns were understood, in clauses for the output.
        self.reading: list[str] = []

    @property
    def unused(self) -> list[str]:
        return [name for name in self.table.names if name not in self.used.values()]

    @property
    def free(self) -> list[str]:
        return [name for name in self.unused if name not in self._taken]

    def _matching(self, given: str) -> list[str]:
        known = self.table.names
        if tidy_name(given) in known:
            return [tidy_name(given)]
        if given.isdecimal() and 1 <= int(given) <= len(known):
            return [known[int(given) - 1]]
        return [name for name in known if _plain(name) == _plain(given)]

    def called(self, suits: Suits, kind: str | None = None) -> list[str]:
        """The free columns whose header suits, and that hold this kind of value."""
        found = [name for name in self.free if suits(self.table.headers[name])]
        return [name for name in found if kind in (None, self.table.kind(name))]

    def named(self, role: str, given: str | None) -> str | None:
        """The column the user named, if any, without giving it the role; "none" opts out."""
        if given is None:
            return None
        if tidy_name(given) == "none" and "none" not in self.table.names:
            self.declined.add(role)
            return None
        if len(found := self._matching(given)) != 1:
            raise DataError(
                f"There is no column {given!r} for --{role}. "
                f"The columns are: {', '.join(self.table.names)}."
            )
        return found[0]

    def find(
        self, role: str, given: str | None, *usual: Suits, kind: str | None = None
    ) -> str | None:
        """Give the role to the `named` column, or else by the first of the `usual` tests that one passes."""
        guesses = (self.called(suits, kind) for suits in usual if given is None)
        found = next(filter(None, guesses), [])
        if len(found) > 1:
            raise DataError(
                f"The columns {', '.join(found)} could each be the {role}: choose one with --{role}."
            )
        name = found[0] if found else self.named(role, given)
        if name is not None:
            self.used[role] = name
        return name

    def require(self, role: str, given: str | None, *usual: Suits, kind: str | None = None) -> str:
        """Like `find`; with `kind`, the only free column of that kind that is no label will also do."""
        if found := self.find(role, given, *usual, kind=kind):
            return found
        # A column with the right name and faulty cells is taken, so that the fault is reported.
        if found := kind and self.find(role, given, *usual[:1]):
            return found
        left = self.called(lambda header: not names.UNIT.name(header), kind) if kind else []
        if len(left) > 1:
            left = [name for name in left if not self.is_label(name)]
        if given is None and len(left) == 1:
            self.used[role] = left[0]
            return left[0]
        raise DataError(
            f"Cannot tell which column is the {role}: name it with --{role}. "
            f"The columns are: {', '.join(self.table.names)}."
        )

    def time(self, given: str | None, role: str = "time") -> str:
        def mentions_time(header: str) -> bool:
            other = names.BEGIN.within(header) or names.ENTRY.within(header)
            return (
                names.TIME.within(header)
                and not other
                and not self.is_row_number(tidy_name(header))
            )

        return self.require(role, given, names.USUAL_TIME.name, mentions_time, kind="number")

    def unit(self, given: str | None) -> str | None:
        return self.find("unit", given, names.UNIT.name, names.OTHER_UNIT.name)

    def is_label(self, name: str) -> bool:
        """Whether a column's numbers only identify its rows, units or lots."""
        header = self.table.headers[name]
        if re.fullmatch(r"column \d+", name):
            return self.is_row_number(name)
        counting = re.match(r"(number|num|no)\W+\w", name)
        return (
            names.LABEL.within(header)
            and names.is_bystander(header)
            and not (counting or names.TIME.within(header))
        )

    def is_row_number(self, name: str) -> bool:
        top = self.table.fields[name].texts(slice(1000))
        if len(top) < 3 or not all(text.isdecimal() and len(text) < 18 for text in top):
            return False
        return bool((np.diff(np.sort(np.array(top, np.int64))) == 1).all())

    def numbers(self, role: str, given: str | None, *usual: Suits) -> pd.Series | None:
        name = self.find(role, given, *usual, kind="number")
        return None if name is None else self.table.numbers(name)

    def counts(self, given: str | None, usual: Suits = names.is_count) -> pd.Series | None:
        """How many units each row stands for. A guess that could well be wrong is asked about."""

        def suits(header: str) -> bool:
            return usual(header) and not _PHYSICAL_UNIT.search(header)

        others = [name for name in self.table.names if not suits(self.table.headers[name])]
        if given is None and all(self.table.kind(n) == "text" or self.is_label(n) for n in others):
            return None
        name = self.find(
            "count", given, lambda h: suits(h) and names.COUNT.name(h), suits, kind="number"
        )
        if name is None:
            return None
        if given is None:
            serial = _ALSO_ROW_NUMBERS.name(name) and self.is_row_number(name)
            if serial or _ALSO_MEASUREMENTS.name(name):
                raise DataError(
                    f"Column {name!r} could hold counts of units, or "
                    f"{'row numbers' if serial else 'measurements'}. Use --count {name!r} if each "
                    "row stands for that many units, and otherwise --count none."
                )
        self.reading.append(f"each row counts {name!r} times")
        return self.table.numbers(name)
