"""The likelihood row by row, in the form that PyMC and ArviZ need."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayespred.families.batch import TRUNCATED
from bayespred.families.likelihood import row_terms
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import Ops
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.structure import Structure


def symbolic_data(structure: Structure, rows: Observations) -> dict[str, Array]:
    """Open ends become valid values, so that no gradient meets infinity."""
    rows, rescaling = structure.for_posterior(rows)
    value = np.where(rows.kinds["left"], rows.upper, rows.lower)
    value = np.where(value > rows.floor, value, np.median(value[value > rows.floor]))
    width = value / 2 if np.isfinite(rows.floor) else (np.ptp(value) or 1.0)
    data = {"value": value, "count": rows.count}
    for kind, mask in rows.kinds.items():
        if mask.any():
            data[f"is_{kind}"], ends = mask.astype(float), rows.ends(kind)
            if kind in TRUNCATED:
                data[kind] = np.where(mask, ends[0], value)
            if len(ends) == 2:
                data[f"{kind}_end"] = np.where(mask, ends[1], value + width)
    if isinstance(rescaling, np.ndarray) and rescaling.ndim:
        data["rescaling"] = rescaling
    return data | structure.symbolic_data(rows)


def pointwise(structure: Structure, params: Params, data: Mapping[str, Array], xp: Ops) -> Array:
    """The log-likelihood of one unit in each row of `symbolic_data`."""
    members = structure.by_data(params, data, xp)
    total = data.get("rescaling", 0 * data["count"]) + structure.further_terms(members, data, xp)
    for kind in (name.removeprefix("is_") for name in data if name.startswith("is_")):
        ends = data.get(kind, data["value"]), data.get(f"{kind}_end")
        term = row_terms(structure.family, kind, *ends, members, xp)
        total = total + xp.where(data[f"is_{kind}"] > 0, -term if kind in TRUNCATED else term, 0.0)
    return total
