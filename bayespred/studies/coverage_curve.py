"""Exact coverage as a function of the one parameter of a count."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, InferenceError, collecting_warnings
from bayespred.numerics import Array, Seed, quiet
from bayespred.predictive import Predictive
from bayespred.predictive.count_limits import RandomizedLimits
from bayespred.problems.counts.base import MAX_OUTCOMES, CountProblem
from bayespred.studies.coverage import STUDY_DRAWS
from bayespred.studies.specs import Method, Methods, read_methods
from bayespred.targets import Target

_POINTS = 199


@quiet
def coverage_curve(
    problem: CountProblem,
    target: Target | None = None,
    methods: Methods = None,
    grid: Iterable[float] | None = None,
    *,
    level: float = 0.95,
    seed: Seed = 0,
    **options: Any,
) -> pd.DataFrame:
    """Each method's exact coverage over a grid of true values of p or of the rate.

    At each value θ it is Σₓ P(X = x | θ) P(lower(x) ≤ Y ≤ upper(x) | θ), as in `coverage` (Tian,
    Nordman and Meeker, *Constructing Prediction Intervals Using the Likelihood Ratio Statistic*,
    Figures 5 and 6). Each x's interval is computed once, so a fine grid costs little more than one
    point. Only the problem's trials or exposure matter, and not its count.

    Args:
        problem: A `Binomial` or a `Poisson`.
        target: A `Count`.
        methods: Names or `Method`s; by default all that apply.
        grid: The true values. By default 199 are spread evenly up to about three times the
            estimate, or for a binomial of at most 1,000 trials over the whole of (0, 1).
        level: The two-sided level. Each end is nominally at (1 + level)/2.
        seed: For the methods that resample.
        **options: Such as `prior`, for each method that takes them.

    Returns:
        One row per method and value: `method`, `p` or `rate`, `coverage`, `lower_coverage`,
        `upper_coverage`, the median `width`, and `failed`, the probability of data on which the
        method has no answer. The other columns leave those data out.

    Examples:
        >>> import bayespred as bp
        >>> curve = bp.coverage_curve(bp.Binomial(3, 20), bp.Count(10), ["conservative", "nelson"])
        >>> curve.groupby("method")["coverage"].min().round(2).to_dict()
        {'conservative': 0.98, 'nelson': 0.85}
    """
    if not isinstance(problem, CountProblem):
        raise DataError(
            f"coverage_curve sums over every possible count, which {problem.kind} does not "
            "allow. Use bp.coverage_grid with a list of truths."
        )
    goal, level, number = problem.resolve_target(target), checks.level(level), checks.seed(seed)
    specs = read_methods(problem, methods, options | {"draws": options.get("draws") or STUDY_DRAWS})
    values = _default_grid(problem) if grid is None else checks.number_column(grid, "grid").values
    if not values.size:
        raise DataError(f"The grid is empty: give at least one value of {problem.parameter}.")

    @cache
    def intervals(method: Method, data: CountProblem) -> Array:
        """Rows of lower end, upper end and probability; none where the method has no answer."""
        try:
            predictive = method.fit(data, number).predict(goal)
            if isinstance(predictive, RandomizedLimits):
                return np.transpose(predictive.alternatives(level))
            return np.array([[*predictive.interval(level), 1.0]])
        except InferenceError:
            return np.zeros((0, 3))

    rows: dict[Method, list[dict[str, object]]] = {method: [] for method in specs}
    with collecting_warnings():
        for value in values:
            truth = problem.read_truth(value)
            if (outcomes := problem.outcomes(truth)) is None:
                raise DataError(
                    f"At {problem.parameter} = {value:g} the count has over {MAX_OUTCOMES:,} likely "
                    "values, too many to sum. Use a lower grid, or bp.coverage_grid, which simulates."
                )
            true = problem.true_predictive(goal, truth)
            masses = np.array([mass for _, mass in outcomes])
            for method, listed in rows.items():
                found = [intervals(method, data) for data, _ in outcomes]
                labels = {"method": method.label, problem.parameter: value}
                listed.append(labels | _scored(found, masses / masses.sum(), true))
    table = pd.DataFrame([row for listed in rows.values() for row in listed])
    table.attrs["level"] = level
    return table


def _default_grid(problem: CountProblem) -> Array:
    whole = problem.ceiling(problem.n) <= 1000
    top = min(problem.largest, np.inf if whole else 3 * (problem.x + 3) / problem.n)
    return top * np.arange(1, _POINTS + 1) / (_POINTS + 1)


def _scored(intervals: list[Array], masses: Array, true: Predictive) -> dict[str, float]:
    sizes = np.array([len(rows) for rows in intervals])
    failed = {"failed": float(masses[sizes == 0].sum())}
    if not sizes.any():
        return (
            dict.fromkeys(("coverage", "lower_coverage", "upper_coverage", "width"), np.nan)
            | failed
        )
    lower, upper, share = np.concatenate(intervals).T
    weights = share * np.repeat(masses, sizes)
    below, within = np.average(true.cdf([lower - 1, upper]), axis=1, weights=weights)
    return {
        "coverage": within - below,
        "lower_coverage": 1 - below,
        "upper_coverage": within,
        "width": np.quantile(upper - lower, 0.5, weights=weights, method="inverted_cdf"),
    } | failed
