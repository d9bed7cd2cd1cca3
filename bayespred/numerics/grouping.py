"""Finding the rows that are equal."""

from __future__ import annotations

from typing import Self

import numpy as np

from bayespred.numerics import Array


def stable_order(values: Array) -> Array:
    """The stable argsort, by the unstable one, which is several times faster, where nothing is tied."""
    order = np.argsort(values)
    return order if (np.diff(values[order]) > 0).all() else np.argsort(values, kind="stable")


def group_rows(*columns: Array) -> tuple[Array, Array]:
    """Each row's group, and one row of each group. Groups are in the columns' sorted order."""
    size = len(columns[0])
    varying = [column for column in columns if size and np.count_nonzero(column != column[0])]
    # With one key, the unstable sort is several times faster.
    order = np.lexsort(varying[::-1]) if len(varying) > 1 else np.argsort((varying or columns)[0])
    new = np.arange(size) == 0
    for column in varying:
        ordered = column[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    group = np.empty(size, np.int64)
    group[order] = np.cumsum(new) - 1
    return group, order[new]


def distinct_rows(*columns: Array) -> tuple[list[Array], Array]:
    """The columns with equal rows joined and sorted, and each row's place among those."""
    group, member = group_rows(*columns)
    return [column[member] for column in columns], group


def tally(values: Array, count: Array) -> tuple[Array, Array]:
    """The distinct values and their total counts."""
    distinct, place = np.unique(values, return_inverse=True)
    return distinct, np.bincount(place, count, distinct.size)


class Rows:
    """For a dataclass of arrays that each have one entry per row."""

    def select(self, rows: Array) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    def __add__(self, other: Self) -> Self:
        return type(self)(**{k: np.concatenate([v, vars(other)[k]]) for k, v in vars(self).items()})
