"""Lot effects as variables of their own: lot_effect = lot_sd × lot_z, with lot_z standard normal."""

from __future__ import annotations

import numpy as np

from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.domains import REAL
from bayespred.problems.generative import Guided, LinkedNormal, Variable, unguided
from bayespred.problems.lifetimes.generative.variables import NamedQuantities
from bayespred.problems.lifetimes.richer.lot_effects import LotEffects
from bayespred.problems.lifetimes.richer.lots import Lots


def with_effects(named: NamedQuantities, values: Params, xp: Ops) -> Params:
    params = named.params(values, xp)
    return params | {"lot_effect": params["lot_sd"] * values["lot_z"]}


def members(named: NamedQuantities, values: Params, lot: Array, xp: Ops) -> Params:
    """The family's parameters in each of these lots."""
    assert isinstance(named.structure, Lots)
    location, *shapes, log_sd = named.working(values, xp)
    effect = xp.exp(log_sd) * values["lot_z"]
    return named.structure.family.assemble(location + effect[lot], shapes, xp)


def effects(structure: Lots, named: NamedQuantities) -> Variable:
    """NUTS sees each effect less its conditional mean, which suits sparse and rich lots alike."""
    family, peak = structure.family, named.peak
    found = LotEffects(family, len(structure.labels), structure.rows.batch, peak)
    (mode, sd), (location, *shapes, _) = (x[:, 0] for x in found.peak), structure.split(peak)
    # What each lot's own data say of its location, in spreads from the typical failure.
    spread = np.exp(family.log_spread(shapes, NUMPY))
    precision = np.maximum(sd**-2 - peak["lot_sd"] ** -2, 1e-6 / spread**2)
    pivot = named.space.constants.get("centre", location)[0]
    own = (location + mode / sd**2 / precision - pivot) / spread
    information = precision * spread**2

    def guide(earlier: Params, xp: Ops) -> tuple[Real, Real]:
        common, *rest, log_sd = named.working(earlier, xp)
        width = xp.exp(family.log_spread(rest, xp))
        ratio = xp.exp(log_sd) / width
        total = 1 + information * ratio**2
        return information * ratio * (own + (pivot - common) / width) / total, total**-0.5

    return Variable("lot_z", REAL, LinkedNormal(unguided), Guided(REAL, guide=guide), dim="lot")
