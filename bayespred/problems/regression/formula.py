"""From a formula and a table to a response and a design matrix."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.checks import Column, ColumnLike
from bayespred.errors import DataError
from bayespred.numerics import Array, Real
from bayespred.numerics.least_squares import dependent_columns
from bayespred.predictive.base import readable
from bayespred.problems.regression.statistics import Statistics

if TYPE_CHECKING:
    from formulaic import Formula, ModelSpec
    from formulaic.parser.types import Factor

#: Kelvin per electronvolt: the reciprocal of Boltzmann's constant.
_KELVIN_PER_EV = 11604.518
_RESERVED = ("mu", "sigma", "shape", "dist", "prior", "observed", "whitened")
MAX_COLUMNS = 200


class Frame(Protocol):
    """A pandas or polars frame."""

    @property
    def columns(self) -> Collection[str]: ...


Table = Frame | Mapping[str, ColumnLike]


def arrhenius(celsius: Real) -> Real:
    """11604.518/(celsius + 273.15), whose coefficient is the activation energy in electronvolts.

    Examples:
        >>> round(arrhenius(25.0), 2)
        38.92
    """
    if np.any(celsius <= -273.15):
        raise DataError("arrhenius takes degrees Celsius, and got one at or below absolute zero.")
    return _KELVIN_PER_EV / (celsius + 273.15)


#: What a formula may call beside formulaic's own transforms.
_FUNCTIONS = {"arrhenius": arrhenius, "sqrt": np.sqrt}


def as_frame(data: Any, name: str) -> pd.DataFrame:
    """A pandas or polars frame, or a dict of columns."""
    if isinstance(data, pd.DataFrame):
        frame = data
    elif hasattr(data, "columns"):
        frame = pd.DataFrame({column: data[column].to_list() for column in data.columns})
    else:
        try:
            frame = pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"{name} must be a frame or a dict of equally long columns: {error}"
            ) from None
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"{name} has two columns named {twice!r}: rename one.")
    if frame.empty:
        raise DataError(f"{name} has no rows.")
    return frame


def _variable(frame: pd.DataFrame, name: str) -> Any:
    """A column as floats or as categories, with nothing missing."""
    series = frame[name]
    raw = checks.raw_column(series, f"Column {name!r}")
    raw.refuse(np.asarray(series.isna()), "fill it in or remove the row")
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.cat.remove_unused_categories().array
    if pd.api.types.infer_dtype(raw.values) == "string":
        return pd.Categorical(raw.values.astype(object))
    return checks.number_column(raw, raw.name).values


class Design:
    """A formula's response and design matrix on some data, and its design row elsewhere.

    A `.` in the formula stands for every column but the response and those named in `besides`.
    """

    def __init__(
        self,
        formula: str,
        frame: pd.DataFrame,
        besides: Collection[object] = (),
        response: bool = True,
    ) -> None:
        """Without a `response`, the formula has no left side."""
        sides = formula.split("~") if isinstance(formula, str) else []
        if len(sides) != 2 or bool(sides[0].strip()) != response:
            example = "hours ~ temperature" if response else "~ temperature"
            raise DataError(f"The formula must read like {example!r}; got {formula!r}.")
        parsed = _attempt(formula, frame, lambda: _parse(formula, frame, besides))
        used = [name for name in frame.columns if name in _names_in(parsed)]
        table = pd.DataFrame({name: _variable(frame, name) for name in used}, range(len(frame)))
        made = _attempt(formula, frame, lambda: _matrices(parsed, table))
        left, right = made if response else (None, made)
        if not isinstance(right, pd.DataFrame) or (left is not None and left.shape[1] != 1):
            raise DataError(f"The left of the formula {formula!r} must be one column of numbers.")
        if not 1 <= right.shape[1] <= MAX_COLUMNS:
            raise DataError(
                f"The formula gives {right.shape[1]:,} coefficients; between 1 and {MAX_COLUMNS} "
                "are allowed. A column of numbers that was read as text gives one per value."
            )
        self.formula, self._spec = formula, right.model_spec
        self.response = (
            None if left is None else _finite(str(left.columns[0]), left.iloc[:, 0], frame.index)
        )
        self.matrix = np.column_stack([_finite(c, right[c], frame.index).values for c in right])
        self.columns = tuple(f"{c}_coefficient" if c in _RESERVED else str(c) for c in right)
        self.covariates = table[
            [name for name in used if name in _names_in(getattr(parsed, "rhs", parsed))]
        ]
        self._table = self.covariates
        self._rows: dict[tuple[object, ...], Array] = {}

    def row(self, at: Mapping[str, object] | None) -> Array:
        names = list(self.covariates)
        if missing := [name for name in names if name not in (at or {})]:
            example = ", ".join(f"{name!r}: ..." for name in names)
            raise DataError(
                f"The prediction needs a value of {', '.join(missing)}: give the target at={{{example}}}."
            )
        key = tuple(self._value(name, (at or {})[name]) for name in names)
        if key not in self._rows:
            # An observed row goes with it, for an empty table has no length.
            table = self.covariates.iloc[[0, 0]].reset_index(drop=True)
            for name, value in zip(names, key, strict=True):
                table.loc[0, name] = value
            row = self._evaluate(table, *self._row_by_row)[0]
            if not np.isfinite(row).all():
                raise DataError(
                    f"{self.columns[np.argmin(np.isfinite(row))]} is not finite at {at}."
                )
            self._rows[key] = row
        return self._rows[key]

    def rows(self, at: pd.DataFrame) -> Array:
        """`row` for each row of a frame, in one pass."""
        names = list(self.covariates)
        if len(at) == 1 or not names or not set(names) <= set(at):
            return np.tile(
                self.row({name: at[name].iloc[0] for name in names if name in at}), (len(at), 1)
            )
        table = pd.DataFrame(index=range(len(at)))
        for name, seen in self.covariates.items():
            if isinstance(seen.dtype, pd.CategoricalDtype):
                for value in at[name].unique():
                    self._value(name, value)
                table[name] = pd.Categorical(at[name].to_numpy(), dtype=seen.dtype)
            else:
                table[name] = checks.number_column(at[name], f"Column {name!r} of at").values
        made = self._evaluate(table, *self._row_by_row)
        for name, column in zip(self.columns, made.T, strict=True):
            _finite(f"{name} in at", pd.Series(column), at.index)
        return made

    def _evaluate(
        self, table: pd.DataFrame, spec: ModelSpec, statistics: Mapping[str, object]
    ) -> Array:
        made = _attempt(self.formula, table, lambda: _matrices(spec, table, statistics))
        return np.asarray(made, float)

    @cached_property
    def _row_by_row(self) -> tuple[ModelSpec, Mapping[str, object]]:
        """The terms as functions of one row alone, and the fitted data's statistics that they use."""
        if not any(_is_code(factor) for term in self._spec.formula for factor in term.factors):
            return self._spec, {}
        table, last = self._table, len(self._table) - 1
        spec, statistics = _attempt(self.formula, table, lambda: _fix_statistics(self._spec, table))
        slack = 1e-9 * np.abs(self.matrix).max(axis=0)
        for rows in ([last, last], [last // 2, 0]):
            try:
                alone = self._evaluate(table.iloc[rows].reset_index(drop=True), spec, statistics)
            except DataError:
                alone = np.full(self.matrix[rows].shape, np.nan)
            if (moved := ~(np.abs(alone - self.matrix[rows]) <= slack).all(axis=0)).any():
                raise DataError(
                    f"The term {self.columns[np.argmax(moved)]} depends on the other rows, as a rank "
                    "or a running sum does, so it has no value for a new row. Compute it as a column "
                    "of the data, and give its value in at=."
                )
        return spec, statistics

    def _value(self, name: str, value: object) -> Any:
        seen = self.covariates[name]
        if not isinstance(seen.dtype, pd.CategoricalDtype):
            return checks.number(
                float(value) if isinstance(value, bool | np.bool_) else value, name
            )
        if value not in seen.cat.categories:
            known = ", ".join(map(str, seen.cat.categories[:12]))
            raise DataError(f"{name} = {value!r} does not occur in the data, which have: {known}.")
        return value

    def keep(self, rows: Array) -> None:
        """Let only these rows count as observed."""
        self.covariates = self.covariates[rows]

    def outside(self, at: Mapping[str, object]) -> str | None:
        """In words, the first covariate that lies beyond its observed range."""
        for name, column in self.covariates.select_dtypes("number").items():
            seen, value = column.to_numpy(), self._value(name, at[name])
            if not seen.min() <= value <= seen.max():
                return (
                    f"{name} = {readable(value)} is outside the data, which run from "
                    f"{readable(seen.min())} to {readable(seen.max())}"
                )
        return None


def _parse(formula: str, frame: pd.DataFrame, besides: Collection[object]) -> Formula:
    from formulaic import Formula

    taken = {
        *_names_in(Formula(formula.split("~")[0])),
        *(b for b in besides if isinstance(b, str)),
    }
    others = [name for name in frame.columns if isinstance(name, str) and name not in taken]
    return Formula(formula, _context={"__formulaic_variables_available__": others})


def _is_code(factor: Factor) -> bool:
    return factor.eval_method.value == "python"


def _fix_statistics(spec: ModelSpec, table: pd.DataFrame) -> tuple[ModelSpec, dict[str, object]]:
    from formulaic.formula import SimpleFormula
    from formulaic.parser.types import Factor, Term
    from formulaic.transforms import TRANSFORMS

    statistics = Statistics(table, {**TRANSFORMS, **_FUNCTIONS})
    # A factor that several terms share must stay one factor, or categories would be coded anew.
    code = {factor.expr for term in spec.formula for factor in term.factors if _is_code(factor)}
    fixed = {text: Factor(statistics.fixed_in(text), eval_method="python") for text in sorted(code)}
    if not statistics.values:
        return spec, {}
    terms = [Term([fixed.get(f.expr, f) for f in term.factors]) for term in spec.formula]
    made = _matrices(SimpleFormula(terms, _ordering="none"), table, statistics.values)
    return made.model_spec, statistics.values


def _names_in(formula: Any) -> set[str]:
    """Every word and quoted name in a parsed formula's factors. Some of them are columns."""
    sides = [formula.lhs, formula.rhs] if hasattr(formula, "rhs") else [formula]
    texts = [f.expr for side in sides for term in side for f in getattr(term, "factors", ())]
    quoted = [m for text in texts for m in re.findall(r"[`'\"]([^`'\"]+)[`'\"]", text)]
    return {*texts, *quoted, *(word for text in texts for word in re.findall(r"\w+", text))}


def _matrices(
    spec: Any, table: pd.DataFrame, statistics: Mapping[str, object] | None = None
) -> Any:
    from formulaic.errors import DataMismatchWarning

    with warnings.catch_warnings():
        warnings.simplefilter("error", DataMismatchWarning)
        try:
            context = {**_FUNCTIONS, **(statistics or {})}
            return spec.get_model_matrix(table, context=context, na_action="ignore")
        except DataMismatchWarning:
            raise DataError(
                "a term treats a value as a category that the data do not have."
            ) from None


def _attempt(formula: str, frame: pd.DataFrame, step: Any) -> Any:
    try:
        return step()
    # A formula is code, so it can raise anything.
    except Exception as error:
        reason = str(error).strip().splitlines()[0]
        raise DataError(
            f"Cannot use the formula {formula!r}: {reason} "
            f"The columns are: {', '.join(map(str, frame.columns))}."
        ) from None


def _finite(name: str, values: pd.Series, index: pd.Index) -> Column:
    column = Column(name, values.to_numpy(float, copy=True), index)
    column.refuse(~np.isfinite(column.values), "the formula must give a finite number for each row")
    return column


def refuse_collinear(matrix: Array, columns: tuple[str, ...]) -> None:
    if found := dependent_columns(matrix, columns):
        name, others = found
        fault = f"is collinear with {', '.join(others)}" if others else "is zero in every row"
        raise DataError(
            f"The column {name} {fault}, so no data could tell its coefficient. Drop a term from "
            "the formula, or add rows in which it varies on its own."
        )
