"""From a user's table to validated `Units`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.location_scale.family import LocationScale
from bayespred.numerics.grouping import distinct_rows, group_rows
from bayespred.problems.regression.formula import Design, as_frame, refuse_collinear
from bayespred.problems.regression.units import Units


def read_units(
    formula: str, data: Any, family: LocationScale, failed: Any, count: Any, by_failure: bool
) -> tuple[Design, Units]:
    frame = as_frame(data, "data")
    terms = Design(formula, frame, besides=(failed, count))
    response = terms.response
    ended = checks.flag_column(_column(frame, failed, "failed", True), "failed", response).values
    units = checks.count_column(_column(frame, count, "count", 1), "count", response).values
    response.refuse(
        (response.values < family.floor) | ((response.values == family.floor) & ended),
        f"{family.name} lifetimes must be positive. Correct the row, or use a family on the "
        "whole line such as normal",
    )
    present = units > 0
    if not (response.values > family.floor)[present].any():
        raise DataError("There are no data: give a row with a count and an age above zero.")
    refuse_collinear(terms.matrix[present & (response.values > family.floor)], terms.columns)
    if by_failure:
        stop = group_rows(*terms.matrix.T, response.values)[0]
        response.refuse(
            present & ~ended & ~np.isin(stop, stop[ended & present]),
            "under censoring='failure' a survivor's time is that of a failure with the same "
            "covariates. Correct the row, or use censoring='time'",
        )
    terms.keep(present)
    cells, cell = distinct_rows(*terms.matrix[present].T)
    value = family.linked(response.values[present])
    return terms, Units(np.column_stack(cells), cell, value, ended[present], units[present])


def _column(frame: pd.DataFrame, given: Any, role: str, default: Any) -> Any:
    """A column by its name; its values will also do."""
    if not isinstance(given, str):
        return default if given is None else given
    if given not in frame:
        known = ", ".join(map(str, frame.columns))
        raise DataError(f"There is no column {given!r} for {role}. The columns are: {known}.")
    return frame[given]
