"""Ellipsoids that hold the next row of a matrix, or several parameters at once (Olive §4.2)."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from bayespred import _seam
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, quiet
from bayespred.predictive.base import Guarantee, html_facts, readable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A combination of standardized columns with less spread than this is constant but for rounding.
_FLAT = 1e-7


class SingularCovariance(DataError, InferenceError):
    """A fault of a user's data, and one replicate without an answer in a coverage study."""


def covering_share(level: float, rows: int, dimension: int) -> float:
    """The share of the rows to enclose, above `level` because they chose the shape (Olive eq. 4.9)."""
    miss = 1 - level
    if miss > 0.1:
        share = level + min(0.05, dimension / rows)
    else:
        share = level + min(miss / 2, 10 * miss * dimension / rows)
    return level if level < 0.999 and share < level + 0.001 else share


class Scatter:
    """The mean and covariance of weighted points, and the Mahalanobis distance that they define."""

    def __init__(
        self, points: Array, columns: Sequence[Hashable], weights: Array | None = None
    ) -> None:
        self.points, self.columns = points, list(columns)
        if len(points) <= len(self.columns):
            raise SingularCovariance(
                f"The covariance of the columns {self._named(slice(None))} is singular: {len(columns)} "
                f"columns need more than {len(points)} rows. Add rows or drop columns, or for a prediction "
                "region use method 'split'."
            )
        if (constant := np.ptp(points, axis=0) == 0).any():
            raise SingularCovariance(
                f"The covariance is singular, for there is no variation in column {self._named(constant)}: "
                "drop what is constant."
            )
        share = np.full(len(points), 1 / len(points)) if weights is None else weights
        self.centre = share @ points
        # Working with the points rather than their covariance keeps twice the digits.
        weighted = (points - self.centre) * np.sqrt(share / (1 - share @ share))[:, None]
        self._spreads = np.linalg.norm(weighted, axis=0)
        self._root = np.asarray(np.linalg.qr(weighted / self._spreads, mode="r"))
        _, sizes, axes = np.linalg.svd(self._root)
        if sizes[-1] < _FLAT:
            involved = np.abs(axes[sizes < _FLAT]).max(axis=0) > 1e-5
            raise SingularCovariance(
                f"The covariance is singular: the columns {self._named(involved)} are linearly "
                f"dependent. Drop {(sizes < _FLAT).sum()} of them."
            )
        self._whitener = axes.T / sizes / self._spreads[:, None]
        self.log_determinant = 2 * float(np.log(sizes).sum() + np.log(self._spreads).sum())

    def _named(self, chosen: Array | slice) -> str:
        return ", ".join(repr(self.columns[i]) for i in np.arange(len(self.columns))[chosen])

    @property
    def covariance(self) -> Array:
        return self._root.T @ self._root * np.outer(self._spreads, self._spreads)

    def distances(self, points: Array) -> Array:
        """Squared, for each row."""
        return (((points - self.centre) @ self._whitener) ** 2).sum(axis=-1)


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """The closed ellipsoid {z : (z − centre)ᵀ covariance⁻¹ (z − centre) ≤ cutoff}.

    See Olive, *Prediction Intervals and Prediction Regions*, eqs. 4.8 to 4.13.

    Attributes:
        cutoff: The greatest squared Mahalanobis distance inside.
        shown: The points that `plot` draws.

    Examples:
        >>> import numpy as np, bayespred as bp
        >>> rows = np.random.default_rng(0).normal(size=(200, 2))
        >>> region = bp.DistributionFree(rows).fit("mahalanobis").region(0.9)
        >>> region.contains([[0, 0], [3, 3]]).tolist(), int(region.contains(rows).sum())
        ([True, False], 182)
    """

    scatter: Scatter
    cutoff: float
    level: float
    method: str
    guarantee: Guarantee
    shown: Array
    kind: str = "prediction"

    @property
    def columns(self) -> list[Hashable]:
        return list(self.scatter.columns)

    @property
    def centre(self) -> Array:
        return self.scatter.centre.copy()

    @property
    def covariance(self) -> Array:
        return self.scatter.covariance

    @property
    def log_volume(self) -> float:
        """Finite even where, with many columns, the volume is beyond floating point."""
        half = len(self.columns) / 2
        ball = special.xlogy(half, np.pi * self.cutoff) - special.gammaln(half + 1)
        return float(ball + self.scatter.log_determinant / 2)

    @property
    def volume(self) -> float:
        """(π cutoff)^(p/2) √det(covariance) / Γ(p/2 + 1); an area for two columns."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_volume))

    @quiet
    def distance(self, points: Any) -> Any:
        """The squared Mahalanobis distance of one point, or of each row. Named columns go by name."""
        found = self.scatter.distances(self._read(points))
        return found if found.ndim else float(found)

    def contains(self, points: Any) -> Any:
        """Whether one point, or each row, lies in the region."""
        # The row that sets the cutoff must stay inside, however its distance rounds.
        return self.distance(points) <= self.cutoff * (1 + 1e-10)

    def _read(self, points: Any) -> Array:
        keyed = isinstance(points, Mapping | pd.Series)
        names = list(points.keys() if keyed else getattr(points, "columns", ()))
        if set(self.columns) <= set(names):
            points = np.transpose([np.asarray(points[name]) for name in self.columns])
        elif isinstance(self.columns[0], str) and any(isinstance(name, str) for name in names):
            raise DataError(f"The points need the columns {self.columns}; got {names}.")
        try:
            array = np.asarray(points, float)
        except (TypeError, ValueError):
            raise DataError("The points must be numbers, in rows of equal length.") from None
        if array.shape[-1:] != (len(self.columns),):
            raise DataError(f"A point has {len(self.columns)} values; got shape {array.shape}.")
        if (bad := ~np.isfinite(array).all(axis=-1)).any():
            raise DataError(
                f"Point {bad.argmax() + 1} has a missing or infinite value: complete or drop it."
            )
        return array

    def facts(self) -> dict[str, object]:
        """The region in numbers. `least` and `greatest` are each column's extremes within it."""
        reach = np.sqrt(self.cutoff * np.diag(self.covariance))
        by_column = {
            "centre": self.centre,
            "least": self.centre - reach,
            "greatest": self.centre + reach,
        }
        return {
            **{name: values.tolist() for name, values in by_column.items()},
            "variables": self.columns,
            "cutoff": self.cutoff,
            "volume": self.volume,
            "guarantee": self.guarantee,
        }

    def plot(self, ax: Axes | None = None, columns: Sequence[Hashable] | None = None) -> Axes:
        """Draw the points and the ellipse, and return the axes.

        With more than two columns it is the region's shadow on two of them, by default the first two.
        """
        return _seam.plots().region(self, columns, ax=ax)

    def _lines(self) -> tuple[str, dict[str, str]]:
        centre = (
            f"{name} = {readable(x)}" for name, x in zip(self.columns, self.centre, strict=True)
        )
        return f"{100 * self.level:g}% {self.kind} region", {
            "method": self.method,
            "centre": ", ".join(centre),
            "cutoff": readable(self.cutoff),
            "volume": readable(self.volume),
            "guarantee": self.guarantee,
        }

    def __repr__(self) -> str:
        title, facts = self._lines()
        return "\n".join([title, *(f"  {name:<10} {text}" for name, text in facts.items())])

    def _repr_html_(self) -> str:
        return html_facts(*self._lines())
