"""The commands that give one answer."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
import pandas as pd

import bayespred as bp
from bayespred import checks
from bayespred.checks import percent
from bayespred.cli import options as o
from bayespred.cli.drifting import beside, fit_options, risk_set
from bayespred.cli.flags import (
    HOW,
    STUDY,
    Backend,
    DrawCount,
    Drift,
    Level,
    MethodName,
    Options,
    PriorText,
    SeedNumber,
    Truth,
    Workers,
)
from bayespred.cli.job import Job
from bayespred.cli.output import Result
from bayespred.errors import DataError, InferenceError, or_nan
from bayespred.methods.by_unit import by_unit
from bayespred.methods.fit import Fit
from bayespred.predictive import Predictive
from bayespred.predictive.base import GUARANTEES, readable
from bayespred.predictive.several import Predictives
from bayespred.studies.compare import attained
from bayespred.studies.side_by_side import DRIFT, WHEN_TO_USE, both_ways, why_no_drift


def predict(
    job: Job,
    *,
    level: Level = 0.95,
    method: MethodName = None,
    prior: PriorText = None,
    backend: Backend = None,
    draws: DrawCount = None,
    option: Options = None,
    seed: SeedNumber = 0,
    drift: Drift = False,
    side: Annotated[
        str, o.option(HOW, "both (the default), or only the lower or upper bound.")
    ] = "both",
    kind: Annotated[str, o.option(HOW, "equal-tailed (the default) or shortest.")] = "equal-tailed",
    horizons: Annotated[
        str | None, o.target("Forecast at each of these horizons, such as 100,200,300.")
    ] = None,
    each: Annotated[
        bool,
        o.target("Also a prediction for each unit with events, lot or failure mode.", "--each"),
    ] = False,
) -> Result:
    """A prediction interval."""
    return _prediction(
        job, level, method, prior, backend, draws, seed, side, kind, horizons, option, each, drift
    )


def _prediction(
    job: Job,
    level: float,
    method: str | None,
    prior: str | None,
    backend: str | None,
    draws: int | None,
    seed: int,
    side: str = "both",
    kind: str = "equal-tailed",
    horizons: str | None = None,
    option: list[str] | None = None,
    each: bool = False,
    drift: bool = False,
) -> Result:
    level, side = checks.level(level), checks.choice(side, "side", ("both", "lower", "upper"))
    if sum([side != "both", kind != "equal-tailed", horizons is not None, each]) > 1:
        raise DataError("Give only one of --side, --kind, --horizons and --each.")
    if job.problem.predicts_region and (
        side != "both" or kind != "equal-tailed" or horizons or each
    ):
        raise DataError("A region has no --side, --kind, --horizons or --each: drop it.")
    fit = job.problem.fit(
        method,
        prior=o.prior(prior),
        backend=backend or "auto",
        draws=draws,
        seed=seed,
        **fit_options(job, option, drift),
    )
    if job.problem.predicts_region:
        facts = {"level": level, "method": fit.method, **fit.region(level).facts()}
        return Result(
            f"{percent(level)} prediction region for the next observation",
            facts,
            values=dict(facts),
        )

    def limits(predictive: Predictive) -> dict[str, float]:
        if side == "both":
            lower, upper = predictive.interval(level, kind)
        else:
            bound = getattr(predictive, side)(level)
            lower, upper = (bound, np.inf) if side == "lower" else (-np.inf, bound)
        return {"lower": lower, "upper": upper, "median": or_nan(predictive.median)}

    def worded(found: dict[str, float]) -> str:
        return " to ".join(
            readable(found[end]) for end in ("lower", "upper") if side in (end, "both")
        )

    def rows(fit: Fit) -> pd.DataFrame | None:
        if horizons is not None:
            return fit.forecast(job.target, o.numbers(horizons, "--horizons"), level)
        return by_unit(fit, job.target, level) if each else None

    predictive = fit.predict(job.target)
    if isinstance(predictive, Predictives):
        if side != "both" or kind != "equal-tailed" or horizons or each:
            raise DataError(
                "--at-file gives an interval for each row: drop --side, --kind, --horizons and --each."
            )
        facts = {"level": level, "method": fit.method, "guarantee": predictive.guarantee}
        headline = f"{percent(level)} prediction intervals for {len(predictive):,} new rows"
        return Result(headline, facts, predictive.to_frame(level), values=dict(facts))
    answer, table = limits(predictive), rows(fit)
    how = {"prior": str(fit.prior), "backend": fit.backend} if fit.backend else {}
    facts = {
        "median": answer["median"],
        **attained(predictive, level, side),
        "method": fit.method,
        **how,
    }
    values = {"lower": answer["lower"], "upper": answer["upper"], "level": level, **facts}
    values |= {"guarantee": predictive.guarantee, "target": predictive.description}
    compared: dict[str, str] = {}
    for name, way in both_ways(fit, job.target).items():
        key = name.replace(" ", "_")
        try:
            values[key] = own = answer if way is fit else limits(way.predict(job.target))
            compared[name] = worded(own)
            if table is not None and way is not fit:
                table = beside(table, rows(way), "drift" if way.drift else "model")
        except InferenceError as error:
            values[key], compared[name] = None, f"not available. {error}"
    if compared:
        compared["which to use"] = WHEN_TO_USE
    elif reason := why_no_drift(fit, job.target):
        values["with_drift"], compared[DRIFT] = None, reason
    what = "interval" if side == "both" else f"{side} bound"
    return Result(
        f"{percent(level)} prediction {what} for {predictive.description}"
        f"{', with drift' * fit.drift}: {worded(answer)}",
        compared
        | risk_set(job)
        | facts
        | {"guarantee": f"{predictive.guarantee} ({GUARANTEES[predictive.guarantee]})"},
        table,
        values=values | {name.replace(" ", "_"): units for name, units in risk_set(job).items()},
    )


def report(
    job: Job,
    *,
    out: Annotated[
        str,
        o.option("Output", "The page to write; report.html by default.", "--out", "--output", "-o"),
    ] = "report.html",
    title: Annotated[str, o.option("Output", "The page's title.")] = "Prediction report",
    level: Level = 0.95,
    method: MethodName = None,
    prior: PriorText = None,
    backend: Backend = None,
    draws: DrawCount = None,
    option: Options = None,
    seed: SeedNumber = 0,
    drift: Drift = False,
    reps: Annotated[
        int | None, o.option(STUDY, "Data sets for the coverage study; 0 leaves it out.")
    ] = None,
    truth: Truth = None,
    workers: Workers = None,
) -> Result:
    """One self-contained HTML page: the answer, and the grounds for trusting it."""
    fitting: dict[str, Any] = {
        "level": level,
        "method": method,
        "backend": backend,
        "draws": draws,
        "seed": seed,
    }
    result = _prediction(job, prior=prior, option=option, drift=drift, **fitting)
    bp.report(
        job.problem, job.target, out, prior=o.prior(prior), reps=reps, truth=o.truth(truth),
        workers=workers, title=title, units=job.units, facts={**job.source, "command": job.command},
        **fitting,
        **fit_options(job, option, drift),
    )  # fmt: skip
    result.facts["report"] = out
    return result
