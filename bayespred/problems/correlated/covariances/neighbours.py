"""The conditional autoregression on a graph, some of whose nodes have no value yet.

One eigendecomposition of the neighbour matrix serves every ρ.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import Array
from bayespred.problems.correlated.covariances import base
from bayespred.problems.correlated.domain import Domain

MAX_IDS = 4000


class Neighbours(base.Covariance):
    """R = (I − ρA)⁻¹, with A the 0/1 matrix of neighbours (Besag 1974; Review §8.4).

    Given all the others, an error is normal about `rho` times the sum of its neighbours', with the
    spread `sigma`. Ids that are in `edges` and not in the data are part of the graph, and are what
    can be predicted. Up to 4,000 ids are taken.

    Args:
        id: The column of ids.
        edges: Pairs of ids, or a table of two columns. Order and repeats do not matter. Pair an id
            with itself to say that it has no neighbour.

    Examples:
        >>> import bayespred as bp
        >>> chain = bp.covariance.Neighbours("id", [(k, k + 1) for k in range(8)])
        >>> data = {"id": [0, 1, 2, 3, 5, 6, 7, 8], "z": [1.0, 1.8, 2.9, 3.3, 3.1, 2.2, 1.6, 0.7]}
        >>> round(bp.Correlated("z ~ 1", data, chain).fit().predict(bp.Next(at={"id": 4})).median())
        3
    """

    def __init__(self, id: str, edges: Iterable[Iterable[Hashable]] | pd.DataFrame) -> None:
        self.id = base.column_name(id, "the ids")
        try:
            rows = edges.to_numpy() if hasattr(edges, "to_numpy") else [tuple(e) for e in edges]
            pairs = np.array(rows, object)
        except (TypeError, ValueError):
            pairs = np.empty(0)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size:
            raise DataError("edges must be pairs of ids, or a table with just two columns of them.")
        for end in pairs.T:
            ends = checks.Column("An id in edges", end, getattr(edges, "axes", [None])[0])
            ends.refuse(pd.isna(end), "every pair needs two ids")
        self.edges = base.label_text(pairs.ravel()).reshape(-1, 2)

    def __repr__(self) -> str:
        return f"Neighbours({self.id!r}, {len(self.edges):,} pairs)"

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.id,)

    def bind(self, frame: pd.DataFrame, seen: Array) -> NeighbourErrors:
        return NeighbourErrors(self, frame)


class NeighbourErrors(base.Errors[Array]):
    """The data's nodes come first, and the unseen ones after them."""

    unidentified = (
        "This graph cannot tell rho from the formula's terms, as when every id neighbours every "
        "other. Check edges, or use bp.Regression."
    )

    def __init__(self, stated: Neighbours, frame: pd.DataFrame) -> None:
        column = base.column_of(frame, stated.id, "the ids")
        seen, listed = pd.Index(base.label_text(column.values)), pd.Index(stated.edges.ravel())
        column.refuse(
            seen.duplicated(), "an earlier row has this id, so average or drop the repeats"
        )
        column.refuse(
            ~seen.isin(listed),
            "edges does not have this id. If it has no neighbour, pair it with itself there",
        )
        self.stated, self.ids, self._seen = stated, seen.append(listed).unique(), len(seen)
        if len(self.ids) > MAX_IDS:
            raise DataError(
                f"Neighbours takes up to {MAX_IDS:,} ids, since its cost grows as their cube; got "
                f"{len(self.ids):,}. Keep the part of the graph around where you predict."
            )
        adjacent = np.zeros((len(self.ids),) * 2)
        first, second = self.ids.get_indexer(listed).reshape(-1, 2).T
        adjacent[first, second] = adjacent[second, first] = first != second
        if not adjacent.any():
            raise DataError("edges has no pair of different ids: add some, or use bp.Regression.")
        self._values, self._vectors = np.linalg.eigh(adjacent)
        self._unseen_values, self._unseen_vectors = np.linalg.eigh(
            adjacent[len(seen) :, len(seen) :]
        )
        self._border = self._unseen_vectors.T @ adjacent[len(seen) :, : len(seen)]
        self.domains = {"rho": Domain((-18.0, 18.0), (1 / self._values[0], 1 / self._values[-1]))}
        self.work = len(self.ids) * (10 + len(self._border))

    def describe(self) -> str:
        return f"on a graph of {len(self.ids):,} neighbouring ids"

    def _unseen(self, theta: Array, columns: Array) -> tuple[Array, Array]:
        """The unseen nodes' means and variances given the seen, along their own eigenvectors."""
        variances = 1 / (1 - theta.T * self._unseen_values)
        return (theta.T * variances)[:, :, None] * (self._border @ columns), variances

    def gram(self, theta: Array, columns: Array) -> tuple[Array, Array]:
        precisions, (means, variances) = 1 - theta.T * self._values, self._unseen(theta, columns)
        turned = np.tensordot(columns, self._vectors[: self._seen], (1, 0))
        whole = (turned * precisions[:, None]) @ turned.mT
        logs = -np.log(precisions).sum(axis=1) - np.log(variances).sum(axis=1)
        return logs, whole - (means.mT / variances[:, None]) @ means

    def information(self, theta: Array, design: Array) -> tuple[Array, Array]:
        # To the restricted likelihood, an unseen node is one with a coefficient of its own.
        turned = np.hstack([self._vectors[: self._seen].T @ design, self._vectors[self._seen :].T])
        (low, high), rho = self.domains["rho"].ends, theta.T
        precisions = 1 - rho * self._values
        slopes = (self._values / precisions * (rho - low) * (high - rho) / (high - low))[:, None]
        white = np.sqrt(precisions)[:, :, None] * turned
        moved = slopes[..., None] * white[:, None]
        return base.restricted(slopes.sum(axis=2), slopes @ slopes.mT, white, moved)

    def places(self, at: pd.DataFrame) -> Array:
        column = base.column_of(at, self.stated.id, "the id to predict")
        nodes = self.ids.get_indexer(base.label_text(column.values))
        column.refuse(nodes < 0, "edges does not have this id, so add its neighbours there")
        column.refuse(
            nodes < self._seen, "the data have its value. To predict it, leave its row out"
        )
        return nodes - self._seen

    def krige(
        self, theta: Array, columns: Array, places: Array, joint: bool
    ) -> tuple[Array, Array]:
        (means, variances), vectors = self._unseen(theta, columns), self._unseen_vectors[places]
        left = (vectors * variances[:, None]) @ vectors.T if joint else variances @ (vectors**2).T
        return vectors @ means, left

    def krige_mean(self, theta: Array, columns: Array, places: Array) -> tuple[Array, Array]:
        means, variances = self._unseen(theta, columns)
        vector = self._unseen_vectors[places].mean(axis=0, keepdims=True)
        return vector @ means, variances @ (vector**2).T

    def simulate(self, theta: Array, size: int, rng: np.random.Generator) -> Array:
        shocks = self._vectors.T @ rng.standard_normal((len(self.ids), size))
        return (self._vectors[: self._seen] / np.sqrt(1 - theta[0] * self._values)) @ shocks

    def decorrelated(self, theta: Array, errors: Array) -> Array:
        """Each error less its mean given all the others, over its spread given them."""
        vectors, (means, variances) = (
            self._vectors[: self._seen],
            self._unseen(theta, errors[None, :, None]),
        )
        pull = vectors @ ((1 - theta[0] * self._values) * (errors @ vectors))
        pull -= theta[0] * (means[0, :, 0] @ self._border)
        return pull / np.sqrt(1 - theta[0] ** 2 * (variances[0] @ self._border**2))
