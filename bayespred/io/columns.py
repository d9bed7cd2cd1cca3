"""Choosing a table's columns for their roles, and keeping a record of the choices."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.io.layout import tidy_name
from bayespred.io.table import Table

TIME_NAMES = (
    "time", "times", "age", "life", "lifetime", "duration", "value", "values", "t", "ttf", "hours",
    "hour", "hrs", "days", "day", "weeks", "months", "years", "minutes", "seconds", "cycles",
    "kilohours", "megacycles", "km", "miles", "mileage", "distance", "days in service",
    "time to failure", "failure time",
)  # fmt: skip
FAILED_NAMES = (
    "failed",
    "status",
    "event",
    "failure",
    "fail",
    "state",
    "is failed",
    "observed",
    "dead",
)
CENSORED_NAMES = (
    "censored",
    "is censored",
    "right censored",
    "suspended",
    "suspension",
    "survived",
    "running",
)
COUNT_NAMES = (
    "count",
    "counts",
    "n",
    "qty",
    "quantity",
    "number",
    "frequency",
    "freq",
    "units",
    "weight",
)
UNIT_NAMES = (
    "unit",
    "id",
    "unit id",
    "serial",
    "system",
    "subject",
    "engine",
    "machine",
    "vehicle",
    "vin",
)

_ALSO_ROW_NUMBERS = ("n", "number", "units")
_COUNT_LIKE = re.compile(
    r"\b(counts?|qty|quantity|freq|frequency|replicates|failures|suspensions|(number|no\.?) (of|in))\b"
)
#: A column of few codes with such a name is a status, though its coding cannot be guessed.
_STATUS_LIKE = re.compile(r"\b(cens|fail|susp|status|event|outcome|result|delta|indicator)")
_SURVIVOR_WORDS = {"censored", "suspended", "suspension", "survived", "running", "alive"}
#: Status codes whose meaning depends on the column's name, unlike "failed" or "suspended".
_YES_OR_NO = {"0", "1", "0.0", "1.0", "true", "false", "t", "yes", "no", "y", "n"}


def _plain(name: str) -> str:
    """Without a unit in brackets, and with spaces between words: "Run_Time (h)" is "run time"."""
    return tidy_name(name.split("(")[0].split("[")[0].replace("_", " ").replace("-", " "))


class Columns:
    """Roles are named after the command-line options that set them."""

    def __init__(self, table: Table, named: Iterable[str] = ()) -> None:
        """`named` are the columns that the user gave a role, so that no guess takes one of them."""
        self.table = table
        self._taken = {name for given in named for name in self._matching(given)}
        #: Role to the column used for it.
        self.used: dict[str, str] = {}

    @property
    def unused(self) -> list[str]:
        return [name for name in self.table.names if name not in self.used.values()]

    def _matching(self, given: str) -> list[str]:
        names = self.table.names
        if tidy_name(given) in names:
            return [tidy_name(given)]
        if given.isdecimal() and 1 <= int(given) <= len(names):
            return [names[int(given) - 1]]
        return [name for name in names if _plain(name) == _plain(given)]

    @property
    def _free(self) -> list[str]:
        return [name for name in self.unused if name not in self._taken]

    def called(self, usual: Iterable[str]) -> list[str]:
        """The columns with one of these names that have no role yet."""
        return [name for name in self._free if _plain(name) in usual]

    def named(self, role: str, given: str | None) -> str | None:
        """The column the user named, if any, without giving it the role; "none" opts out."""
        if given is None or (tidy_name(given) == "none" and "none" not in self.table.names):
            return None
        if len(found := self._matching(given)) != 1:
            raise DataError(
                f"There is no column {given!r} for --{role}. "
                f"The columns are: {', '.join(self.table.names)}."
            )
        return found[0]

    def find(self, role: str, given: str | None, usual: Iterable[str] = ()) -> str | None:
        """Give the role to the `named` column, or else to the only unused one with a usual name."""
        found = self.called(usual) if given is None else []
        if len(found) > 1:
            raise DataError(
                f"The columns {', '.join(found)} could each be the {role}: choose one with --{role}."
            )
        name = found[0] if found else self.named(role, given)
        if name is not None:
            self.used[role] = name
        return name

    def require(
        self, role: str, given: str | None, usual: Iterable[str] = (), *, kind: str | None = None
    ) -> str:
        """Like `find`; with `kind`, the only unused column of that kind will also do."""
        if found := self.find(role, given, usual):
            return found
        left = [n for n in self._free if self.table.kind(n) == kind and _plain(n) not in UNIT_NAMES]
        if given is None and len(left) == 1:
            self.used[role] = left[0]
            return left[0]
        raise DataError(
            f"Cannot tell which column is the {role}: name it with --{role}. "
            f"The columns are: {', '.join(self.table.names)}."
        )

    def numbers(self, role: str, given: str | None, usual: Iterable[str] = ()) -> pd.Series | None:
        name = self.find(role, given, usual)
        return None if name is None else self.table.numbers(name)

    def counts(self, given: str | None, usual: Iterable[str] = COUNT_NAMES) -> pd.Series | None:
        """How many units each row stands for. A guess that could well be wrong is asked about."""
        if given is None and len(self.table.names) == 1:
            return None
        counts = self.numbers("count", given, usual)
        if given is None and counts is not None:
            name = self.used["count"]
            serial = len(counts) > 2 and (np.diff(np.sort(counts)) == 1).all()
            if _plain(name) == "weight" or (serial and _plain(name) in _ALSO_ROW_NUMBERS):
                raise DataError(
                    f"Column {name!r} could hold counts of units, or "
                    f"{'row numbers' if serial else 'measurements'}. Use --count {name!r} if each "
                    "row stands for that many units, and otherwise --count none."
                )
        return counts

    def status(
        self, failed: str | None, censored: str | None = None, failed_value: str | None = None
    ) -> pd.Series | None:
        """True where the unit failed; None if there is no such column.

        A column named like `censored`, or given as such, has the opposite sense.
        """
        if failed is not None and censored is not None:
            raise DataError("Give --failed or --censored, not both.")
        name = self.find("failed", censored or failed, FAILED_NAMES + CENSORED_NAMES)
        if name is None:
            if failed_value is not None:
                raise DataError("--failed-value needs a status column: name it with --failed.")
            return None
        text = self.table.text[name].str.lower()
        if failed_value is not None:
            return self._among(name, text, [v.strip() for v in failed_value.lower().split(",")])
        if self.table.kind(name) == "number":
            text = self.table.numbers(name).map("{:g}".format).replace("nan", "")
        codes = set(text.unique())
        try:
            flags = checks.flag_column(text.where(text != "", None), f"Column {name!r}").values
        except DataError as error:
            shown = ", ".join(sorted(codes - {""})[:6])
            hint = f" The column holds {shown}: say which means a failure with --failed-value."
            raise DataError(f"{error}{'' if '' in codes else hint}") from None
        if censored is not None or _plain(name) in CENSORED_NAMES:
            self.used["censored"] = self.used.pop("failed")
            flags = flags ^ text.isin(_YES_OR_NO | ({"f"} if "t" in codes else set())).to_numpy()
        return pd.Series(flags, index=text.index, name=name)

    def _among(self, name: str, text: pd.Series, values: list[str]) -> pd.Series:
        column = checks.Column(
            f"Column {name!r}", text.where(text != "", None).to_numpy(), text.index
        )
        column.refuse(np.asarray(text == ""), "give every row a status")
        if absent := [value for value in values if not (text == value).any()]:
            raise DataError(
                f"No row of column {name!r} is {absent[0]!r}; it holds {', '.join(text.unique()[:6])}."
            )
        return text.isin(values)

    def refuse_unread_status(self) -> None:
        """Treating survivors as failures is the worst misreading, so a likely status column stops it."""
        for name in self.unused:
            text = self.table.text[name].str.lower()
            codes = set(text.unique())
            if (
                (len(codes) == 2 and (codes <= _YES_OR_NO or _are_flags(text)))
                or (2 <= len(codes) <= 3 and _STATUS_LIKE.search(_plain(name)))
                or codes & _SURVIVOR_WORDS
            ):
                raise DataError(
                    f"Column {name!r} looks like a status. Use --failed {name!r} if it marks failures, "
                    f"--censored {name!r} if it marks survivors, or --failed none if every unit failed."
                )

    def refuse_unread_counts(self) -> None:
        """Likewise for a row of many units that would be taken for one."""
        for name in self.unused:
            if _COUNT_LIKE.search(_plain(name)) and self.table.text[name].str.isdecimal().all():
                raise DataError(
                    f"Column {name!r} looks like counts. Use --count {name!r} if each row stands for "
                    "that many units, --count none if each is one unit, or --problem recurrent if it "
                    "counts a unit's events."
                )


def _are_flags(text: pd.Series) -> bool:
    try:
        checks.flag_column(text.unique(), "")
    except DataError:
        return False
    return True
