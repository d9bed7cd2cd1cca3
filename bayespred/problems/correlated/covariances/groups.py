"""Random intercepts, and random slopes in one column.

Within a group, only the part of the data in the span of its q effects has a covariance other
than the identity. So every step works on q × q blocks, and its cost is linear in the groups.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayespred.errors import DataError
from bayespred.numerics import Array, Params
from bayespred.problems.correlated.covariances import base
from bayespred.problems.correlated.domain import CORRELATION, Domain

_LIMIT = 12.0


@dataclass(frozen=True)
class Groups(base.Covariance):
    """Rows of one group share an effect: R = I + ZΨZᵀ, as in lme4's `(1 + slope | group)`.

    `sigma` is the spread within a group and `group_sd` that between groups. With `slope` there are
    also `slope_sd` and the two effects' `correlation`. In `at`, a label that the data do not have,
    or none, means a new group.

    Examples:
        >>> import bayespred as bp
        >>> data = {"batch": list("aabbcc"), "y": [1.0, 2.0, 4.0, 5.0, 8.0, 9.0]}
        >>> fit = bp.Correlated("y ~ 1", data, bp.covariance.Groups("batch")).mle(restricted=True)
        >>> round(fit.params["sigma"] ** 2, 3), round(fit.params["group_sd"] ** 2, 3)
        (0.5, 12.083)
    """

    group: str
    slope: str | None = None

    def __post_init__(self) -> None:
        for name in self.columns:
            base.column_name(name, "the groups or their slopes")

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.group,) if self.slope is None else (self.group, self.slope)

    def bind(self, frame: pd.DataFrame, seen: Array) -> GroupErrors:
        return GroupErrors(self, frame)


class Members(NamedTuple):
    """New rows: each one's group, numbered past the data's if it is new, and its row of Z."""

    group: Array
    effects: Array


class GroupErrors(base.Errors[Members]):
    unidentified = (
        "These data cannot tell the spread between groups from the formula's terms or from the "
        "spread within groups. That takes two or more groups, some with more rows than effects, and "
        "a formula without a term for each group. Add groups, or use bp.Regression."
    )

    def __init__(self, stated: Groups, frame: pd.DataFrame) -> None:
        from scipy import sparse

        column = base.column_of(frame, stated.group, "the groups")
        column.refuse(pd.isna(column.values), "every row needs its group")
        self._group, labels = pd.factorize(base.label_text(column.values))
        self.stated, self.labels = stated, pd.Index(labels)
        if len(labels) < 2:
            raise DataError(
                f"Column {stated.group!r} has a single group, which says nothing of how groups "
                "differ. Add groups, or use bp.Sample or bp.Regression to predict within this one."
            )
        self.domains = {"group_ratio": Domain((-_LIMIT, _LIMIT), power=2, may_vanish=True)}
        self.scaled = {"group_sd": ("group_ratio", 1)}
        if stated.slope is not None:
            x = base.numbers_of(frame, stated.slope, "the slopes")
            if not np.ptp(x):
                raise DataError(
                    f"Column {stated.slope!r} is constant, so it has no slope: drop it."
                )
            self._centre, self._unit, typical = x.mean(), x.std(), -np.log(x.std())
            limits = (typical - _LIMIT, typical + _LIMIT)
            self.domains["slope_ratio"] = Domain(limits, centre=typical, power=2, may_vanish=True)
            self.domains["centre_correlation"] = CORRELATION
            self.scaled = {"slope_sd": ("slope_ratio", 1)}
        self._effects = z = self._design(frame)
        rows, q, groups = *z.shape, len(labels)
        crossed = np.zeros((groups, q, q))
        np.add.at(crossed, self._group, z[:, :, None] * z[:, None])
        size, axes = np.linalg.eigh(crossed)
        root = np.sqrt(np.where(size > 1e-12 * size[:, -1:], size, 0))
        # A group's Z is an orthonormal basis times its loading.
        basis = (z[:, None] @ (axes * np.where(root > 0, 1 / root, 0)[:, None])[self._group])[:, 0]
        where = (self._group[:, None] * q + np.arange(q)).ravel(), np.repeat(np.arange(rows), q)
        self._project = sparse.csr_array((basis.ravel(), where), (groups * q, rows))
        self._loadings, self._kind, self._alike = np.unique(
            root[:, :, None] * axes.mT, axis=0, return_inverse=True, return_counts=True
        )
        self._kind, self.work = self._kind.ravel(), 10 * groups * q**3

    def _design(self, frame: pd.DataFrame) -> Array:
        if self.stated.slope is None:
            return np.ones((len(frame), 1))
        x = base.numbers_of(frame, self.stated.slope, "the slopes")
        return np.column_stack([np.ones(x.size), (x - self._centre) / self._unit])

    def describe(self) -> str:
        slopes = f", with slopes in {self.stated.slope}" if self.stated.slope else ""
        return f"in {len(self.labels):,} groups by {self.stated.group}{slopes}"

    def _root(self, theta: Array) -> Array:
        """Of Ψ, as (draws, q, q)."""
        if len(theta) == 1:
            return theta.T[:, :, None]
        first, second, r = theta[0], theta[1] * self._unit, theta[2]
        rows = [[first, 0 * r], [second * r, second * np.sqrt(1 - r * r)]]
        return np.moveaxis(np.array(rows), -1, 0)

    def _whiteners(self, theta: Array) -> tuple[Array, Array]:
        """For each draw and kind of group: log |I + BΨBᵀ|, and the inverse of its Cholesky root."""
        f = self._loadings @ self._root(theta)[:, None]
        first = 1 + (f[..., 0, :] ** 2).sum(axis=-1)
        if len(theta) == 1:
            return np.log(first), first[..., None, None] ** -0.5
        area = f[..., 0, 0] * f[..., 1, 1] - f[..., 0, 1] * f[..., 1, 0]
        determinant = first + (f[..., 1, :] ** 2).sum(axis=-1) + area**2
        last = np.sqrt(first / determinant)
        slope = (f[..., 0, :] * f[..., 1, :]).sum(axis=-1) / first
        entries = np.stack([first**-0.5, 0 * first, -slope * last, last], axis=-1)
        return np.log(determinant), entries.reshape(f.shape)

    def _split(self, columns: Array) -> tuple[Array, Array]:
        """The part between groups (sets, groups, q, c), and that within (sets, rows, c)."""
        sets, rows, c = columns.shape
        flat = columns.transpose(1, 0, 2).reshape(rows, -1)
        between = self._project @ flat
        within = (flat - self._project.T @ between).reshape(rows, sets, c).transpose(1, 0, 2)
        return np.moveaxis(between.reshape(len(self.labels), -1, sets, c), 2, 0), within

    def _whitened(self, whiteners: Array, between: Array) -> Array:
        own = whiteners[:, self._kind]
        return sum(own[..., [j]] * between[:, :, [j]] for j in range(own.shape[-1]))  # type: ignore[return-value]

    def gram(self, theta: Array, columns: Array) -> tuple[Array, Array]:
        (logs, whiteners), (between, within) = self._whiteners(theta), self._split(columns)
        white = self._whitened(whiteners, between).reshape(len(logs), -1, columns.shape[2])
        return logs @ self._alike, white.mT @ white + within.mT @ within

    def _changes(self, theta: Array) -> Array:
        """∂Ψ/∂w, as (draws, parameters, q, q)."""
        root = self._root(theta)
        psi = root @ root.mT
        if len(theta) == 1:
            return 2 * psi[:, None]
        turn = theta[0] * theta[1] * self._unit * (1 - theta[2] ** 2) / 2
        changes = [
            psi * [[2, 1], [1, 0]],
            psi * [[0, 1], [1, 2]],
            turn[:, None, None] * (1 - np.eye(2)),
        ]
        return np.stack(changes, axis=1)

    def information(self, theta: Array, design: Array) -> tuple[Array, Array]:
        whiteners, (between, within) = self._whiteners(theta)[1], self._split(design[None])
        (d, draws), p = theta.shape, design.shape[1]
        loaded = (whiteners @ self._loadings)[:, None]
        slopes = loaded @ self._changes(theta)[:, :, None] @ loaded.mT
        flat = (slopes * np.sqrt(self._alike)[:, None, None]).reshape(draws, d, -1)
        white = self._whitened(whiteners, between)
        moved = np.stack([self._whitened(slopes[:, i], white) for i in range(d)], axis=1)
        rest = np.broadcast_to(np.linalg.qr(within, mode="r"), (draws, p, p))
        return base.restricted(
            np.trace(slopes, axis1=3, axis2=4) @ self._alike,
            flat @ flat.mT,
            np.concatenate([white.reshape(draws, -1, p), rest], axis=1),
            np.pad(moved.reshape(draws, d, -1, p), ((0, 0), (0, 0), (0, p), (0, 0))),
        )

    def places(self, at: pd.DataFrame) -> Members:
        named = (
            at[self.stated.group].to_numpy()
            if self.stated.group in at
            else np.full(len(at), np.nan)
        )
        labels = base.label_text(named)
        known = self.labels.get_indexer(labels)
        group = np.where(known < 0, len(self.labels) + pd.factorize(labels)[0], known)
        return Members(group, self._design(at))

    def _effects_given(self, theta: Array, columns: Array, groups: Array) -> tuple[Array, Array]:
        """These groups' effects given each column (draws, groups, q, c), and their covariance."""
        known = groups < len(self.labels)
        index, root = np.where(known, groups, 0), self._root(theta)[:, None]
        loaded = (self._loadings[self._kind[index]] * known[:, None, None]) @ root
        shrunk = root @ np.linalg.inv(np.eye(root.shape[-1]) + loaded.mT @ loaded)
        return shrunk @ loaded.mT @ self._split(columns)[0][:, index], shrunk @ root.mT

    def krige(
        self, theta: Array, columns: Array, places: Members, joint: bool
    ) -> tuple[Array, Array]:
        group, z = places
        effects, covariance = self._effects_given(theta, columns, group)
        explained, half = (np.einsum("mq,tmqc->tmc", z, part) for part in (effects, covariance))
        if joint:
            return explained, (half @ z.T) * (group[:, None] == group) + np.eye(group.size)
        return explained, (half * z).sum(axis=2) + 1

    def krige_mean(self, theta: Array, columns: Array, places: Members) -> tuple[Array, Array]:
        groups, which = np.unique(places.group, return_inverse=True)
        z = np.column_stack([np.bincount(which, part) for part in places.effects.T]) / which.size
        explained, left = self.krige(theta, columns, Members(groups, z), joint=False)
        return explained.sum(axis=1, keepdims=True), (left - 1).sum(axis=1)[
            :, None
        ] + 1 / which.size

    def simulate(self, theta: Array, size: int, rng: np.random.Generator) -> Array:
        rows, q = self._effects.shape
        effects = self._root(theta)[0] @ rng.standard_normal((len(self.labels), q, size))
        shared = np.einsum("rq,rqs->rs", self._effects, effects[self._group])
        return shared + rng.standard_normal((rows, size))

    def decorrelated(self, theta: Array, errors: Array) -> Array:
        between, within = self._split(errors[None, :, None])
        white = self._whitened(self._whiteners(theta)[1], between)
        return within.ravel() + self._project.T @ white.ravel()

    def derived(self, params: Params) -> Params:
        if self.stated.slope is None:
            return super().derived(params)
        at_centre, slope, r = (params[name] for name in self.domains)
        at_zero, correlation = _moved(at_centre, slope, r, -self._centre)
        sigma = params["sigma"]
        return {"group_sd": at_zero * sigma, "slope_sd": slope * sigma, "correlation": correlation}

    def free_from(self, given: dict[str, float]) -> dict[str, float]:
        found = super().free_from(given)
        if "slope_ratio" in found and "group_sd" in given:
            at_zero = np.array(given["group_sd"] / given["sigma"])
            r = np.array(given.get("correlation", 0.0))
            at_centre, r = _moved(at_zero, np.array(found["slope_ratio"]), r, self._centre)
            found |= {"group_ratio": float(at_centre), "centre_correlation": float(r)}
        return found

    def caution(self, estimate: dict[str, float]) -> str | None:
        if estimate["group_ratio"] > np.exp(_LIMIT - 1):
            return "The rows of a group hardly differ, so sigma is overstated. Model the groups' means."
        if not estimate["group_ratio"] or estimate.get("slope_ratio") == 0:
            return (
                "A variance between groups is estimated at zero, so plug-in and bootstrap limits "
                "treat the groups as alike in it. Method 'bayes' allows that they may differ."
            )
        return None

    def tail_freedom(self, places: Members, design: Array) -> float:
        q, within = places.effects.shape[1], self._split(design[None])[1][0]
        if (places.group < len(self.labels)).all():
            return super().tail_freedom(places, design)
        between = design.shape[1] - np.linalg.matrix_rank(within, 1e-8 * np.sqrt(len(design)))
        return len(self.labels) - np.ceil(between / q) - (q - 1)


def _moved(spread: Array, slope: Array, r: Array, by: float) -> tuple[Array, Array]:
    """The spread of the groups' lines `by` further along, and its correlation with their slope."""
    along = spread * r + slope * by
    there = np.hypot(along, spread * np.sqrt(1 - r * r))
    return there, along / np.where(there > 0, there, 1)
