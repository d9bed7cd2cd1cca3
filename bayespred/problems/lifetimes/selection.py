"""Narrowing a prediction to one failure mode or one lot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bayespred.errors import DataError, InferenceError
from bayespred.families.competing import Competing
from bayespred.families.limited import Limited
from bayespred.numerics import Array, Params
from bayespred.predictive.laws import NewValue
from bayespred.problems.lifetimes.fleet import RiskSet
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.richer.lots import Lots
from bayespred.problems.lifetimes.structure import Structure
from bayespred.targets import Failures, Next, Target
from bayespred.targets.cost import Cost
from bayespred.targets.groups import Mean
from bayespred.targets.values import AtCovariates, Value


def check_selection(structure: Structure, target: AtCovariates) -> None:
    modes = structure.family.modes if isinstance(structure.family, Competing) else ()
    if target.mode is not None and target.mode not in modes:
        remedy = (
            f"The modes are: {', '.join(modes)}" if modes else "Give the data a mode=, or drop it"
        )
        raise DataError(f"There is no failure mode {target.mode!r}. {remedy}.")
    if target.lot is not None and not isinstance(structure, Lots):
        raise DataError("These data have no lots: give them a lot=, or drop it from the target.")


def selected_population(structure: Structure, target: Value, whole: NewValue) -> NewValue:
    family, params = whole.family, whole.params
    if isinstance(family, Limited) and isinstance(target, Mean) and target.m > 1:
        raise InferenceError(
            "Some lives of a limited failure population are infinite, so they have no mean."
        )
    if isinstance(family, Competing) and target.mode is not None:
        return NewValue(family.parts[f"_{target.mode}"], family.of(f"_{target.mode}", params))
    if isinstance(structure, Lots):
        drawn = structure.realized(params, 1, known=target.lot is not None)
        members = _in_lot(structure, target.lot, slice(1), drawn)
        return NewValue(family, {name: np.ravel(values) for name, values in members.items()})
    return whole


def selected_failures(structure: Structure, rows: Observations, target: Failures) -> Array:
    """Which rows are failures of the target's lot or mode."""
    chosen = rows.failed
    if isinstance(structure, Lots) and target.lot is not None:
        chosen = chosen & (rows.group == structure.index(str(target.lot)))
    if isinstance(structure.family, Competing) and target.mode is not None:
        chosen = chosen & (rows.mode == structure.family.modes.index(str(target.mode)) + 1)
    return chosen


def in_lots(
    structure: Lots, target: Failures, params: Params, in_service: RiskSet
) -> tuple[Params, RiskSet, Callable[[Params], Params]]:
    """The parameters with their lots' effects, the units in service, and the shipments' members."""
    drawn = structure.realized(params, 1 + target.lots()[1].size)
    if target.at_risk is not None:
        in_service = replace(in_service, members=partial(_in_lot, structure, target.lot, slice(1)))
    return drawn, in_service, partial(_in_lot, structure, target.lot, slice(1, None))


def _in_lot(structure: Lots, lot: object, new: slice, params: Params) -> Params:
    """The family's parameters in a known lot, or else in some of the new ones."""
    effects = (
        params["new_effects"][:, new]
        if lot is None
        else params["effects"][:, [structure.index(str(lot))]]
    )
    return structure.shifted(params, effects.T)


def common(params: Params, group: Array | None) -> Params:
    """The family's parameters in a lot of no effect."""
    return {name: value for name, value in params.items() if name != "lot_sd"}


def each_selection(
    structure: Structure, rows: Observations, target: Target
) -> tuple[pd.Series, Array, list[Target]]:
    family, counted = structure.family, target.underlying
    if isinstance(structure, Lots):
        kind, labels, place = "lot", structure.labels, rows.group + 1
    elif isinstance(family, Competing):
        kind, labels, place = "mode", family.modes, rows.mode
    else:
        raise DataError("These lifetimes have no lots or failure modes to tell apart: use predict.")
    if not isinstance(counted, Failures | Next) or getattr(counted, kind) is not None:
        raise DataError(
            f"by_unit has a row for each {kind}: give it Failures or Next without {kind}=."
        )
    if kind == "lot" and isinstance(counted, Failures) and counted.brings_units:
        raise DataError(
            "Units in at_risk or shipments belong to no lot of the data: drop them from by_unit."
        )
    each: list[Target] = [replace(counted, **{kind: label}) for label in labels]  # type: ignore[arg-type]
    if isinstance(target, Cost):
        each = [replace(target, target=one) for one in each]
    failures = np.bincount(place, rows.count * rows.failed, len(labels) + 1)[1:]
    whole = failures if rows.weighted else failures.astype(int)
    return pd.Series(whole, pd.Index(labels, name=kind)), np.arange(len(labels)), each
