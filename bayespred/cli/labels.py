"""Failure modes and lots on the command line."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from bayespred.errors import DataError
from bayespred.io.columns import Columns
from bayespred.targets import Failures, Next, Target


class Labels:
    """Takes its columns before the others are read, so that none is mistaken for a status."""

    def __init__(self, columns: Columns, mode: str | None, lot: str | None) -> None:
        found = {role: columns.find(role, given) for role, given in (("mode", mode), ("lot", lot))}
        self._columns = {role: columns.table.labels(name) for role, name in found.items() if name}
        words = {"mode": "failure modes", "lot": "lots"}
        columns.reading += [f"{words[role]} in {name!r}" for role, name in found.items() if name]

    def of(self, failed: pd.Series, has_status: bool = True) -> dict[str, pd.Series]:
        """For the rows that were read, whose index is their line; a line may give several."""
        labels = {role: column.loc[failed.index] for role, column in self._columns.items()}
        if "mode" in labels and failed.index.has_duplicates:
            labels["mode"] = labels["mode"].where(failed.to_numpy(), None)
        if "mode" in labels and not has_status and labels["mode"].isna().any():
            raise DataError(
                f"The mode is blank on line {labels['mode'].isna().idxmax()}, and no column says whether "
                "that unit failed. Add a status column, or give --failed none if every unit did."
            )
        return labels


def narrowed(target: Target, mode: str | None, lot: str | None) -> Target:
    if mode is None and lot is None:
        return target
    if not isinstance(target, Failures | Next):
        raise DataError(
            "--for-mode and --for-lot go with --within or with a new unit's life: drop them."
        )
    return replace(target, mode=mode, lot=lot)
