"""What the user says about a file of lifetimes, and what is read from it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.io.status import Status

#: With more, the parameters are as good as known, and a count of further failures takes hours to tabulate.
MAX_FAILURES = 1_000_000_000


def check_failures(counts: pd.Series) -> None:
    """`counts` are the failures on each line."""
    if counts.sum() > MAX_FAILURES:
        raise DataError(
            f"The file counts {counts.sum():,.0f} failures, most of them on line {counts.idxmax()}, and the "
            f"limit is {MAX_FAILURES:,}. Check that the column holds counts of units (--count)."
        )


@dataclass(frozen=True)
class Told:
    """The options that name columns or settle their sense."""

    time: str | None = None
    failed: str | None = None
    censored: str | None = None
    failed_value: str | None = None
    count: str | None = None
    lower: str | None = None
    upper: str | None = None
    entry: str | None = None
    retired: str | None = None
    truncated_at: str | None = None
    surviving: str | None = None
    inspected: str | None = None
    censoring: str | None = None
    #: Whether failures among the survivors are asked for, so that it matters which still run.
    fleet: bool = False
    #: Whether every column without a role is a covariate.
    takes_the_rest: bool = False

    def refuse(self, layout: str, *options: str) -> None:
        if stray := [name for name in options if getattr(self, name) not in (None, "none")]:
            raise DataError(f"--{stray[0].replace('_', '-')} does not go with {layout}: drop it.")


@dataclass(frozen=True)
class Lifetimes:
    """Each value lies in (lower, upper], with NaN for an open end. The index is the file's line."""

    lower: pd.Series
    upper: pd.Series
    #: The column of times, where there is just one.
    time: str | None = None
    status: Status | None = None
    #: Of "count", "entry", "retired" and "truncated_at", those that the file has.
    extras: dict[str, pd.Series] = field(default_factory=dict)

    @property
    def failed(self) -> pd.Series:
        return self.upper < np.inf

    @property
    def plain(self) -> bool:
        """Whether one column of times and a flag say it all."""
        return self.time is not None and not (self.failed & (self.lower != self.upper)).any()

    def having(self, **extras: pd.Series | None) -> Lifetimes:
        given = {role: values for role, values in extras.items() if values is not None}
        return replace(self, extras=self.extras | given)
