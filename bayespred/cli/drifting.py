"""What the commands share in showing an answer under the model and with drift."""

from __future__ import annotations

from typing import Any

import pandas as pd

from bayespred import checks
from bayespred.cli import options as o
from bayespred.cli.job import Job
from bayespred.errors import DataError
from bayespred.methods.drift import can_drift


def fit_options(job: Job, option: list[str] | None, drift: bool) -> dict[str, Any]:
    """The `--option`s, with `--drift` among them."""
    options = o.method_options(option)
    if not (checks.switch(options.pop("drift", False), "drift") or drift):
        return options
    if not can_drift(job.target):
        raise DataError(
            f"--drift is for counts of failures or events, not for {job.target.describe()}: "
            "drop it, or give a horizon with --within."
        )
    return options | {"drift": True}


def beside(table: pd.DataFrame, other: pd.DataFrame | None, prefix: str) -> pd.DataFrame:
    """`table` with the other's limits added, as `prefix`_lower and so on."""
    if other is None:
        return table
    limits = other.filter(["lower", "upper", "covered"]).add_prefix(f"{prefix}_")
    return pd.concat([table, limits], axis=1)


def risk_set(job: Job) -> dict[str, int]:
    """How many units a count of failures takes to be at risk; nothing for other targets."""
    units = job.problem.at_risk(job.target)
    return {} if units is None else {"at risk": units}
