"""Would it have worked? On these data's own past, and on data simulated like them."""

from __future__ import annotations

from contextlib import suppress

import pandas as pd

from bayespred.checks import percent
from bayespred.errors import BayespredError, DataError, InferenceError, discarding_warnings
from bayespred.predictive.base import readable
from bayespred.problems.lifetimes.timeline import Moment
from bayespred.problems.protocols import CostlyToRefit, Resamplable
from bayespred.reporting import plots
from bayespred.reporting.cells import cell
from bayespred.reporting.page import Grid, Picture, Text
from bayespred.reporting.subject import LIMITS, Parts, Subject, answered
from bayespred.studies.backtest import Rewindable, backtest
from bayespred.studies.coverage import coverage
from bayespred.studies.side_by_side import DRIFT
from bayespred.studies.specs import Method
from bayespred.targets import Failures
from bayespred.targets.events import Events

#: The main method's coverage is set against these, where they apply.
_RIVALS = ("calibration", "gpq", "direct", "plugin")
#: Each replicate can be rough, since its noise averages out over the study.
_STUDY_RESAMPLES, _STUDY_NUTS = 400, {"chains": 2, "tune": 200}
_FEWEST_REPS, _MOST_REPS = 20, 200
#: The methods whose replicate is one fit. The others refit hundreds of resamples in each.
_WITHOUT_RESAMPLING = ("bayes", "fiducial", "plugin")


def backtests(subject: Subject) -> Parts:
    problem = subject.problem
    if not (
        isinstance(problem, Rewindable) and isinstance(subject.target.underlying, Failures | Events)
    ):
        return
    try:
        windows = {
            cutoff: _window(subject, problem, cutoff) for cutoff in problem.default_cutoffs()
        }
    except BayespredError as error:
        yield Text(f"These data cannot be backtested. {error}")
        return
    tried = {name: _backtest(subject, windows, name == DRIFT) for name in subject.ways}
    runs = {name: table for name, table in tried.items() if table is not None}
    if not runs:
        yield Text("At no earlier cut-off were there enough data for a forecast.")
        return
    scores = " and ".join(
        f"{table['covered'].sum()} of {len(table)} times {name}" for name, table in runs.items()
    )
    shown = runs.get(DRIFT if subject.fit.drift else "", next(iter(runs.values())))
    poor = shown["covered"].mean() < subject.level / 2 and len(shown) > 2
    better = DRIFT in runs and runs[DRIFT]["covered"].mean() > shown["covered"].mean()
    remedy = "Plan with drift." if better else "Try another model, or allow a wider margin."
    yield Text(
        f"Refitted at earlier cut-offs, the {percent(subject.level)} interval held what then "
        f"happened {scores}." + f" {remedy}" * bool(poor),
        "warning" if poor else "finding",
    )
    yield Picture.of(
        lambda ax: plots.backtest(*runs.values(), ax=ax),
        f"The interval at each cut-off, beside the actual count, which it held {scores}.",
    )
    table, headings = (
        shown,
        {"within": f"{subject.unit or 'time'} ahead", "actual": "actual"} | LIMITS,
    )
    for name, other in runs.items():
        if other is not shown:
            table = table.join(other[list(LIMITS)].add_prefix("other_"))
            headings |= {f"other_{end}": f"{end} {name}" for end in ("lower", "upper")}
    yield Grid.of(
        table.rename(cell).rename_axis("cut-off"), headings, caption="Counts after each cut-off"
    )
    left_out = len(windows) - len(shown)
    yield Text(
        "The cut-offs share their data, so they tend to hit or miss together."
        + f" {left_out} more had too few data for a forecast." * bool(left_out),
        "note",
    )


def _window(subject: Subject, problem: Rewindable, cutoff: Moment) -> float | None:
    """The report's own horizon, unless too many units leave observation before it ends."""
    asked = getattr(subject.target.underlying, "within", None)
    if not isinstance(asked, float) or not asked:
        return None
    longest = problem.rewind(cutoff, None)[1]
    if isinstance(longest, Failures) and longest.within < asked:
        return None
    try:
        with discarding_warnings():
            problem.rewind(cutoff, asked)
    except DataError:
        # It would end between two inspections.
        return None
    return asked


def _backtest(
    subject: Subject, windows: dict[Moment, float | None], drift: bool
) -> pd.DataFrame | None:
    main, rows = _for_study(subject), []
    options = {name: value for name, value in main.options.items() if name != "drift"}
    for cutoff, within in windows.items():
        with suppress(BayespredError), discarding_warnings():
            row = backtest(
                subject.problem, [cutoff], main.name, level=subject.level, within=within,
                drift=drift, seed=subject.seed, **options,
            )  # fmt: skip
            if ahead := within or row.get("within", pd.Series([None])).iloc[0]:
                row["within"] = float(f"{ahead:.4g}")
            rows.append(answered(row))
    return pd.concat(rows) if rows else None


def _default_reps(subject: Subject, method: Method) -> int:
    """As many as take some seconds. It depends on the problem's size, never on the clock."""
    if method.options.get("backend") == "pymc":
        return _FEWEST_REPS
    problem, posterior = subject.problem, subject.fit.posterior
    rows = max(problem.resample_rows() if isinstance(problem, Resamplable) else 0, 1)
    if method.name in _WITHOUT_RESAMPLING:
        affordable = 4e6 / rows
    else:
        affordable = 8000 / rows / max(posterior.dimension / 2 if posterior else 0, 1)
        if isinstance(problem, CostlyToRefit):
            affordable = min(affordable, problem.default_resamples / 50)
    return int(min(_MOST_REPS, max(_FEWEST_REPS, affordable)))


def _for_study(subject: Subject) -> Method:
    """The main method, by the fastest backend that can be trusted with these data."""
    main, fit = subject.main, subject.fit
    if fit.backend not in ("quadrature", "importance", "pymc"):
        return main
    if fit.backend == "quadrature" and (not fit.posterior or fit.posterior.dimension < 3):
        return main
    kept = {name: main.options[name] for name in ("prior", "drift") if name in main.options}
    fast = Method(main.name, label=main.label, **kept, backend="importance")
    with suppress(InferenceError), discarding_warnings():
        if not fast.fit(subject.problem, subject.seed).diagnostics.get("failed check"):
            return fast
    if fit.backend == "pymc" and main.name == "bayes":
        options = _STUDY_NUTS | main.options | {"backend": "pymc"}
        return Method(main.name, label=main.label, **options)
    return main


def design_coverage(subject: Subject) -> Parts:
    problem, level = subject.problem, subject.level
    if subject.reps == 0:
        yield Text("The coverage study was turned off.")
        return
    main = _for_study(subject)
    rivals = [name for name in _RIVALS if name in problem.methods and name != main.name]
    rivals = rivals or [name for name in problem.methods if name != main.name][:3]
    # Where bootstraps can afford only the fewest replicates, one of them stands for the rest.
    bootstraps = [name for name in rivals if name not in _WITHOUT_RESAMPLING]
    left_out: list[str] = []
    if bootstraps and _default_reps(subject, Method(bootstraps[0])) == _FEWEST_REPS:
        kept = 0 if subject.fit.posterior and subject.fit.posterior.nested else 1
        left_out = bootstraps[kept:]
    studied = [main, *(Method(name) for name in rivals if name not in left_out)]
    reps = subject.reps or _default_reps(subject, main)
    counts = {m.label: subject.reps or min(reps, _default_reps(subject, m)) for m in studied}
    tables = [
        coverage(
            problem, subject.target, [m for m in studied if counts[m.label] == count], level=level,
            reps=count, truth=subject.truth, seed=subject.seed, workers=subject.workers,
            draws=_STUDY_RESAMPLES,
        )
        for count in dict.fromkeys(counts.values())
    ]  # fmt: skip
    table = pd.concat(tables).loc[list(counts)]
    exact = (table["se"].dropna() == 0).all()
    phrases = [
        f"{row.Index} covers {row.coverage:.{int(exact)}%}"
        + ("" if exact else f" (± {max(2 * row.se, 0.01):.0%})")
        for row in table.dropna(subset="coverage").itertuples()
        if row.Index in (main.label, "plugin")
    ]
    if phrases:
        short = table["verdict"].iloc[0] == "under"
        holding = table.index[table["verdict"] != "under"].intersection(
            table.index[table["coverage"].notna()]
        )
        remedy = f"Method {holding[0]} does better." if len(holding) else "Allow a wider margin."
        yield Text(
            f"On this design, {' and '.join(phrases)}, against a nominal {percent(level)}."
            + f" The interval is too narrow. {remedy}" * short,
            "warning" if short else "finding",
        )
    how = "Every possible data set was weighed" if exact else f"{reps:,} data sets were simulated"
    if not exact and (fewer := [label for label, count in counts.items() if count < reps]):
        how += f" (the first {counts[fewer[0]]:,} for {' and '.join(fewer)})"
    truth = "a distribution fitted to these data" if subject.truth is None else "the stated truth"
    yield Text(
        f"{how} under this design, taking {truth} as true. Each end should cover "
        f"{readable((1 + level) / 2)}. This checks the method, not the assumed distribution."
        + f" Left out as too slow here: {', '.join(left_out)}."
        * bool(left_out)
    )
    headings = {
        "coverage": "coverage",
        "se": "standard error",
        "lower_coverage": "lower end",
        "upper_coverage": "upper end",
    }
    if "width" in table:
        table["width"] = [float(f"{width:.3g}") for width in table["width"]]
    troubles = {"failed": "no answer", "warned": "sampler warned"}
    troubles = {
        name: text for name, text in troubles.items() if name in table and table[name].any()
    }
    yield Grid.of(
        table.assign(se=table["se"].round(3)),
        headings | {"width": "median width"} | troubles | {"verdict": "verdict"},
        (*headings.keys() - {"se"}, *troubles),
    )
    yield Picture.of(
        lambda ax: plots.coverage(table, ax=ax),
        f"Coverage by method: {', '.join(phrases)}.",
        1 + 0.28 * len(table),
    )
