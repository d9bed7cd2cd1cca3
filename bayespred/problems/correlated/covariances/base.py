"""What a pattern of correlation provides.

`theta` is (parameters, draws), in the order of `domains`. `columns` is (1, rows, c), or
(draws, rows, c) where each draw has data of its own. Results have the draws first, as batched
linear algebra wants them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Generic, Protocol, TypeVar, runtime_checkable

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import Array, Params
from bayespred.problems.correlated.domain import Domain
from bayespred.problems.fit_check import FitCheck

#: Where new values lie, in whatever form the pattern finds useful.
Places = TypeVar("Places")


class Covariance(ABC):
    """A pattern as the user states it, before it meets any data."""

    #: Whether a row without a response still holds a place, as in a series.
    keeps_gaps: ClassVar[bool] = False

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it reads, which a `.` in the formula leaves out."""
        return ()

    @abstractmethod
    def bind(self, frame: pd.DataFrame, seen: Array) -> Errors:
        """The pattern on these rows, of which those marked `seen` have a response."""


class Errors(ABC, Generic[Places]):
    """R(θ) on the rows of one data set.

    Attributes:
        domains: The parameters θ, none of which depends on the response's units.
        scaled: Other parameters that are σ^power times one of θ: name to (that one, power).
        unidentified: Why a design may leave θ undetermined, and the remedy.
        work: About how many operations one value of θ costs.
    """

    domains: dict[str, Domain]
    scaled: Mapping[str, tuple[str, int]] = {}
    unidentified: str
    work: int

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def gram(self, theta: Array, columns: Array) -> tuple[Array, Array]:
        """log |R|, and CᵀR⁻¹C as (draws, c, c)."""

    @abstractmethod
    def information(self, theta: Array, design: Array) -> tuple[Array, Array]:
        """tr Wᵢ and tr WᵢWⱼ, with Wᵢ = Q ∂R/∂wᵢ and Q the precision left once β is fitted."""

    @abstractmethod
    def places(self, at: pd.DataFrame) -> Places:
        """Validate the rows to predict."""

    @abstractmethod
    def krige(
        self, theta: Array, columns: Array, places: Places, joint: bool
    ) -> tuple[Array, Array]:
        """With k the new errors' covariance with the old: kᵀR⁻¹C as (draws, new, c), and their
        variances given the old, (draws, new); or if `joint` their covariance, (draws, new, new)."""

    def krige_mean(self, theta: Array, columns: Array, places: Places) -> tuple[Array, Array]:
        """The same for the new errors' mean, as one new error."""
        parts = []
        for draw in range(theta.shape[1]):
            own = columns[[draw]] if len(columns) > 1 else columns
            explained, left = self.krige(theta[:, [draw]], own, places, joint=True)
            parts.append((explained.mean(axis=1), left.mean(axis=(1, 2))))
        explained, left = map(np.array, zip(*parts, strict=True))
        return explained, left

    @abstractmethod
    def simulate(self, theta: Array, size: int, rng: np.random.Generator) -> Array:
        """Errors (rows, size) with covariance R, for one θ of shape (parameters, 1)."""

    @abstractmethod
    def decorrelated(self, theta: Array, errors: Array) -> Array:
        """Values that are each standard normal if `errors` have covariance R, for one θ."""

    def pictures(self, theta: Array, errors: Array) -> list[FitCheck]:
        """Checks of this pattern's own, given the residuals over σ."""
        return []

    def candidates(self) -> Array:
        """Values of w, as (parameters, points), among which a search starts."""
        steps = {1: np.arange(-4.0, 5), 2: np.arange(-3.0, 4, 1.5)}.get(
            len(self.domains), [-2, 0, 2]
        )
        return product([d.centre + np.array(steps) / d.power for d in self.domains.values()])

    def derived(self, params: Params) -> Params:
        """The parameters that people quote, from θ and σ."""
        return {
            name: params[of] * params["sigma"] ** power for name, (of, power) in self.scaled.items()
        }

    def free_from(self, given: dict[str, float]) -> dict[str, float]:
        """θ and σ where `given` has the parameters of `derived` instead."""
        return {
            of: given[name] / given["sigma"] ** power
            for name, (of, power) in self.scaled.items()
            if name in given and "sigma" in given
        }

    def caution(self, estimate: dict[str, float]) -> str | None:
        """What to say of an estimate at the edge of its domain."""
        return None

    def tail_freedom(self, places: Places, design: Array) -> float:
        """The degrees of freedom of the predictive's heaviest tail."""
        return len(design) - design.shape[1]


@runtime_checkable
class Scannable(Protocol):
    """Factoring R is so dear that many data sets are best fitted on one shared grid."""

    def scan(self, design: Array, responses: Array) -> Array:
        """For each column of `responses`, the θ of highest likelihood on a fine grid."""


def product(axes: list[Array]) -> Array:
    return np.array([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])


def restricted(traces: Array, products: Array, design: Array, moved: Array) -> tuple[Array, Array]:
    """`Errors.information`, from coordinates in which R is the identity and ∂R/∂wᵢ is Sᵢ.

    It takes tr Sᵢ, tr SᵢSⱼ, the design X there (draws, rows, p), and SᵢX (draws, i, rows, p).
    """
    root = np.linalg.inv(np.linalg.qr(design, mode="r"))
    basis, moved = design @ root, moved @ root[:, None]
    inner = basis.mT[:, None] @ moved
    flat, flat_inner = (part.reshape(*traces.shape, -1) for part in (moved, inner))
    return (
        traces - np.trace(inner, axis1=2, axis2=3),
        products - 2 * flat @ flat.mT + flat_inner @ flat_inner.mT,
    )


def column_of(frame: pd.DataFrame, name: str, role: str) -> checks.Column:
    if name not in frame:
        known = ", ".join(map(str, frame.columns)) or "none"
        raise DataError(f"There is no column {name!r} for {role}. The columns given are: {known}.")
    return checks.raw_column(frame[name], f"Column {name!r}")


def numbers_of(frame: pd.DataFrame, name: str, role: str) -> Array:
    column = column_of(frame, name, role)
    return checks.number_column(column, column.name).values


def label_text(labels: Array) -> Array:
    """Labels as text, so that 308, 308.0 and "308" are one label."""
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    whole = [int(v) if isinstance(v, float | np.floating) and v % 1 == 0 else v for v in distinct]
    return np.array([str(label).strip() for label in whole], object)[codes]


def column_name(name: object, role: str) -> str:
    if not isinstance(name, str):
        raise DataError(f"Give the name of the column for {role}; got {type(name).__name__}.")
    return name
