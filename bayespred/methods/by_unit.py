"""A prediction for each unit, in one table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, InferenceError, collecting_warnings, warn
from bayespred.numerics import Array, quiet
from bayespred.targets import Target

if TYPE_CHECKING:
    from bayespred.methods.fit import Fit


@runtime_checkable
class HasUnits(Protocol):
    def alike_units(self, target: Target) -> tuple[pd.Series, Array, list[Target]]: ...


@quiet
def by_unit(fit: Fit, target: Target | None = None, level: float = 0.95) -> pd.DataFrame:
    """Each unit's `events` so far, and `lower`, `median`, `upper` and `mean` of its own further ones.

    Every row holds for its unit alone, and the bounds do not add up to the total's. Units with
    the same age and count are predicted once.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Recurrent.from_counts([0, 2, 14], 10, unit=["a", "b", "c"]).fit()
        >>> fit.by_unit(bp.Events(within=10), 0.9)["upper"].to_dict()
        {'a': 3, 'b': 6, 'c': 22}
    """
    problem = fit.problem
    if not isinstance(problem, HasUnits):
        raise DataError(f"{problem.kind} has no units with events: use predict.")
    level = checks.level(level)
    counts, kind, singles = problem.alike_units(fit.problem.resolve_target(target))
    rows = []
    with collecting_warnings() as cautions:
        for single in singles:
            predictive = fit.predict(single)
            lower, upper = predictive.interval(level)
            try:
                rows.append([lower, predictive.median(), upper, predictive.mean()])
            except InferenceError:
                rows.append([lower, np.nan, upper, np.nan])
    for caution in cautions[:3]:
        warn(caution)
    table = pd.DataFrame(rows, columns=["lower", "median", "upper", "mean"]).iloc[kind]
    table = table.set_axis(counts.index)
    table.insert(0, "events", counts)
    table.attrs["level"] = level
    return table
