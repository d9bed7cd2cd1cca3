"""Unit covariates, which multiply a unit's rate by exp(x'γ)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.checks import TableLike
from bayespred.errors import DataError
from bayespred.numerics import Array


@dataclass(frozen=True)
class Covariates:
    """How the user's columns became standardized ones.

    Attributes:
        columns: Each column's name, and its levels if it is not numeric. The first is the baseline.
    """

    columns: tuple[tuple[str, tuple[str, ...] | None], ...] = ()
    centre: tuple[float, ...] = ()
    scale: tuple[float, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""
        return tuple(
            f"coef_{name}{suffix}"
            for name, levels in self.columns
            for suffix in ([""] if levels is None else [f"_{level}" for level in levels[1:]])
        )

    def encode(self, at: Mapping[str, object]) -> Array:
        """One unit's standardized row."""
        names = [name for name, _ in self.columns]
        if set(at) != set(names):
            raise DataError(
                f"New units need at= with exactly these covariates: {', '.join(names)}."
                if names
                else "These data have no covariates: drop at=."
            )
        row: list[float] = []
        for name, levels in self.columns:
            if levels is None:
                value = at[name]
                flag = isinstance(value, bool | np.bool_)
                row.append(float(bool(value)) if flag else checks.number(value, name))
            elif str(at[name]) in levels:
                row += [str(at[name]) == level for level in levels[1:]]
            else:
                raise DataError(f"{name} is {at[name]!r}, but its levels are: {', '.join(levels)}.")
        return (np.array(row, float) - self.centre) / self.scale


def read_covariates(
    given: TableLike | None, labels: pd.Index, unit: Array
) -> tuple[Covariates, Array]:
    """From a table with one row per row of the data, or one per unit, indexed by its label."""
    if given is None:
        return Covariates(), np.zeros((len(labels), 0))
    frame = _by_unit(_as_frame(given), labels, unit)
    columns: list[tuple[str, tuple[str, ...] | None]] = []
    parts = []
    for name, values in frame.items():
        if values.isna().any():
            raise DataError(f"Covariate {name!r} is missing for unit {labels[values.isna()][0]}.")
        if values.nunique() < 2:
            raise DataError(f"Covariate {name!r} is the same for every unit: drop it.")
        if pd.api.types.is_numeric_dtype(values.infer_objects()):
            columns.append((str(name), None))
            parts.append(checks.number_column(values.set_axis(labels), str(name)).values)
        else:
            levels = tuple(
                map(str, values.astype("category").cat.remove_unused_categories().cat.categories)
            )
            if len(levels) > 50:
                raise DataError(f"Covariate {name!r} has {len(levels):,} levels: group them.")
            columns.append((str(name), levels))
            parts += [(values.astype(str) == level).to_numpy(float) for level in levels[1:]]
    matrix = np.column_stack(parts)
    centre, scale = matrix.mean(axis=0), matrix.std(axis=0)
    matrix = (matrix - centre) / scale
    if np.linalg.matrix_rank(matrix, tol=1e-8 * np.sqrt(len(matrix))) < matrix.shape[1]:
        raise DataError("Some covariates are combinations of the others: drop the redundant ones.")
    return Covariates(tuple(columns), tuple(centre), tuple(scale)), matrix


def _as_frame(given: TableLike) -> pd.DataFrame:
    if hasattr(given, "to_dict") and not isinstance(given, pd.DataFrame | pd.Series):
        given = given.to_dict(as_series=False)
    try:
        frame = pd.DataFrame(given)
    except (TypeError, ValueError) as error:
        raise DataError(f"covariates must be a table or a dict of columns: {error}.") from None
    if not frame.shape[1]:
        raise DataError("covariates has no columns: give one, or drop the argument.")
    return frame.rename(columns=lambda name: name if isinstance(name, str) else f"x{name}")


def _by_unit(frame: pd.DataFrame, labels: pd.Index, unit: Array) -> pd.DataFrame:
    if frame.index.is_unique and len(frame) == len(labels) and labels.isin(frame.index).all():
        return frame.loc[labels].reset_index(drop=True)
    if len(frame) == len(unit):
        frame = frame.reset_index(drop=True)
        varying = frame.groupby(unit).nunique(dropna=False) > 1
        if varying.any(axis=None):
            place, column = np.argwhere(varying.to_numpy())[0]
            raise DataError(
                f"Covariate {frame.columns[column]!r} changes within unit {labels[place]}: "
                "covariates must be fixed for each unit."
            )
        return frame.iloc[np.unique(unit, return_index=True)[1]].reset_index(drop=True)
    if not frame.index.is_unique or not labels.isin(frame.index).all():
        absent = labels[
            ~labels.isin(frame.index) | labels.isin(frame.index[frame.index.duplicated()])
        ]
        raise DataError(
            f"covariates has no single row for unit {absent[0] if len(absent) else labels[0]}: index "
            "it by unit, or give one row for each row of the data."
        )
    return frame.loc[labels].reset_index(drop=True)
