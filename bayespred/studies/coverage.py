"""How often each method's intervals really cover, on a given design."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from itertools import product
from typing import Any

import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, warn
from bayespred.numerics import Seed, quiet
from bayespred.priors.beliefs import HasArguments, frozen_label
from bayespred.problems.base import Problem
from bayespred.studies.replicates import Cell
from bayespred.studies.runner import run_study
from bayespred.studies.specs import Methods, Priors, read_methods, with_priors
from bayespred.targets import Target

#: Resamples per replicate unless `draws` says otherwise. Their noise averages out over replicates.
STUDY_DRAWS = 1000


def coverage(
    problem: Problem,
    target: Target | None = None,
    methods: Methods = None,
    *,
    level: float = 0.95,
    reps: int = 1000,
    truth: object = None,
    seed: Seed = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The frequentist coverage of each method on this problem's own design.

    Each replicate simulates new data under the design, applies every method, and records the
    *probability* under the truth that the target falls in the interval (Tian, Nordman and Meeker,
    *Constructing Prediction Intervals Using the Likelihood Ratio Statistic*, §1.1). Where all
    possible data can be listed the average is an exact sum, and `se` is 0.

    Args:
        problem: Data, or a design such as `Sample.design`.
        target: What to predict; by default the problem's usual target.
        methods: Names or `Method`s; by default all that apply.
        level: The two-sided level.
        reps: The number of simulated data sets.
        truth: The true parameters; by default the ML estimates. For a `Sample`, also
            `{"dist": name, ...}` or a frozen SciPy distribution, to simulate from another family.
        seed: Results depend on it, and not on the number of workers.
        workers: Local processes; -1 for all cores.
        executor: A `concurrent.futures` executor or a Dask `Client`, instead of `workers`.
        **options: `checkpoint`, `scores`, `kind` and `progress`, as in `coverage_grid`; anything
            else, such as `draws` or `prior`, goes to each method that takes it.

    Returns:
        One row per method. `coverage` is two-sided, with Monte Carlo error `se`; `lower_coverage`
        and `upper_coverage` are for each end alone, nominally (1 + level)/2; `width` is the
        median; `failed` is the share of replicates with no answer, which the other columns leave
        out. `warned` is the share whose sampler doubted its own result; those are left in.
        Each `verdict` is "holds", "under" or "over", allowing 2.58 standard errors.

    Examples:
        >>> import bayespred as bp
        >>> plan = bp.Sample.design("normal", 5)
        >>> table = bp.coverage(plan, bp.Next(), ["bayes", "plugin"], level=0.9, reps=200,
        ...                     truth={"mu": 0, "sigma": 1})
        >>> table["verdict"].tolist()
        ['holds', 'under']
    """
    grid = coverage_grid(
        [problem], target, methods, truths=[truth], levels=[level], reps=reps, seed=seed,
        workers=workers, executor=executor, **options,
    )  # fmt: skip
    table = grid.set_index("method").loc[:, "coverage":]
    table.attrs["level"] = level
    return table


@quiet
def coverage_grid(
    designs: Iterable[Problem] | Mapping[str, Problem] | Problem,
    target: Target | Callable[[Problem, Any], Target] | None = None,
    methods: Methods = None,
    *,
    truths: Iterable[object] | None = None,
    levels: Iterable[float] = (0.95,),
    priors: Priors = None,
    reps: int = 1000,
    seed: Seed = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scores: bool = False,
    kind: str = "equal-tailed",
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """`coverage` for every combination of design, truth, method, prior and level, as a tidy frame.

    All cells use the same random numbers, and within a cell all methods see the same data, so
    differences between rows are more precise than the rows themselves.

    Args:
        designs: Problems, or a dict from labels to problems.
        target: One target, or a function of the design and the truth that gives it.
        methods: As in `coverage`.
        truths: A list of truths; by default each design's own estimate.
        levels: Two-sided levels, which share each fit.
        priors: A list of priors or a dict from labels to priors; `bayes` gets a row for each.
        reps: Replicates per cell.
        seed: As in `coverage`.
        workers: As in `coverage`.
        executor: As in `coverage`.
        checkpoint: A folder for finished work. The same call resumes from it.
        scores: Add the expected `interval_score` and the average Kullback-Leibler distance `kl`
            (Fredette 2004, eq. 2.3), with their errors.
        kind: The kind of interval.
        progress: Whether to show a progress bar; by default in a terminal or a notebook.
        **options: For each method that takes them.

    Returns:
        Columns `design`, `truth`, one per true parameter, `method` and `level`, then those of
        `coverage`.

    Examples:
        >>> import bayespred as bp
        >>> designs = {n: bp.Sample.design("exponential", n) for n in (3, 30)}
        >>> grid = bp.coverage_grid(designs, bp.Next(), ["plugin"], truths=[{"mean": 1}], reps=200)
        >>> grid["coverage"].round(1).tolist()
        [0.9, 0.9]
    """
    if isinstance(designs, Problem):
        designs = [designs]
    named = (
        designs.items()
        if isinstance(designs, Mapping)
        else [(_checked(d).describe(), d) for d in designs]
    )
    single = truths is None or isinstance(truths, Mapping) or not isinstance(truths, Iterable)
    combinations = list(product(named, [truths] if single else truths))  # type: ignore[arg-type]
    levels = [checks.level(x) for x in (levels if isinstance(levels, Iterable) else [levels])]
    number = checks.seed(seed)
    if not combinations or not levels:
        raise DataError("The grid is empty: give at least one design, one truth and one level.")
    cells = []
    for (_, design), truth in combinations:
        goal = _checked(design).resolve_target(
            target(design, truth) if callable(target) else target
        )
        specs = read_methods(
            design, methods, options | {"draws": options.get("draws") or STUDY_DRAWS}
        )
        specs = specs if priors is None else with_priors(design, specs, priors)
        cells.append(
            Cell(design, goal, design.read_truth(truth), specs, levels, kind, scores, number, truth)
        )
    reps = checks.whole(reps, "reps", least=1, most=10**9)
    totals = run_study(cells, reps, workers, executor, checkpoint, progress)
    rows = [
        {"design": label, **_truth_columns(truth), "method": method.label, "level": level}
        | tally.row(level, total.outcomes is not None, scores)
        for ((label, _), truth), total in zip(combinations, totals, strict=True)
        for (method, level), tally in zip(
            product(total.cell.methods, levels), total.tallies, strict=True
        )
    ]
    table = pd.DataFrame(rows)
    for method in table.loc[table["failed"] == 1, "method"].unique():
        warn(
            f"{method} gave no answer on any replicate. Fit it to problem.simulate(truth) to see why."
        )
    for method, share in table[table["warned"] > 0].groupby("method")["warned"].max().items():
        warn(
            f"The sampler of {method} warned on {100 * share:.3g}% of the replicates, which count in its "
            "coverage. Raise draws, or fit it to problem.simulate(truth) to see why."
        )
    results = list(table.loc[:, "coverage":].columns.intersection(list(rows[0])))
    return table[[*table.columns.drop(results), *results]]


def _checked(design: object) -> Problem:
    if not isinstance(design, Problem):
        raise DataError(
            f"A design must be a problem such as bp.Sample; got {type(design).__name__}."
        )
    return design


def _truth_columns(truth: object) -> dict[str, object]:
    if truth is None:
        return {"truth": "estimate"}
    if not isinstance(truth, Mapping):
        return {"truth": frozen_label(truth) if isinstance(truth, HasArguments) else str(truth)}
    return {"truth": ", ".join(f"{name}={value}" for name, value in truth.items()), **truth}
