"""Does the conclusion depend on the family? Families that fit alike can extrapolate very differently."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from bayespred import _seam, checks
from bayespred.errors import DataError, InferenceError, collecting_warnings, or_nan, warn
from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.methods.fit import Fit
from bayespred.methods.model_check import unchecked
from bayespred.numerics import Seed
from bayespred.predictive import Predictive
from bayespred.problems.base import MLE, ParametricProblem, Problem
from bayespred.studies.compare import limits, tabulate
from bayespred.studies.verdicts import Findings, judge
from bayespred.targets import Target

#: A family whose AIC is more than this above the best has little support, and is left out of the verdict.
PLAUSIBLE = 4.0
#: By this much a richer family must lower the AIC to be a rival of the plain one that it holds.
REAL_GAIN = 2.0


@runtime_checkable
class HasFamily(Protocol):
    @property
    def family(self) -> Family: ...

    def mle(self) -> MLE: ...

    def with_dist(self, dist: Family) -> ParametricProblem: ...

    def rival_families(self) -> tuple[list[Family], list[Family]]: ...


def compare_families(
    problem: Problem,
    target: Target | None = None,
    dists: Iterable[str | Family] | None = None,
    level: float = 0.95,
    *,
    method: str | None = None,
    loo: bool = False,
    seed: Seed = 0,
    **options: Any,
) -> pd.DataFrame:
    """Each family's interval on the same data, beside how well it fits.

    AIC is 2k − 2 log L with k parameters; smaller is better, and differences under 4 decide little.

    Args:
        problem: The data, under any family.
        target: What to predict.
        dists: The families. By default the problem's own, then the two-parameter location-scale
            families on the same range, and for a `Sample` those of its limited population, mixture
            and threshold forms that have an estimate.
        level: The two-sided level.
        method: By default `bayes`.
        loo: Add ArviZ's PSIS-LOO, `elpd_loo` (larger is better) and its `elpd_se`.
        seed: For methods that draw.
        **options: For `fit`, such as `prior`.

    Returns:
        `lower`, `median`, `upper`, `guarantee`, `aic` and `delta_aic` by family.
        `attrs["verdict"]` compares the first family with the others that the data support.

    Examples:
        >>> import bayespred as bp
        >>> fleet = bp.Sample([2, 3, 5, 6, 9, 10], "weibull", failed=[1, 1, 1, 1, 1, 0],
        ...                   count=[1, 1, 1, 1, 1, 250])
        >>> table = bp.compare_families(fleet, bp.Next())
        >>> bool(table["delta_aic"].iloc[:4].max() < 2), table.attrs["moves"]["upper"]
        (True, 'a great deal')
    """
    goal, level, number = problem.resolve_target(target), checks.level(level), checks.seed(seed)
    if not isinstance(problem, HasFamily):
        raise DataError(f"{problem.kind} has no family to vary.")
    extras: list[str] = []
    if dists is None:
        plain, richer = problem.rival_families()
        # Only the methods that need no pivot apply to the richer families.
        richer = richer if method in (None, "bayes", "plugin") and "prior" not in options else []
        dists = (problem.family, *plain, *richer)
        extras = [family.name for family in richer if family.name != problem.family.name]
    chosen = map(family_named, [dists] if isinstance(dists, str | Family) else dists)
    return family_table(
        problem.with_dist, goal, chosen, extras, level, number, method, loo, options
    )


def family_table(
    with_dist: Callable[[Family], ParametricProblem],
    goal: Target,
    families: Iterable[Family],
    extras: Sequence[str],
    level: float,
    seed: int,
    method: str | None = None,
    loo: bool = False,
    options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """`extras` names those that nobody asked for, which are left out if they have no answer."""
    by_name = {family.name: family for family in families}
    names = list(by_name)
    if not names:
        raise DataError("Give one or more families.")
    predictives: list[Predictive] = []

    def row(dist: str) -> dict[str, object]:
        other = with_dist(by_name[dist])
        # A family that was not asked for neither warns nor falls back on NUTS.
        settings = dict(options or {})
        if dist in extras and method != "plugin":
            settings["backend"] = "importance"
        with unchecked(), collecting_warnings() if dist in extras else nullcontext():
            aic = other.mle().aic if dist in extras else or_nan(lambda: other.mle().aic)
            fit = other.fit(method, seed=seed, **settings)
            predictive = fit.predict(goal)
            found = limits(predictive, level) | {"aic": aic}
        predictives.append(predictive)
        return found | (_leave_one_out(fit, dist) if loo else {})

    asked = [name for name in names if name not in extras]
    table = tabulate({name: partial(row, name) for name in asked}, "family", level)
    for name in extras:
        with suppress(InferenceError):
            table = pd.concat([table, tabulate({name: partial(row, name)}, "family", level)])
    table.insert(list(table).index("aic") + 1, "delta_aic", table["aic"] - table["aic"].min())
    poor = table.index[table["delta_aic"] > PLAUSIBLE]
    idle = table.index[
        table.index.isin(extras) & ~(table["aic"] < table["aic"].iloc[0] - REAL_GAIN)
    ]
    findings = Findings(table)
    findings.attrs = {
        "level": level,
        **judge(table.drop(poor.union(idle).difference(names[:1])), predictives[0], "family"),
    }
    if len(poor := poor.difference(idle, sort=False)):
        if findings.attrs["depends"] is None:
            findings.attrs["verdict"] = f"Of these families, only {names[0]} fits the data."
        findings.attrs["verdict"] += f" By AIC the data speak against: {', '.join(poor)}."
    return findings


def _leave_one_out(fit: Fit, dist: str) -> dict[str, float]:
    if fit.posterior is None:
        raise DataError(
            f"loo needs a posterior, which method {fit.method!r} does not have: use 'bayes'."
        )
    data = fit.to_arviz()
    if not hasattr(data, "log_likelihood"):
        raise InferenceError("There are too many rows for a pointwise log-likelihood: use AIC.")
    elpd, error, unreliable = _seam.ppl().leave_one_out(data)
    if unreliable:
        warn(
            f"PSIS-LOO is unreliable for {dist}: {unreliable} observations have a Pareto k above 0.7."
        )
    return {"elpd_loo": elpd, "elpd_se": error}
