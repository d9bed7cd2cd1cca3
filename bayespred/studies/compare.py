"""Several methods' intervals for one target, side by side."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import InferenceError, or_nan, warn
from bayespred.methods.distribution_free.limits import Limits
from bayespred.numerics import Seed
from bayespred.predictive import Predictive
from bayespred.problems.base import Problem
from bayespred.studies.specs import Method, Methods, read_methods
from bayespred.targets import Target

_Label = TypeVar("_Label", bound=Hashable)


def limits(predictive: Predictive, level: float) -> dict[str, object]:
    """A predictive as a row of a table."""
    lower, upper = predictive.interval(level)
    median = or_nan(predictive.median)
    row = {"lower": lower, "median": median, "upper": upper, "guarantee": predictive.guarantee}
    return {**row, **attained(predictive, level)}


def attained(predictive: Predictive, level: float, side: str = "both") -> dict[str, float]:
    """The level that a distribution-free method really reaches, where it is known."""
    reached = predictive.attained(level, side) if isinstance(predictive, Limits) else None
    return {} if reached is None else {"attained": reached}


def tabulate(
    rows: Mapping[_Label, Callable[[], dict[str, object]]],
    index: str,
    level: float,
    asked_for: bool = True,
) -> pd.DataFrame:
    """Compute each row. One with no answer stays, empty, with the reason in a `note` column.

    That is also a warning if the rows were `asked_for` by name.
    """
    computed: dict[_Label, dict[str, object]] = {}
    errors = {}
    for label, row in rows.items():
        try:
            computed[label] = row()
        except InferenceError as error:
            computed[label], errors[label] = {}, error
    if len(errors) == len(rows):
        raise next(iter(errors.values()))
    table = pd.DataFrame(list(computed.values()), index=pd.Index(list(rows), name=index))
    if errors:
        table["note"] = [str(errors.get(label, "")) for label in rows]
    for label, reason in errors.items() if asked_for else ():
        warn(f"No answer for {label}. {reason}")
    table.attrs["level"] = level
    return table


def compare(
    problem: Problem,
    target: Target | None = None,
    methods: Methods = None,
    level: float = 0.95,
    *,
    seed: Seed = 0,
    **options: Any,
) -> pd.DataFrame:
    """Each method's equal-tailed prediction interval on the same data.

    Args:
        problem: The data.
        target: What to predict; by default the problem's usual target.
        methods: Names or `Method`s; by default all that apply.
        level: The two-sided level.
        seed: Shared by the methods, so the bootstraps use the same resamples.
        **options: Such as `draws` or `prior`, for each method that takes them.

    Returns:
        `lower`, `median`, `upper` and `guarantee`, indexed by method. A method that has no answer
        keeps its row, with the reason in `note`, and is warned about if it was named.

    Examples:
        >>> import bayespred as bp
        >>> data = bp.Sample([1.0] * 10, "exponential")
        >>> bp.compare(data, bp.Next(), ["bayes", "plugin"], level=0.98)["upper"].round(2).tolist()
        [5.85, 4.61]
    """
    goal, level, number = problem.resolve_target(target), checks.level(level), checks.seed(seed)

    def row(method: Method) -> dict[str, object]:
        fit = method.fit(problem, number)
        if problem.predicts_region:
            return {k: v for k, v in fit.region(level).facts().items() if np.isscalar(v)}
        return limits(fit.predict(goal), level)

    rows = {m.label: partial(row, m) for m in read_methods(problem, methods, options)}
    return tabulate(rows, "method", level, asked_for=methods is not None)
