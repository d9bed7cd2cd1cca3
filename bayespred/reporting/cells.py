"""A value as it appears in a table, on the page or in the terminal."""

from __future__ import annotations

import numbers

import numpy as np
import pandas as pd

from bayespred.predictive.base import readable


def cell(value: object, missing: str = "-") -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {cell(item, missing)}" for name, item in value.items())
    if isinstance(value, np.ndarray | list | tuple):
        return ", ".join(cell(item, missing) for item in value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real):
        return missing if np.isnan(float(value)) else readable(float(value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    return missing if value is pd.NA else str(value)
