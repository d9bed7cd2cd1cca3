"""What the data, with what is believed, leave undetermined. A sampler would still return numbers."""

from __future__ import annotations

import numpy as np

from bayespred.errors import InferenceError
from bayespred.families.batch import FAILED, Batch
from bayespred.families.location import LocationFamily
from bayespred.numerics import Array
from bayespred.numerics.least_squares import dependent_columns, whitener
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.linear import Linear
from bayespred.problems.lifetimes.linear_spread import LinearSpread
from bayespred.problems.lifetimes.structure import Structure


def check_identified(beliefs: Beliefs, data: Batch) -> None:
    structure = beliefs.structure
    if structure.guided:
        return structure.check(beliefs, data)
    if isinstance(structure, Linear) and not structure.pooled:
        if lack := _regression_lacks(structure, beliefs, data):
            raise unidentified(structure, data, *lack)
        return
    unknown = structure.dimension - (0 if structure.locations else len(beliefs.own))
    if not unknown or data.identifies(unknown)[0]:
        return
    located = not beliefs.open_locations or np.isfinite(data.overlap).all()
    if not (structure.locations and located and not beliefs.open_spread):
        raise unidentified(structure, data, _sample_lacks(data, unknown))


def unidentified(structure: Structure, data: Batch, cause: str, *needs: str) -> InferenceError:
    name = structure.family.name
    subject = f"{'an' if name[0] in 'aei' else 'a'} {name} distribution"
    return InferenceError(
        f"The data cannot identify {subject if structure.pooled else f'this {name} regression'}: "
        f"{cause}. Use method 'bayes' with a proper prior on {prior_hint(structure, data, *needs)}."
    )


def prior_hint(structure: Structure, data: Batch, *needs: str) -> str:
    """What a proper prior has to cover, with an example; by default the spread, and more if need be."""
    family = structure.family
    if not needs and isinstance(family, LocationFamily) and "median" in structure.quantities():
        needs = tuple(name for name, (index, _) in family.shapes.items() if index == 0)[-1:]
        if not needs or not np.isfinite(data.overlap).all():
            needs += ("B10" if needs else "mean",)
    needs = (
        needs or tuple(structure.parameters)[structure.locations :] or tuple(structure.parameters)
    )
    example = ", ".join(f"{name!r}: bp.priors.between(low, high)" for name in needs)
    return f"{' and '.join(needs)}, such as prior={{{example}}}"


def _sample_lacks(data: Batch, unknown: int) -> str:
    failures = data.failures_seen[0]
    floor, ceiling = (end[0] for end in data.overlap)
    if failures == 0:
        return "there are no failures"
    if floor == -np.inf:
        return "every unit is left-censored"
    if failures < unknown:
        count = {1: "is only one failure", 2: "are only two failures"}
        return f"there {count.get(failures, f'are only {failures:.0f} failures')}"
    if "exact" in data.blocks:
        return f"all failures are tied at {ceiling:g}, the largest time"
    if floor == ceiling:
        return f"the data amount to a single inspection at {floor:g}"
    return f"every unit could have failed at the same time, between {floor:g} and {ceiling:g}"


def _regression_lacks(structure: Linear, beliefs: Beliefs, data: Batch) -> tuple[str, ...] | None:
    """The cause, and then the parameter that needs a prior."""
    free, failures = beliefs.open_locations, data.failures_seen[0]
    group, lower, upper = _linked_rows(structure, data)
    failed, design = upper < np.inf, structure.design[group]
    names = tuple(structure.columns[j] for j in free)
    too_few = "the failures occur at too few settings of the covariates"
    if free and (found := dependent_columns(design[failed][:, free], names)):
        return too_few if failures else "there are no failures", found[0]
    found = dependent_columns(design[failed & (lower > -np.inf)][:, free], names) if free else None
    if found and _recedes(design[:, free], lower > -np.inf, failed):
        return "the covariates separate the units that were found failed from the rest", found[0]
    spreads = [i for i in range(structure.locations, structure.dimension) if i not in beliefs.own]
    if not spreads:
        return None
    needs = tuple(structure.family.shapes)[-1:]
    if isinstance(structure, LinearSpread):
        places = [i - structure.locations for i in spreads]
        needs = tuple(structure.spread_columns[j] for j in places)
        if found := dependent_columns(structure.spread_design[group[failed]][:, places], needs):
            return too_few, found[0]
    if failures < len(free) + len(spreads):
        return (
            f"there are {failures:.0f} failures for {len(free)} coefficients and the spread",
            *needs,
        )
    if failures > np.linalg.matrix_rank(design[failed]) and _fits_every_row(design, lower, upper):
        return "the failures can lie exactly on the regression line", *needs
    return None


def _linked_rows(structure: Linear, data: Batch) -> list[Array]:
    """Each row's group, and its two ends on the linked scale."""
    parts = []
    for kind, block in data.map(structure.family.linked):
        x = block.value[:, 0]
        if kind in (*FAILED, "right"):
            upper = (
                x + np.inf if kind == "right" else x if block.upper is None else block.upper[:, 0]
            )
            parts.append((block.groups, x - np.inf if kind == "left" else x, upper))
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _recedes(design: Array, floored: Array, capped: Array) -> bool:
    """Whether the coefficients can move for ever, each location only towards its row's open end."""
    from scipy.optimize import linprog

    white = design @ whitener(design)
    bounds = np.unique(np.vstack([-white[floored], white[capped]]), axis=0)
    return linprog(bounds.sum(axis=0), bounds, np.zeros(len(bounds)), bounds=(-1, 1)).fun < -1e-6


def _fits_every_row(design: Array, lower: Array, upper: Array) -> bool:
    """Whether one line passes through all the rows, so that no spread at all is the most likely."""
    exact = lower == upper
    white = design @ whitener(design)
    slack = 1e-12 * np.abs(upper[upper < np.inf]).max()
    if exact.any():
        beta, _, rank, _ = np.linalg.lstsq(white[exact], lower[exact])
        missed = (white @ beta < lower - slack) | (white @ beta > upper + slack)
        if missed[exact].any() or rank == design.shape[1]:
            return not missed.any()
    from scipy.optimize import linprog

    limits = np.append(upper, -lower) + slack
    finite, ends = limits < np.inf, np.vstack([white, -white])
    return linprog(0 * white[0], ends[finite], limits[finite], bounds=(None, None)).success
