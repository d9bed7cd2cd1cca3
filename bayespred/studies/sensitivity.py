"""Does the conclusion depend on the prior?"""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.methods.fit import Quantity
from bayespred.numerics import Seed, quiet
from bayespred.predictive import Predictive
from bayespred.priors import Prior
from bayespred.problems.base import Problem
from bayespred.studies import credible
from bayespred.studies.compare import limits, tabulate
from bayespred.studies.coverage import coverage
from bayespred.studies.power_scaling import power_scaling
from bayespred.studies.specs import Method, Priors, read_priors
from bayespred.studies.verdicts import Findings, judge
from bayespred.targets import Target

_LEVELS = (np.arange(100) + 0.5) / 100


def sensitivity(
    problem: Problem,
    target: Target | None = None,
    priors: Priors = None,
    level: float = 0.95,
    *,
    quantity: Quantity | None = None,
    reps: int = 0,
    truth: object = None,
    workers: int | None = None,
    seed: Seed = 0,
    **options: Any,
) -> pd.DataFrame:
    """Prediction and credible intervals under each prior, with a verdict in words.

    Args:
        problem: The data.
        target: What to predict; by default the problem's usual target.
        priors: A list, or a dict from label to prior. The first is the reference. By default, the
            problem's objective priors.
        level: The two-sided level.
        quantity: What the credible interval is for; by default the target's own centre, its
            expected count or its median.
        reps: If above 0, measure each prior's frequentist coverage with this many replicates.
        truth: For that study; by default the ML estimates.
        workers: For that study.
        seed: For that study, and for backends that sample.
        **options: For `fit`, such as `backend`.

    Returns:
        One row per prior: `lower`, `median`, `upper` and `guarantee` of the prediction;
        `credible_lower` and `credible_upper`; and `cdf_shift`, the largest distance of the
        predictive cdf from the first row's. Stated priors add `prior_power` and
        `likelihood_power`: how far the cdf of a quantity with a prior moves per doubling of the
        power to which the prior, or the likelihood, is raised. `diagnosis` reads the two.
        `attrs["verdict"]`, shown below the table, says whether the conclusion depends on the prior.

    Examples:
        >>> import bayespred as bp
        >>> fleet = bp.Sample([2, 3, 5, 6, 9, 10], "weibull", failed=[1, 1, 1, 1, 1, 0],
        ...                   count=[1, 1, 1, 1, 1, 250])
        >>> bp.sensitivity(fleet, bp.Next(), ["matched", "modified_jeffreys"]).attrs["moves"]
        {'lower': 'only a little', 'upper': 'a great deal'}
    """
    goal, level, number = problem.resolve_target(target), checks.level(level), checks.seed(seed)
    if "bayes" not in problem.methods:
        raise DataError(f"{problem.kind} has no Bayesian method, so no prior to vary. Use compare.")
    labelled = read_priors(
        (problem.default_priors() or {"default": None}) if priors is None else priors
    )
    predictives: list[Predictive] = []
    names: list[str] = []

    def row(prior: Prior) -> dict[str, object]:
        fit = problem.fit("bayes", prior=prior, seed=number, **options)
        predictive = fit.predict(goal)
        found = limits(predictive, level)
        predictives.append(predictive)
        with suppress(InferenceError):
            interval = (
                credible.of_target(fit, goal, level)
                if quantity is None
                else credible.of_quantity(fit, quantity, level)
            )
            found |= {"credible_lower": interval.lower, "credible_upper": interval.upper}
            names.append(interval.name)
        return found | {"cdf_shift": cdf_shift(predictives[0], predictive)} | power_scaling(fit)

    table = tabulate(
        {label: partial(row, prior) for label, prior in labelled.items()}, "prior", level
    )
    if checks.whole(reps, "reps"):
        methods = [
            Method("bayes", label=str(i), prior=prior) for i, prior in enumerate(labelled.values())
        ]
        study = coverage(
            problem,
            goal,
            methods,
            level=level,
            reps=reps,
            truth=truth,
            seed=number,
            workers=workers,
            **options,
        )
        for column in ("coverage", "lower_coverage", "upper_coverage", "se", "failed"):
            table[column] = study[column].to_numpy()
    findings = Findings(table)
    findings.attrs = {
        "level": level,
        "quantity": next(iter(names), None),
        **judge(table, predictives[0], "prior"),
    }
    if "diagnosis" in table and (clashing := list(table.index[table["diagnosis"] == "conflict"])):
        findings.attrs["verdict"] += (
            f" The data conflict with the prior {'; '.join(map(str, clashing))}."
        )
    return findings


@quiet
def cdf_shift(reference: Predictive, other: Predictive) -> float:
    """max |F − F_reference| over the percentiles of both; NaN where they have only limits."""
    if other is reference:
        return 0.0
    try:
        y = np.unique(np.append(reference._ppf(_LEVELS), other._ppf(_LEVELS)))
        return float(np.abs(other.cdf(y) - reference.cdf(y)).max())
    except InferenceError:
        return np.nan
