"""The commands. Each is a thin call to the library."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

import numpy as np
import typer

import bayespred as bp
from bayespred import checks
from bayespred.cli import options as o
from bayespred.cli.assembly import assemble
from bayespred.cli.job import Job
from bayespred.cli.output import Result
from bayespred.errors import DataError, InferenceError
from bayespred.predictive.base import GUARANTEES, readable
from bayespred.studies.compare import attained

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_HOW, _STUDY = "The method", "The study"
Level = Annotated[float, o.option(_HOW, "The interval's probability; 0.95 by default.")]
Methods = Annotated[
    list[str] | None,
    o.option(_HOW, "Names, with commas; by default all that apply.", "--methods", "--method"),
]
PriorText = Annotated[
    str | None, o.option(_HOW, "A name, or ranges such as shape=1.5:3,B10=500:2000.")
]
Backend = Annotated[str | None, o.option(_HOW, "For bayes: exact, quadrature or pymc.")]
DrawCount = Annotated[int | None, o.option(_HOW, "The number of resamples or draws.")]
SeedNumber = Annotated[int, o.option(_HOW, "The same seed gives the same answer; 0 by default.")]
MethodName = Annotated[
    str | None, o.option(_HOW, "Such as bayes (the default), gpq or calibration.")
]
Priors = Annotated[
    list[str] | None,
    o.option(_HOW, "Repeat for each prior; the first is the reference.", "--prior", "--priors"),
]
Truth = Annotated[
    str | None, o.option(_STUDY, "Such as shape=2,scale=100; by default the estimates.")
]
Options = Annotated[
    list[str] | None, o.option(_HOW, "A method's own option, such as correction=false.")
]
Reps = Annotated[int, o.option(_STUDY, "The number of simulated data sets.")]
Workers = Annotated[int | None, o.option(_STUDY, "Local processes; -1 for all cores.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(bp.__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """What happens next, and how sure can I be? Prediction intervals from a data file."""


def _names(methods: list[str] | None) -> list[str] | None:
    return [name for text in methods for name in o.split(text)] if methods else None


def _percent(level: float) -> str:
    return f"{100 * level:g}%"


@app.command()
@assemble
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
    side: Annotated[
        str, o.option(_HOW, "both (the default), or only the lower or upper bound.")
    ] = "both",
    kind: Annotated[
        str, o.option(_HOW, "equal-tailed (the default) or shortest.")
    ] = "equal-tailed",
    horizons: Annotated[
        str | None, o.target("Forecast at each of these horizons, such as 100,200,300.")
    ] = None,
) -> Result:
    """A prediction interval."""
    return _prediction(
        job, level, method, prior, backend, draws, seed, side, kind, horizons, option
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
) -> Result:
    level, side = checks.level(level), checks.choice(side, "side", ("both", "lower", "upper"))
    if sum([side != "both", kind != "equal-tailed", horizons is not None]) > 1:
        raise DataError("Give only one of --side, --kind and --horizons.")
    fit = job.problem.fit(
        method,
        prior=o.prior(prior),
        backend=backend or "auto",
        draws=draws,
        seed=seed,
        **o.method_options(option),
    )
    if job.problem.predicts_region:
        facts = {"level": level, "method": fit.method, **fit.region(level).facts()}  # type: ignore[attr-defined]
        return Result(
            f"{_percent(level)} prediction region for the next observation",
            facts,
            values=dict(facts),
        )
    predictive = fit.predict(job.target)
    if side == "both":
        lower, upper = predictive.interval(level, kind)
        answer = f"interval for {predictive.description}: {readable(lower)} to {readable(upper)}"
    else:
        bound = getattr(predictive, side)(level)
        lower, upper = (bound, np.inf) if side == "lower" else (-np.inf, bound)
        answer = f"{side} bound for {predictive.description}: {readable(bound)}"
    try:
        median = predictive.median()
    except InferenceError:
        median = np.nan
    how = {"prior": str(fit.prior), "backend": fit.backend} if fit.backend else {}
    facts = {"median": median, **attained(predictive, level, side), "method": fit.method, **how}
    values = {"lower": lower, "upper": upper, "level": level, **facts}
    return Result(
        f"{_percent(level)} prediction {answer}",
        facts | {"guarantee": f"{predictive.guarantee} ({GUARANTEES[predictive.guarantee]})"},
        None
        if horizons is None
        else fit.forecast(job.target, o.numbers(horizons, "--horizons"), level),
        values=values | {"guarantee": predictive.guarantee, "target": predictive.description},
    )


@app.command()
@assemble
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
) -> Result:
    """Several methods' intervals, side by side."""
    table = bp.compare(
        job.problem,
        job.target,
        _names(methods),
        level,
        seed=seed,
        prior=o.prior(prior),
        backend=backend,
        draws=draws,
        **o.method_options(option),
    )
    headline = f"{_percent(level)} prediction intervals for {job.target.describe()}"
    return Result(
        headline, {}, table, list(table.columns.drop("note", errors="ignore")), {"level": level}
    )


@app.command()
@assemble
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
    reps: Reps = 1000,
    truth: Truth = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, o.option(_STUDY, "The address of a Dask scheduler to run on.")
    ] = None,
    checkpoint: Annotated[
        str | None, o.option(_STUDY, "A folder from which an interrupted study resumes.")
    ] = None,
    scores: Annotated[
        bool,
        o.option(_STUDY, "Add the interval score and the Kullback-Leibler distance.", "--scores"),
    ] = False,
) -> Result:
    """How often each method's interval really covers, on this very design."""
    with _cluster(scheduler) as executor:
        table = bp.coverage(
            job.problem, job.target, _names(methods), level=level, reps=reps, truth=o.truth(truth),
            seed=seed, workers=workers, executor=executor, checkpoint=checkpoint, scores=scores,
            prior=o.prior(prior), backend=backend, draws=draws, **o.method_options(option),
        )  # fmt: skip
    shown = [*table.columns[:7], *(["interval_score", "kl"] if scores else [])]
    facts = {
        "nominal": f"{level:g}, and {(1 + level) / 2:g} for each end",
        "truth": truth or "the estimates from these data",
    }
    headline = f"Coverage of {_percent(level)} intervals for {job.target.describe()}"
    return Result(headline, facts, table, shown, {"level": level, "reps": reps})


@app.command()
@assemble
def sensitivity(
    job: Job,
    *,
    level: Level = 0.95,
    priors: Priors = None,
    quantity: Annotated[
        str | None, o.option(_HOW, "What the credible interval is for, such as B10.")
    ] = None,
    families: Annotated[
        bool, o.option(_HOW, "Vary the family instead of the prior.", "--families")
    ] = False,
    backend: Backend = None,
    draws: DrawCount = None,
    seed: SeedNumber = 0,
    reps: Annotated[
        int, o.option(_STUDY, "Also measure each prior's coverage on this many data sets.")
    ] = 0,
    workers: Workers = None,
) -> Result:
    """Does the answer depend on the prior, or on the family?"""
    fitting: dict[str, Any] = {"seed": seed, "backend": backend or "auto", "draws": draws}
    if families and (priors or quantity or reps):
        raise DataError("--prior, --quantity and --reps do not go with --families: drop them.")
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
            workers=workers,
            **fitting,
        )
    facts = {"credible for": table.attrs.get("quantity"), "verdict": table.attrs["verdict"]}
    hidden = ["guarantee", "note", "prior_power", "likelihood_power", "failed"]
    return Result(
        f"{_percent(level)} prediction intervals for {job.target.describe()}",
        {name: text for name, text in facts.items() if text},
        table,
        list(table.columns.drop(hidden, errors="ignore")),
        {"level": level},
    )


def _priors(texts: list[str] | None) -> dict[str, Any] | None:
    """One prior per option; a list of plain names may share one."""
    if not texts:
        return None
    single = [part for text in texts for part in ([text] if "=" in text else o.split(text))]
    return {text: o.prior(text) for text in single}


@app.command()
@assemble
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
    seed: SeedNumber = 0,
    reps: Annotated[
        int | None, o.option(_STUDY, "Data sets for the coverage study; 0 leaves it out.")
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
    result = _prediction(job, prior=prior, **fitting)
    bp.report(
        job.problem, job.target, out, prior=o.prior(prior), reps=reps, truth=o.truth(truth),
        workers=workers, title=title, units=job.units, facts=job.source, **fitting,
    )  # fmt: skip
    result.facts["report"] = out
    return result


def _cluster(address: str | None) -> AbstractContextManager[Any]:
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
