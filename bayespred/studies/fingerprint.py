"""A study's data and truth in the form that a checkpoint records.

Checkpoints outlive releases, so all of this is read through the public interface, and what is
written here is part of checkpoint format 2.
"""

from __future__ import annotations

import hashlib
import json
import numbers
from collections.abc import Iterable, Mapping
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from bayespred.errors import BayespredError
from bayespred.problems.base import MLE, Problem

Plain: TypeAlias = "str | list[Plain] | dict[str, Plain] | None"

#: The public members that hold each problem's data. A name may be added, but never removed.
_DATA = {
    "Sample": ("to_frame",),
    "Regression": ("design", "response", "failed", "count"),
    "Recurrent": ("to_frame",),
    "Warranty": ("sold", "claims", "now", "length"),
    "Binomial": ("successes", "trials"),
    "Poisson": ("events", "exposure"),
    "Autoregression": ("series",),
    "Correlated": ("to_frame",),
    "DistributionFree": ("values", "censored"),
    "Custom": ("data",),
}


@runtime_checkable
class HasFrame(Protocol):
    def to_frame(self) -> pd.DataFrame: ...


def data_hashes(problem: Problem) -> dict[str, str]:
    """A SHA-256 for each column of the data, so that a later release may add columns."""
    known = (_DATA[kind.__name__] for kind in type(problem).__mro__ if kind.__name__ in _DATA)
    columns: dict[str, object] = {}
    for name in next(known, ("to_frame",) if isinstance(problem, HasFrame) else ()):
        try:
            value = getattr(problem, name)
            value = value() if name == "to_frame" else value
        except BayespredError:
            # A design has no data, and its description says all there is.
            continue
        if isinstance(value, pd.DataFrame):
            columns |= {str(label): column for label, column in value.items()}
        else:
            columns[name] = value
    return {
        name: hashlib.sha256(json.dumps(plain(value), sort_keys=True).encode()).hexdigest()
        for name, value in columns.items()
    }


def plain(value: object, depth: int = 8) -> Plain:
    """Text, lists and dicts. Numbers keep 12 digits, so their type and rounding error are lost."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, numbers.Real | np.bool_) and not isinstance(value, np.timedelta64):
        return f"{float(value) + 0.0:.12g}"
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return pd.Timestamp(value).isoformat()
    if not depth:
        return type(value).__name__
    if isinstance(value, MLE):
        return plain(value.params)
    if hasattr(value, "rvs"):
        return plain(_distribution(value), depth - 1)
    if isinstance(value, Mapping | pd.DataFrame):
        return {str(name): plain(item, depth - 1) for name, item in value.items()}
    if isinstance(value, np.ndarray) and not value.ndim:
        return plain(value[()], depth - 1)
    if isinstance(value, Iterable) and hasattr(value, "__len__"):
        items = [plain(item, depth - 1) for item in value]
        return sorted(items, key=str) if isinstance(value, set | frozenset) else items
    if " at 0x" not in str(value):
        return str(value)
    public = {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}
    return plain({"type": type(value).__name__, **public}, depth - 1)


def _distribution(frozen: object) -> dict[str, object]:
    """A SciPy distribution by name and arguments; one made from a table, by some of its values."""
    from scipy import stats

    family = getattr(frozen, "dist", frozen)
    name = getattr(family, "name", "")
    if family is frozen or type(getattr(stats, name, None)) is not type(family):
        return {"values": frozen.rvs(size=16, random_state=np.random.RandomState(0))}  # type: ignore[attr-defined]
    names = [*(getattr(family, "shapes", None) or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds  # type: ignore[attr-defined]
    return {"scipy": name, "loc": 0, "scale": 1} | given
