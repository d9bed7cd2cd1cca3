"""Would the method have predicted what has since happened?"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.methods.fit import Fit
from bayespred.methods.model_check import unchecked
from bayespred.numerics import Seed, quiet
from bayespred.problems.base import Problem
from bayespred.problems.history import History
from bayespred.problems.lifetimes.timeline import Moment
from bayespred.studies.compare import limits, tabulate
from bayespred.targets import Failures, Target


@runtime_checkable
class Rewindable(Protocol):
    def rewind(self, cutoff: Moment, within: float | None) -> tuple[Self, Target, int]: ...

    def default_cutoffs(self) -> list[Moment]: ...

    def history(self) -> History: ...

    @property
    def fit(self) -> Callable[..., Fit]: ...


@quiet
def backtest(
    problem: Problem,
    cutoffs: Moment | Iterable[Moment] | None = None,
    method: str | None = None,
    *,
    level: float = 0.95,
    within: float | None = None,
    drift: bool = False,
    seed: Seed = 0,
    **options: Any,
) -> pd.DataFrame:
    """Refit on the data up to each cut-off, and predict the failures or events seen after it.

    This is the study of Fredette (2004, §4.3 and §5.3.3). The rows share their data, so they tend
    to hit or miss together: they test the model's extrapolation, and do not measure coverage.

    Args:
        problem: A `Sample` or `Regression` of lifetimes, a `Recurrent` with event times or
            inspections, or a `Warranty`.
        cutoffs: Dates for dated data, periods for a Nevada chart, times for a `Warranty`, and
            otherwise ages. By default up to five, spread over the failures or events.
        method: By default `"bayes"`.
        level: The two-sided level.
        within: Predict only this far past each cut-off; by default to the end of the data. For
            lifetimes it is then until a tenth of the units have left observation, and is a column.
        drift: Allow for drift, as in `fit`.
        seed: For each fit.
        **options: For `fit`.

    Returns:
        One row per cut-off: the number `seen` by then; `lower`, `median` and `upper` for the
        further ones; their `actual` number; and whether it was `covered`.
        `bp.plots.backtest` draws it.

    Examples:
        >>> import bayespred as bp
        >>> pump = bp.Recurrent(None, [1, 3, 4, 7, 8, 9, 11, 12], [1, 1, 1, 1, 1, 1, 1, 0])
        >>> bp.backtest(pump, [6, 10])[["seen", "upper", "actual"]].to_numpy().tolist()
        [[3, 9, 4], [6, 4, 1]]
    """
    if not isinstance(problem, Rewindable):
        raise DataError(
            "A backtest needs lifetimes or event histories, as in Sample, Regression, Recurrent or "
            f"Warranty; got {problem!r}."
        )
    level, number = checks.level(level), checks.seed(seed)
    within = None if within is None else checks.number(within, "within", above=0)
    if isinstance(cutoffs, Target):
        raise DataError(
            "A backtest sets its own targets: give cut-offs, and within= for a horizon."
        )
    if cutoffs is None:
        cutoffs = problem.default_cutoffs()
    elif isinstance(cutoffs, str) or not isinstance(cutoffs, Iterable):
        cutoffs = [cutoffs]
    cases = {cutoff: problem.rewind(cutoff, within) for cutoff in cutoffs}
    if not cases:
        raise DataError("cutoffs is empty: give one or more, or None for the default ones.")

    def row(earlier: Rewindable, target: Target) -> dict[str, object]:
        fit = earlier.fit(method, seed=number, drift=drift, **options)
        with unchecked():
            return limits(fit.predict(target), level)

    rows = {cutoff: partial(row, *case[:2]) for cutoff, case in cases.items()}
    table = tabulate(rows, "cutoff", level).drop(columns="guarantee")
    actual = np.array([case[2] for case in cases.values()])
    covered = ((table["lower"] <= actual) & (actual <= table["upper"])).astype("boolean")
    table.insert(0, "seen", [int(case[0].history().total) for case in cases.values()])
    table.insert(4, "actual", actual)
    table.insert(5, "covered", covered.mask(table["lower"].isna()))
    if within is None and isinstance(next(iter(cases.values()))[1], Failures):
        table.insert(1, "within", [vars(case[1])["within"] for case in cases.values()])
    table.attrs["drift"] = checks.switch(drift, "drift")
    return table
