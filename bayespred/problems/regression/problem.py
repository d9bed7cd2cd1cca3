"""The `Regression` problem: lifetimes or measurements whose distribution moves with covariates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from bayespred.checks import ColumnLike
from bayespred.errors import DataError
from bayespred.families import families, family_named
from bayespred.families.base import Family
from bayespred.families.location_scale.family import LocationScale
from bayespred.numerics import Array, Params, quiet
from bayespred.numerics.grouping import distinct_rows
from bayespred.numerics.least_squares import whitener
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.lifetimes.fitted import Observed
from bayespred.problems.lifetimes.inputs import Ends, stopped_by_failure, under_family, with_signs
from bayespred.problems.lifetimes.linear import Linear
from bayespred.problems.lifetimes.linear_spread import LinearSpread
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.predicted import Setting
from bayespred.problems.lifetimes.problem import Lifetimes
from bayespred.problems.lifetimes.structure import Structure
from bayespred.problems.regression import residuals
from bayespred.problems.regression.extrapolation import warn_of_extrapolation
from bayespred.problems.regression.formula import Design, Table, as_frame, refuse_collinear
from bayespred.targets import Target
from bayespred.targets.values import AtCovariates

#: A column's name, or its values.
Role = ColumnLike | None
_Given = TypeVar("_Given", bound=Role)


class Regression(Lifetimes):
    """g(Y) = xᵀβ + σZ, with g the log for a lifetime family and Z that family's standard variate.

    The likelihood and the priors are those of `Sample`. With complete or Type II data the default
    prior is 1/σ, under which limits are exact (Tian, Nordman and Meeker, *Methods to Compute
    Prediction Intervals*, Theorem 1, with xᵀβ for μ).

    Args:
        formula: In formulaic's language, such as `"hours ~ arrhenius(celsius) + log(volts)"`.
            It is run as Python, so it must not come from a stranger. A response that is a plain
            column may hold non-detects, such as `"<5"`.
        data: A pandas or polars frame, or a dict of columns.
        dist: A (log-)location-scale family, such as `"normal"`, `"lognormal"` or `"weibull"`.
        failed: The column that is true for a failure and false for an unfailed unit.
        count: The column of how many units each row stands for.
        censoring: `"time"`, or `"failure"` if the test at each setting of the covariates stopped
            at a set number of failures.
        entry: The column of ages at which observation began.
        retired: The column that is true for a unit that left service unfailed.
        truncated_at: The column of right-truncation ages.
        sigma: A formula for log σ, such as `"~ log(stress)"`. Its coefficients' names begin with
            `log_sigma_`.

    Attributes:
        columns: The names of the coefficients β.
        covariates: The names that `at` must give.
        design: The design matrix. It, `response`, `failed` and `count` have a row for each row of
            the data whose count is not zero.

    Examples:
        >>> import bayespred as bp
        >>> data = {"load": [1, 2, 3, 4, 5, 6], "sag": [2.1, 3.9, 6.2, 7.8, 10.1, 12.0]}
        >>> sag = bp.Regression("sag ~ load", data, "normal").fit().predict(bp.Next(at={"load": 4.5}))
        >>> [round(end, 2) for end in sag.interval(0.95)], sag.guarantee
        ([8.51, 9.51], 'exact')
    """

    structure: Linear
    #: The formula of μ, and that of log σ if it has one.
    _terms: tuple[Design, ...]

    @quiet
    def __init__(
        self,
        formula: str,
        data: Table,
        dist: str,
        *,
        failed: Role = None,
        count: Role = None,
        censoring: str = "time",
        entry: Role = None,
        retired: Role = None,
        truncated_at: Role = None,
        sigma: str | None = None,
    ) -> None:
        family, frame, signs = _location_scale(dist), as_frame(data, "data"), np.array("")
        response = str(formula).split("~")[0].strip(" `")
        if response in frame and frame[response].dtype.kind == "O":
            if frame[response].astype(str).str.match(r"\s*[<>]").any():
                column, signs = with_signs(frame[response], f"Column {response!r}")
                frame = frame.assign(**{response: column.values})
        roles = {"count": count, "entry": entry, "truncated_at": truncated_at, "retired": retired}
        terms = Design(formula, frame, [failed, *roles.values()])
        assert terms.response is not None
        ends = Ends.from_signs(terms.response, signs, family, _column(frame, failed, "failed"))
        self._read(terms, sigma, frame, ends, roles, censoring)

    @classmethod
    @quiet
    def from_intervals(
        cls,
        formula: str,
        data: Table,
        dist: str,
        *,
        lower: ColumnLike = "lower",
        upper: ColumnLike = "upper",
        count: Role = None,
        entry: Role = None,
        retired: Role = None,
        truncated_at: Role = None,
        sigma: str | None = None,
    ) -> Self:
        """Each value lies in (lower, upper], as in `Sample.from_intervals`. The formula has no left side.

        Examples:
            >>> import bayespred as bp
            >>> data = {"load": [1, 1, 1, 2, 2, 2], "lower": [2, 4, 8, 0, 2, 4],
            ...         "upper": [4, 8, None, 2, 4, 8], "n": [2, 5, 3, 3, 5, 2]}
            >>> bp.Regression.from_intervals("~ load", data, "weibull", count="n")
            <Regression: weibull, ~ load, 20 units, 17 failed>
        """
        family, frame = _location_scale(dist), as_frame(data, "data")
        roles = {"count": count, "entry": entry, "truncated_at": truncated_at, "retired": retired}
        terms = Design(formula, frame, [lower, upper, *roles.values()], response=False)
        ends = Ends.from_intervals(
            _column(frame, lower, "lower"), _column(frame, upper, "upper"), family
        )
        return cls.__new__(cls)._read(terms, sigma, frame, ends, roles, "time")

    def _read(
        self,
        terms: Design,
        sigma: str | None,
        frame: pd.DataFrame,
        ends: Ends,
        roles: Mapping[str, Role],
        censoring: str,
    ) -> Self:
        if len(ends.lower) != len(frame):
            raise DataError(
                f"lower has {len(ends.lower):,} rows and data has {len(frame):,}: give one each."
            )
        rows = ends.observations(**{k: _column(frame, given, k) for k, given in roles.items()})
        spread = None if sigma is None else Design(sigma, frame, list(frame), response=False)
        self._terms = (
            (terms,) if spread is None or spread.columns == ("Intercept",) else (terms, spread)
        )
        present = rows.count > 0
        for part in self._terms:
            refuse_collinear(part.matrix[present & rows.informative], part.columns)
            part.keep(present)
        settings, place = distinct_rows(
            *np.hstack([part.matrix for part in self._terms])[present].T
        )
        group = np.zeros(present.size, int)
        group[present] = place
        rows = replace(rows, group=group)
        structure = self._structure(_location_scale(ends.family), np.column_stack(settings), rows)
        return self._hold(
            structure, rows, Observed(stopped_by_failure(censoring, rows, ends.column))
        )

    def _structure(self, family: LocationScale, settings: Array, rows: Observations) -> Linear:
        mean = Linear(family, self.columns, settings[:, : len(self.columns)])
        if len(self._terms) == 1:
            return mean
        if "sigma" not in family.parameters:
            raise DataError(
                f"The {family.name} has no sigma to give a formula: use weibull, or drop it."
            )
        units = np.bincount(rows.group, rows.count, len(settings))
        return LinearSpread(mean, self._terms[1].columns, settings[:, len(self.columns) :], units)

    def _twin(self, structure: Structure, rows: Observations, observed: Observed) -> Self:
        twin = super()._twin(structure, rows, observed)
        twin._terms = self._terms
        return twin

    @quiet
    def with_dist(self, dist: str | Family) -> Self:
        """The same data and formula under another family."""
        rows = under_family(self._data, _location_scale(dist))
        return self._under(
            self._structure(_location_scale(dist), self.structure.settings, rows), rows
        )

    @property
    def formula(self) -> str:
        return self._terms[0].formula

    @property
    def columns(self) -> tuple[str, ...]:
        return self._terms[0].columns

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for part in self._terms for name in part.covariates))

    @property
    def design(self) -> Array:
        return self.structure.design[self._data.group]

    @property
    def response(self) -> Array:
        """The age by which each row had failed, or else at which it was last seen."""
        return self._data.last_seen

    @property
    def failed(self) -> Array:
        return self._data.failed.copy()

    @property
    def count(self) -> Array:
        return self._data.count.copy()

    @property
    def censored(self) -> bool:
        return not self._complete

    @quiet
    def design_row(self, at: Setting) -> Array:
        """The design matrix's row for the covariates `at`."""
        return self._terms[0].row(at).copy()

    def _setting(self, at: Setting) -> Array:
        return np.concatenate([part.row(at) for part in self._terms])

    def _members(self, at: Setting) -> Callable[[Params], Params]:
        return partial(self.structure.at_settings, self._setting(at))

    def _failures_behind(self, at: Setting) -> float:
        # Write the row as a combination of the failures' rows. As a location rises, the likelihood
        # falls at the rate 1/σ for each failure, so it outweighs any power below 1/(σ · weight).
        rows = self.rows.select(self.rows.failed)
        design = self.structure.design[rows.group]
        if np.linalg.matrix_rank(design) < len(self.columns):
            return 1.0
        root = whitener(design, rows.count)
        return float(1 / np.abs(design @ root @ (self.design_row(at) @ root)).max())

    @quiet
    def resolve_target(self, target: Target | None) -> Target:
        target = super().resolve_target(target)
        if isinstance(target, AtCovariates) and target.at is not None:
            design = self.structure.design
            root = whitener(design, np.bincount(self.rows.group, minlength=len(design)) + 1e-9)
            warn_of_extrapolation(self._terms[0], design, root, filter(None, target.rows()))
        return target

    def describe(self) -> str:
        spread = "".join(f", log sigma {part.formula.strip()}" for part in self._terms[1:])
        return f"{self.dist}, {self.formula}{spread}, {self._census()}"

    def key_quantities(self) -> tuple[str, ...]:
        spread = tuple(self.structure.parameters)[len(self.columns) :]
        return (
            *self.columns[1:],
            *self.columns[:1],
            *(self.derived(dict.fromkeys(spread, np.array(1.0))) or spread),
        )

    @quiet
    def fit_checks(self) -> list[FitCheck]:
        return residuals.plots(self.structure, self.rows, self.estimate())


def _location_scale(dist: str | Family) -> LocationScale:
    family = family_named(dist)
    if not isinstance(family, LocationScale):
        suited = sorted(name for name, f in families().items() if isinstance(f, LocationScale))
        raise DataError(f"Regression cannot use {family.name}. Choose from: {', '.join(suited)}.")
    return family


def _column(frame: pd.DataFrame, given: _Given, role: str) -> _Given | pd.Series:
    if not isinstance(given, str):
        return given
    if given not in frame:
        known = ", ".join(map(str, frame.columns))
        raise DataError(f"There is no column {given!r} for {role}. The columns are: {known}.")
    return frame[given]
