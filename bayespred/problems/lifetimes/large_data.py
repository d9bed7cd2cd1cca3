"""A few hundred rows with the likelihood of millions, since each row's term is smooth in its age."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayespred.families.base import Family
from bayespred.families.batch import Batch, Block
from bayespred.families.bounded import BoundedFamily
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.mixture import Mixture
from bayespred.numerics import Array, one_draw
from bayespred.numerics.condense import binned, gauss_nodes, panel_edges
from bayespred.numerics.grouping import distinct_rows
from bayespred.problems.lifetimes.structure import Structure

#: Fewer rows of one kind than this, at one setting of the covariates, are left as they are.
LEAST_ROWS = 1500
#: A condensed log-likelihood may be this far off, two standard errors from the estimate.
TOLERANCE = 1e-3
_BINS, _PANELS = 2**14, (24, 96, 384)
#: Between these sizes, a smooth likelihood is condensed where that changes next to nothing.
_SMOOTH_ROWS, _MODERATE_ROWS, _NEGLIGIBLE = 300, 10_000, 1e-6
_SKETCHED, _SKETCH_PANELS = 100, 4

Estimate = dict[str, float] | None


def condensed(
    structure: Structure, data: Batch, estimate_from: Callable[[Batch], Estimate]
) -> tuple[Batch, Estimate]:
    """The smallest stand-in for the data that passes its check, and the estimate from it.

    Rows are first gathered into fine bins that keep their mean and variance, which takes a few
    passes. The bins are then replaced by Gauss rules on panels, and the two are compared.
    """
    family = structure.family
    longest = max(len(block.value) for _, block in data)
    if longest >= _SMOOTH_ROWS and data.rows <= _MODERATE_ROWS:
        for panels in _moderate_panels(structure):
            if found := _nearly_exact(structure, data, estimate_from, panels):
                return found
    if longest < LEAST_ROWS or not (family.regular or isinstance(family, BoundedFamily)):
        return data, estimate_from(data)
    # The likelihood has a kink or a pole at a bound of the support, so rows near it stay as they are.
    bound = family.location_bound(data)[0] if isinstance(family, BoundedFamily) else np.nan
    fine = _rebuilt(family, data, lambda x, weights: _fine(x, weights, bound))
    for panels in _PANELS:
        coarse = _rebuilt(family, fine, lambda x, w, n=panels: _coarse(x, w, n, bound))  # type: ignore[misc]
        estimate = estimate_from(coarse)
        if (
            estimate
            and _error(structure, coarse, fine, estimate) < TOLERANCE
            and _resolves(structure, data, estimate)
        ):
            return coarse, estimate
        if not estimate and panels > _PANELS[0]:
            return coarse, None
    return data, estimate_from(data)


def _moderate_panels(structure: Structure) -> tuple[int, ...]:
    """A mixture's part may be narrow anywhere, so it gets more panels than its check asks for."""
    if isinstance(structure.family, Mixture):
        return (24,)
    return (5, 10) if isinstance(structure.family, LocationScale) and not structure.guided else ()


def _nearly_exact(
    structure: Structure, data: Batch, estimate_from: Callable[[Batch], Estimate], panels: int
) -> tuple[Batch, Estimate] | None:
    """Data of moderate size need no bins, and are checked against themselves."""
    few = _rebuilt(structure.family, data, lambda x, w: _coarse(x, w, panels, np.nan), _SKETCHED)
    if 2 * few.rows > data.rows or not (estimate := estimate_from(few)):
        return None
    return (few, estimate) if _error(structure, few, data, estimate) < _NEGLIGIBLE else None


def sketch(family: Family, data: Batch) -> Batch | None:
    """Some dozens of rows, unchecked, on which to look for peaks; None if that would save little."""
    if not family.regular or data.size > 1 or data.rows < 3 * _SKETCHED:
        return None
    return _rebuilt(family, data, lambda x, w: _coarse(x, w, _SKETCH_PANELS, np.nan), _SKETCHED)


def _rebuilt(
    family: Family,
    data: Batch,
    reduce: Callable[[Array, Array], tuple[Array, Array]],
    least: int = LEAST_ROWS,
) -> Batch:
    def rebuilt(block: Block) -> Block:
        value, count = block.value[:, 0], block.count[:, 0]
        if value.size < least:
            return block
        if block.upper is not None:
            (group, value, upper), place = distinct_rows(block.groups, value, block.upper[:, 0])
            columns = (value[:, None], np.bincount(place, count)[:, None], upper[:, None])
            return Block(*columns, None if block.group is None else group)
        sign = np.sign(count[0])
        if block.group is None:
            nodes, weights = reduce(family.linked(value), np.abs(count))
            return Block(_as_given(family, nodes, value)[:, None], sign * weights[:, None])
        many = np.flatnonzero(np.bincount(block.group) >= least)
        few = ~np.isin(block.group, many)
        parts = [(value[few], count[few], block.group[few])]
        for label in many:
            mine = block.group == label
            nodes, weights = reduce(family.linked(value[mine]), np.abs(count[mine]))
            parts.append((family.unlinked(nodes), sign * weights, np.full(nodes.size, label)))
        value, count, group = map(np.concatenate, zip(*parts, strict=True))
        return replace(block, value=value[:, None], count=count[:, None], group=group)

    return Batch({kind: rebuilt(block) for kind, block in data})


def _as_given(family: Family, nodes: Array, values: Array) -> Array:
    return np.clip(family.unlinked(nodes), values.min(), values.max())


def _fine(x: Array, weights: Array, bound: float) -> tuple[Array, Array]:
    """Two points for each bin, which have its mean and variance."""
    near = np.abs(x - bound) <= 8 * np.ptp(x) / _BINS if np.isfinite(bound) else None
    if near is not None and near.any():
        kept, place = np.unique(x[near], return_inverse=True)
        rest = _fine(x[~near], weights[~near], np.nan) if not near.all() else ((), ())
        return np.append(rest[0], kept), np.append(rest[1], np.bincount(place, weights[near]))
    total, mean, spread = binned(x, weights, _BINS)
    return np.append(mean - spread, mean + spread), np.append(total, total) / 2


def _coarse(x: Array, weights: Array, panels: int, bound: float) -> tuple[Array, Array]:
    order = np.argsort(x)
    x, weights = x[order], weights[order]
    edges = panel_edges(x, weights, panels)
    if np.isfinite(bound):
        reach = np.ptp(x) * 2.0 ** -np.arange(40)
        edges = np.union1d(edges, bound + np.append(reach, -reach))
    return gauss_nodes(x, weights, edges)


def _error(structure: Structure, coarse: Batch, fine: Batch, estimate: dict[str, float]) -> float:
    """How much the difference of the two log-likelihoods varies around the estimate."""
    working, first = np.array(structure.split(one_draw(estimate))), structure.locations
    steps = np.full(len(working), 2 / np.sqrt(fine.failures()[0] + 1))
    steps[:first] *= np.exp(structure.log_spread(list(working[first:])))
    moved = working + np.column_stack([0 * steps, np.diag(steps), -np.diag(steps)])
    params = structure.assemble(list(moved))
    gaps = structure.loglik(coarse, params) - structure.loglik(fine, params)
    return float(np.ptp(gaps[~np.isnan(gaps)])) if np.isfinite(gaps[0]) else np.inf


def _resolves(structure: Structure, data: Batch, estimate: dict[str, float]) -> bool:
    """Whether a bin is under a tenth of the distance between the quartiles, in the first group."""
    family, members = structure.family, structure.by_row(one_draw(estimate), None)
    low, high = family.linked(family.from_logsf(np.log([[0.75], [0.25]]), members))
    return not bool(np.ptp(family.linked(np.array(data.span()))) / _BINS > 0.1 * (high - low).min())
