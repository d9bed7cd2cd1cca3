"""The commands that give a table of answers."""

from __future__ import annotations

import io
import re
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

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
    Methods,
    Options,
    Priors,
    PriorText,
    Reps,
    SeedNumber,
    Truth,
    Workers,
)
from bayespred.cli.job import Job, refuse_with
from bayespred.cli.output import Result
from bayespred.errors import DataError, InferenceError, warn
from bayespred.io.atomic import check_writable, write_atomically
from bayespred.methods.drift import can_drift
from bayespred.methods.registry import drifting_methods, implementation_for, options_for
from bayespred.priors.prior import PriorLike
from bayespred.problems.recurrent.process import EventProcess
from bayespred.studies.side_by_side import DRIFT, MODEL, WHEN_TO_USE
from bayespred.targets import Failures
from bayespred.targets.events import Events


def _names(methods: list[str] | None) -> list[str] | None:
    return [name for text in methods for name in o.split(text)] if methods else None


def compare(
    job: Job,
    *,
    level: Level = 0.95,
    methods: Methods = None,
    prior: PriorText = None,
    backend: Backend = None,
    draws: DrawCount = None,
    option: Options = None,
    seed: SeedNumber = 0,
    drift: Drift = False,
) -> Result:
    """Several methods' intervals, side by side."""
    options = fit_options(job, option, drift)
    options |= {"seed": seed, "prior": o.prior(prior), "backend": backend, "draws": draws}
    table = bp.compare(job.problem, job.target, _names(methods), level, **options)
    headline = f"{percent(level)} prediction intervals for {job.target.describe()}"
    facts: dict[str, object] = {
        f"no {name}": note for name, note in table.get("note", {}).items() if note
    }
    suited = drifting_methods(job.problem) if can_drift(job.target) else ()
    if (
        both := [name for name in table.dropna(subset="guarantee").index if name in suited]
        if suited
        else []
    ):
        drifted = options.pop("drift", False)
        taken = {"seed", "draws"}.union(*(options_for(job.problem, name) for name in both))
        shared = {name: value for name, value in options.items() if name in taken}
        with suppress(InferenceError):
            other = bp.compare(job.problem, job.target, both, level, drift=not drifted, **shared)
            table = beside(table, other, "model" if drifted else "drift")
            facts["which to use"] = WHEN_TO_USE
    shown = list(table.columns.drop("note", errors="ignore"))
    return Result(headline, facts | risk_set(job), table, shown, {"level": level})


def coverage(
    job: Job,
    *,
    level: Level = 0.95,
    methods: Methods = None,
    prior: PriorText = None,
    backend: Backend = None,
    draws: DrawCount = None,
    option: Options = None,
    seed: SeedNumber = 0,
    drift: Drift = False,
    reps: Reps = 1000,
    truth: Truth = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, o.option(STUDY, "The address of a Dask scheduler to run on.")
    ] = None,
    checkpoint: Annotated[
        str | None, o.option(STUDY, "A folder from which an interrupted study resumes.")
    ] = None,
    scores: Annotated[
        bool,
        o.option(STUDY, "Add the interval score and the Kullback-Leibler distance.", "--scores"),
    ] = False,
) -> Result:
    """How often each method's interval really covers, on this very design."""
    with _cluster(scheduler) as executor:
        table = bp.coverage(
            job.problem, job.target, _names(methods), level=level, reps=reps, truth=o.truth(truth),
            seed=seed, workers=workers, executor=executor, checkpoint=checkpoint, scores=scores,
            prior=o.prior(prior), backend=backend, draws=draws, **fit_options(job, option, drift),
        )  # fmt: skip
    shown = [*table.columns[:7], *(["interval_score", "kl"] if scores else [])]
    shown += ["warned"] if (table["warned"] > 0).any() else []
    facts: dict[str, object] = {
        "nominal": f"{level:g}, and {(1 + level) / 2:g} for each end",
        "truth": truth or "fitted to these data",
    }
    headline = f"Coverage of {percent(level)} intervals for {job.target.describe()}"
    if job.problem.predicts_region:
        headline, facts["nominal"] = (
            f"Coverage of {percent(level)} prediction regions",
            f"{level:g}",
        )
        shown = [name for name in shown if not name.endswith("_coverage")]
    return Result(headline, facts, table, shown, {"level": level, "reps": reps})


def sensitivity(
    job: Job,
    *,
    level: Level = 0.95,
    priors: Priors = None,
    quantity: Annotated[
        str | None, o.option(HOW, "What the credible interval is for, such as B10.")
    ] = None,
    families: Annotated[
        bool, o.option(HOW, "Vary the family instead of the prior.", "--families")
    ] = False,
    backend: Backend = None,
    draws: DrawCount = None,
    option: Options = None,
    seed: SeedNumber = 0,
    drift: Drift = False,
    reps: Annotated[
        int, o.option(STUDY, "Also measure each prior's coverage on this many data sets.")
    ] = 0,
    truth: Truth = None,
    workers: Workers = None,
) -> Result:
    """Does the answer depend on the prior, or on the family?"""
    fitting: dict[str, Any] = {"seed": seed, "backend": backend or "auto", "draws": draws}
    fitting |= fit_options(job, option, drift)
    if families:
        refuse_with("--families", prior=priors or None, quantity=quantity, reps=reps or None)
    if not reps:
        refuse_with("a comparison without --reps", truth=truth, workers=workers)
    if families:
        table = bp.compare_families(job.problem, job.target, level=level, **fitting)
    else:
        table = bp.sensitivity(
            job.problem,
            job.target,
            _priors(priors),
            level,
            quantity=quantity,
            reps=reps,
            truth=o.truth(truth),
            workers=workers,
            **fitting,
        )
    facts: dict[str, object] = {
        "credible for": table.attrs.get("quantity"),
        "verdict": table.attrs["verdict"],
    }
    hidden = ["guarantee", "note", "prior_power", "likelihood_power", "failed"]
    return Result(
        f"{percent(level)} prediction intervals for {job.target.describe()}",
        {name: text for name, text in facts.items() if text} | risk_set(job),
        table,
        list(table.columns.drop(hidden, errors="ignore")),
        {"level": level},
    )


def _priors(texts: list[str] | None) -> dict[str, PriorLike] | None:
    """One prior per option; a list of plain names may share one."""
    if not texts:
        return None
    single = [part for text in texts for part in ([text] if "=" in text else o.split(text))]
    return {text: o.prior(text) for text in single}


def _cluster(address: str | None) -> AbstractContextManager[Executor | None]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise DataError("--scheduler needs Dask: install bayespred with its dask extra.") from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot reach a Dask scheduler at {address}: {error}") from None


def backtest(
    job: Job,
    *,
    cutoffs: Annotated[
        str | None,
        o.option(STUDY, "Ages, times, periods or dates to refit at, with commas; five by default."),
    ] = None,
    level: Level = 0.95,
    method: MethodName = None,
    prior: PriorText = None,
    backend: Backend = None,
    draws: DrawCount = None,
    option: Options = None,
    seed: SeedNumber = 0,
    drift: Drift = False,
    plot: Annotated[
        str | None, o.option("Output", "Also draw it, in this .png, .svg or .pdf file.")
    ] = None,
) -> Result:
    """Refit at earlier cut-offs, and compare with what then happened."""
    times = cutoffs and [
        text if re.search(r"\d[-/]\d|^[A-Za-z]", text) else o.number(text, "--cutoffs")
        for text in o.split(cutoffs)
    ]
    count = job.target.underlying
    within = count.within if isinstance(count, Failures | Events) else None
    if can_drift(count) and job.target not in (Failures(within or 0), Events(within)):
        warn(
            "A backtest predicts the plain count that was seen after each cut-off: of the options "
            "about the target, only --within applies."
        )
    picture = None if plot is None else _picture_path(plot)
    options: dict[str, Any] = {
        "prior": o.prior(prior),
        "backend": backend or "auto",
        "draws": draws,
    }
    options |= o.method_options(option)
    drift = checks.switch(options.pop("drift", drift), "drift")
    run = partial(
        bp.backtest, job.problem, times, method, level=level, within=within, seed=seed, **options
    )
    table = run(drift=drift)
    if picture:
        _draw_backtest(table, picture)
    ways = {DRIFT if drift else MODEL: table}
    if implementation_for(job.problem, method).name in drifting_methods(job.problem):
        with suppress(InferenceError):
            other = ways[MODEL if drift else DRIFT] = run(drift=not drift)
            table = beside(table, other, "model" if drift else "drift")
    facts: dict[str, object] = {
        f"covered {name}": f"{rows['covered'].sum()} of {rows['covered'].count()}"
        for name, rows in ways.items()
    }
    facts |= {"which to use": WHEN_TO_USE} if len(ways) > 1 else {}
    headline = f"Backtest of {percent(level)} prediction intervals{' with drift' * drift}"
    return Result(headline, facts, table, values={"level": level})


def _picture_path(path: str) -> Path:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise DataError(f"--plot must end in .png, .svg or .pdf; got {path}.")
    return check_writable(path)


def _draw_backtest(table: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    figure, buffer = Figure(figsize=(7.6, 3.6), layout="constrained"), io.BytesIO()
    bp.plots.backtest(table, ax=figure.subplots())
    figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=150)
    write_atomically(path, buffer.getvalue())


def rates(job: Job, *, level: Level = 0.95) -> Result:
    """Recurrent events: each shape of rate by AIC, beside its plug-in interval."""
    problem = job.problem
    target = None if job.lacking else job.target
    table = bp.compare_rates(problem, target=target, level=level)
    headline = "Rates by AIC"
    if target:
        headline += f", with {percent(level)} plug-in intervals for {target.describe()}"
    return Result(
        headline, {}, table, list(table.columns.drop("note", errors="ignore")), {"level": level}
    )


def goodness(
    job: Job,
    *,
    draws: Annotated[int, o.option(STUDY, "Data sets to simulate from the fit.")] = 199,
    seed: SeedNumber = 0,
) -> Result:
    """Recurrent events: test the units' counts and the events' ages together."""
    if not isinstance(job.problem, EventProcess):
        raise DataError("goodness is for recurrent events and warranty claims: give --problem.")
    table = job.problem.goodness_of_fit(draws, seed)
    headline = "Goodness of fit: a small p-value speaks against the model"
    return Result(headline, {}, table, list(table.columns), {"resamples": draws})
