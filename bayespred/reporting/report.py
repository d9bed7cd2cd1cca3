"""The HTML report."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayespred import checks
from bayespred.io.atomic import check_writable, write_atomically
from bayespred.numerics import Seed
from bayespred.problems.base import Problem
from bayespred.studies.specs import Method, Methods, Priors
from bayespred.targets import Target


def report(
    problem: Problem,
    target: Target | None = None,
    path: str | os.PathLike[str] = "report.html",
    *,
    level: float = 0.95,
    method: str | None = None,
    methods: Methods = None,
    priors: Priors = None,
    reps: int | None = None,
    truth: object = None,
    workers: int | None = None,
    seed: Seed = 0,
    title: str = "Prediction report",
    units: str | None = None,
    facts: Mapping[str, object] | None = None,
    **options: Any,
) -> Path:
    """Write one self-contained HTML page with the answer and the grounds for trusting it.

    The answer and its warnings come first. Then come the forecast over time, the fit of the model,
    the backtest and the coverage on this design, the prior and the methods, and the data's source.
    A section that cannot be computed says why. The same call writes the same bytes.

    Args:
        problem: The data.
        target: What to predict; by default the problem's usual target.
        path: The file to write. It is replaced whole or not at all.
        level: The two-sided level.
        method: The method behind the answer; by default the problem's.
        methods: Those to show side by side; by default all that apply.
        priors: Those to compare, as in `sensitivity`.
        reps: Replicates of the coverage study; 0 leaves it out. By default 200; fewer for
            NUTS, for very large data, and for methods that resample a large problem.
        truth: For that study; by default the ML estimates.
        workers: Local processes for that study.
        seed: For everything random.
        title: The page's title.
        units: The data's units, such as "hours".
        facts: More for the table at the end, such as the source of the data.
        **options: For the main fit, such as `prior` and `backend`.

    Examples:
        >>> import pathlib, tempfile
        >>> import bayespred as bp
        >>> data = bp.Sample([52, 71, 88, 97, 120, 143], "weibull")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     page = bp.report(data, bp.Next(), pathlib.Path(folder, "life.html"), reps=0)
        ...     "With 95% probability" in page.read_text(encoding="utf-8")
        True
    """
    # Matplotlib and Jinja load only when a report is asked for.
    from bayespred.reporting.compose import compose
    from bayespred.reporting.subject import Subject

    destination = check_writable(path)
    goal, level, number = problem.resolve_target(target), checks.level(level), checks.seed(seed)
    reps = None if reps is None else checks.whole(reps, "reps")
    stated = {name: value for name, value in options.items() if value is not None}
    main = Method(method or problem.default_method, **stated)
    subject = Subject(
        problem,
        goal,
        level,
        main,
        number,
        methods,
        priors,
        reps,
        truth,
        workers,
        units,
        facts or {},
    )
    write_atomically(destination, compose(subject, title))
    return destination
