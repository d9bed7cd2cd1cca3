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
    method: Annotated[
        str | None, o.option(_HOW, "Such as bayes (the default), gpq or calibration.")
    ] = None,
    prior: PriorText = None,
    backend: Backend = None,
    draws: DrawCount = None,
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
    level, side = checks.level(level), checks.choice(side, "side", ("both", "lower", "upper"))
    if sum([side != "both", kind != "equal-tailed", horizons is not None]) > 1:
        raise DataError("Give only one of --side, --kind and --horizons.")
    fit = job.problem.fit(
        method, prior=o.prior(prior), backend=backend or "auto", draws=draws, seed=seed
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
    facts = {"median": median, "method": fit.method, **how}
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
    )
    headline = f"{_percent(level)} prediction intervals for {job.target.describe()}"
    return Result(headline, {}, table, ["lower", "median", "upper", "guarantee"], {"level": level})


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
    seed: SeedNumber = 0,
    reps: Reps = 1000,
    truth: Annotated[
        str | None, o.option(_STUDY, "Such as shape=2,scale=100; by default the estimates.")
    ] = None,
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
            prior=o.prior(prior), backend=backend, draws=draws,
        )  # fmt: skip
    shown = [*table.columns[:7], *(["interval_score", "kl"] if scores else [])]
    facts = {
        "nominal": f"{level:g}, and {(1 + level) / 2:g} for each end",
        "truth": truth or "the estimates from these data",
    }
    headline = f"Coverage of {_percent(level)} intervals for {job.target.describe()}"
    return Result(headline, facts, table, shown, {"level": level, "reps": reps})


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
