"""The likelihood row by row, in the form that PyMC and ArviZ need."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from bayespred.families.batch import TRUNCATED
from bayespred.families.likelihood import row_terms
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.problems.lifetimes.observations import ENDS, Observations, kinds_of
from bayespred.problems.lifetimes.structure import Structure


def by_kind(
    ends: Params, kinds: Iterable[str], floor: float, typical: float, width: float, xp: Ops
) -> Params:
    """From each row's `lower`, `upper`, `entry` and `truncation`, what `pointwise` reads of them.

    `typical` and `width` fill the ends that a row does not use, so that no gradient meets infinity.
    """
    masks, lower = kinds_of(**ends, floor=floor), ends["lower"]
    value = xp.where(masks["left"], ends["upper"], xp.where(lower > floor, lower, typical))
    beyond = 1.5 * value if np.isfinite(floor) else value + width
    data = {"value": value}
    for kind in kinds:
        data[f"is_{kind}"], (first, *second) = xp.where(masks[kind], 1.0, 0.0), ENDS[kind]
        if kind in TRUNCATED:
            data[kind] = xp.where(masks[kind], ends[first], value)
        if second:
            data[f"{kind}_end"] = xp.where(masks[kind], ends[second[0]], beyond)
    return data


def fillers(values: Array, floor: float) -> tuple[float, float]:
    """A `typical` and a `width` for `by_kind`."""
    usable = values[values > floor]
    return np.median(usable), np.ptp(usable) or 1.0


def symbolic_data(structure: Structure, rows: Observations) -> Params:
    rows, rescaling = structure.for_posterior(rows)
    ends = {name: getattr(rows, name) for name in ("lower", "upper", "entry", "truncation")}
    typical, width = fillers(np.where(rows.kinds["left"], rows.upper, rows.lower), rows.floor)
    data = by_kind(ends, filter(rows.has, ENDS), rows.floor, typical, width, NUMPY)
    if np.ndim(rescaling):
        data["rescaling"] = np.asarray(rescaling)
    return data | {"count": rows.count} | structure.symbolic_data(rows)


def pointwise(structure: Structure, params: Params, data: Mapping[str, Array], xp: Ops) -> Array:
    """The log-likelihood of one unit in each row of `symbolic_data`."""
    members = structure.by_data(params, data, xp)
    total = data.get("rescaling", 0 * data["value"]) + structure.further_terms(members, data, xp)
    for kind in (name.removeprefix("is_") for name in data if name.startswith("is_")):
        ends = data.get(kind, data["value"]), data.get(f"{kind}_end")
        term = row_terms(structure.family, kind, *ends, members, xp)
        total = total + xp.where(data[f"is_{kind}"] > 0, -term if kind in TRUNCATED else term, 0.0)
    return total
