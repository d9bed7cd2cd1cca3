"""The report's sections. Every sentence with a conclusion in it is computed from the figures."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from bayespred.checks import percent
from bayespred.errors import BayespredError, InferenceError, discarding_warnings
from bayespred.methods.fit import Fit
from bayespred.predictive.base import readable
from bayespred.priors import Prior
from bayespred.problems.base import Problem
from bayespred.problems.protocols import Resamplable
from bayespred.reporting import plots
from bayespred.reporting.page import Grid, Picture, Text
from bayespred.reporting.plots.diagnostics import draw_check
from bayespred.studies import credible
from bayespred.studies.compare import compare, limits, tabulate
from bayespred.studies.coverage import coverage
from bayespred.studies.families import HasFamily, compare_families
from bayespred.studies.sensitivity import sensitivity
from bayespred.studies.side_by_side import WHEN_TO_USE, both_ways, why_no_drift
from bayespred.studies.specs import Method, Methods, Priors
from bayespred.targets import Failures, Next, Target
from bayespred.targets.base import with_units
from bayespred.targets.cost import Cost

Parts = Iterator[Text | Picture | Grid]

_LIMITS = {"lower": "lower", "median": "median", "upper": "upper"}
#: The main method's coverage is set against these, where they apply.
_RIVALS = ("calibration", "gpq", "direct", "plugin")
#: Each replicate can be rough, since its noise averages out over the study.
_STUDY_RESAMPLES, _STUDY_NUTS = 400, {"chains": 2, "tune": 200}
_FEWEST_REPS, _MOST_REPS = 20, 200
#: The methods whose replicate is one fit. The others refit hundreds of resamples in each.
_WITHOUT_RESAMPLING = ("bayes", "fiducial", "plugin")


@dataclass(frozen=True)
class Subject:
    """What the report is about."""

    problem: Problem
    target: Target
    level: float
    main: Method
    seed: int
    methods: Methods
    priors: Priors
    reps: int | None
    truth: object
    workers: int | None
    units: str | None

    @cached_property
    def fit(self) -> Fit:
        return self.main.fit(self.problem, self.seed)

    @cached_property
    def targets(self) -> list[Target]:
        """The target, and the problem's usual one if that is another question."""
        with suppress(BayespredError):
            usual = self.problem.default_target()
            if type(usual) is not type(self.target):
                self.fit.predict(usual)
                return [self.target, usual]
        return [self.target]

    def worded(self, text: str) -> str:
        """A target's description in the terms of these data."""
        if isinstance(self.target.underlying, Failures):
            text = text.replace(Next().describe(), "the life of a new unit")
        return with_units(text, self.units)

    def units_of(self, target: Target) -> str | None:
        """The data's units, if the target is measured in them."""
        in_units = not isinstance(target, Cost) and not self.fit.predict(target).discrete
        return self.units if in_units else None


def _forest(table: pd.DataFrame, units: str | None) -> Picture:
    return Picture.of(
        lambda ax: plots.forest(table, ax=ax, units=units),
        f"The interval for each {table.index.name}",
        0.8 + 0.28 * len(table),
    )


def _verdict(table: pd.DataFrame, subject: Subject, target: Target) -> Text:
    """A warning, which also stands at the top, if the answer itself depends on the choice."""
    matters = table.attrs["depends"] and target is subject.target
    return Text(subject.worded(table.attrs["verdict"]), "warning" if matters else "finding")


def distribution(subject: Subject) -> Parts:
    predictive = subject.fit.predict(subject.target)
    units = subject.units_of(subject.target) or subject.worded(predictive.description)
    for kind in ("density", "cdf"):
        # A method may have only a cdf, or only limits.
        with suppress(InferenceError):
            draw = partial(plots.predictive, predictive, subject.level, kind=kind, units=units)
            yield Picture.of(lambda ax, draw=draw: draw(ax=ax), "The predictive distribution", 2.6)  # type: ignore[misc]
            return


def model_and_drift(subject: Subject) -> Parts:
    ways = both_ways(subject.fit, subject.target)
    if reason := why_no_drift(subject.fit, subject.target):
        yield Text(f"An interval with drift suits real fleets better, but {reason}.")
    if not ways:
        return

    def row(fit: Fit) -> dict[str, object]:
        return limits(fit.predict(subject.target), subject.level)

    table = tabulate(
        {name: partial(row, fit) for name, fit in ways.items()}, "interval", subject.level
    )
    yield Grid.of(table, {**_LIMITS, "guarantee": "guarantee"})
    yield Text(WHEN_TO_USE)


def two_intervals(subject: Subject) -> Parts:
    if subject.problem.predicts_region:
        return
    fit, target, level = subject.fit, subject.target, subject.level
    yield Text(
        "A prediction interval is for an outcome: use it to plan spares, reserves and guarantees. A "
        "credible interval is for a fixed property of the population: use it to compare designs or "
        "suppliers. More data shrink the second towards nothing, but not the first."
    )
    if not subject.problem.key_quantities():
        yield Text("This problem has no parameters, so it has only the prediction interval.")
        return
    predictive = fit.predict(target)
    lower, upper = predictive.interval(level)
    centre = credible.of_target(fit, target, level)
    others = [
        credible.of_quantity(fit, name, level)
        for name in subject.problem.key_quantities()
        if name != centre.name and (name, target) != ("median", Next())
    ]
    kind = "credible" if fit.method == "bayes" else "confidence"
    rows = {
        subject.worded(f"What will {predictive.description} be?"): (
            "prediction",
            lower,
            predictive.median(),
            upper,
        )
    }
    rows |= {f"What is the population's {one.name}?": (kind, *one[1:]) for one in (centre, *others)}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["kind", *_LIMITS]).rename_axis(
        "question"
    )
    yield Grid.of(table, {"kind": f"{percent(level)} interval", **_LIMITS})
    if centre.is_centre:
        draw = partial(
            plots.credible_vs_prediction,
            fit,
            target,
            level,
            units=subject.units_of(target) or subject.worded(target.describe()),
        )
        yield Picture.of(
            lambda ax: draw(ax=ax), "The credible interval above the prediction interval", 1.4
        )


def methods(subject: Subject) -> Parts:
    rest = [name for name in subject.problem.methods if name != subject.main.name]
    table = compare(
        subject.problem,
        subject.target,
        subject.methods or [subject.main, *rest],
        subject.level,
        seed=subject.seed,
    )
    yield Text(
        "The same data and question by each method. The guarantee is what theory says of its coverage here."
    )
    yield Grid.of(
        table,
        {**_LIMITS, "volume": "volume", "attained": "level attained", "guarantee": "guarantee"},
    )
    if "lower" in table:
        yield _forest(table, subject.units_of(subject.target))


def priors(subject: Subject) -> Parts:
    if "bayes" not in subject.problem.methods:
        yield Text("No method for this problem uses a prior.")
        return
    stated: Prior | None = subject.main.options.get("prior")
    chosen = subject.priors
    if chosen is None and stated is not None:
        chosen = {str(stated): stated} | subject.problem.default_priors()
    headings = {**_LIMITS, "credible_lower": "credible lower", "credible_upper": "credible upper"}
    headings |= {"cdf_shift": "largest cdf shift", "diagnosis": "power scaling"}
    for target in subject.targets:
        table = sensitivity(subject.problem, target, chosen, subject.level, seed=subject.seed)
        yield _verdict(table, subject, target)
        yield Grid.of(table, headings, shares=("cdf_shift",))


def families(subject: Subject) -> Parts:
    if not isinstance(subject.problem, HasFamily):
        return
    if subject.fit.prior.informative:
        yield Text(
            "The stated prior belongs to one family, so each family here has its default prior."
        )
    for target in subject.targets:
        table = compare_families(subject.problem, target, level=subject.level, seed=subject.seed)
        yield _verdict(table, subject, target)
        yield Grid.of(table.round({"delta_aic": 1}), {**_LIMITS, "delta_aic": "AIC above the best"})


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
    studied = [main, *map(Method, rivals)]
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
        f"{row.Index} covers {row.coverage:.1%}" + ("" if exact else f" (± {2 * row.se:.1%})")
        for row in table.dropna(subset="coverage").itertuples()
        if row.Index in (main.label, "plugin")
    ]
    if phrases:
        short = table["verdict"].iloc[0] == "under"
        yield Text(
            f"On this design, {' and '.join(phrases)}, against a nominal {percent(level)}.",
            "warning" if short else "finding",
        )
    how = "Every possible data set was weighed" if exact else f"{reps:,} data sets were simulated"
    if not exact and (fewer := [label for label, count in counts.items() if count < reps]):
        how += f" (the first {counts[fewer[0]]:,} for {' and '.join(fewer)})"
    truth = "a distribution fitted to these data" if subject.truth is None else "the stated truth"
    yield Text(
        f"{how} under this design, taking {truth} as true. Each end should cover "
        f"{readable((1 + level) / 2)}. This checks the method, not the assumed distribution."
    )
    headings = {
        "coverage": "coverage",
        "se": "standard error",
        "lower_coverage": "lower end",
        "upper_coverage": "upper end",
    }
    yield Grid.of(
        table,
        headings | {"width": "median width", "failed": "no answer", "verdict": "verdict"},
        (*headings, "failed"),
    )
    yield Picture.of(
        lambda ax: plots.coverage(table, ax=ax), "Coverage by method", 1 + 0.28 * len(table)
    )


def diagnostics(subject: Subject) -> Parts:
    fit = subject.fit
    facts: dict[str, object] = {"method": fit.method}
    facts |= {"prior": str(fit.prior), "backend": fit.backend} if fit.backend else {}
    facts |= fit.diagnostics
    with suppress(BayespredError):
        errors = fit.predict(subject.target).mc_error(subject.level)
        facts["numerical error of the limits"] = " and ".join(f"{error:.2g}" for error in errors)
    with suppress(BayespredError, AttributeError):
        estimates = subject.problem.mle().params  # type: ignore[attr-defined]
        facts["ML estimates"] = "; ".join(
            f"{name} = {readable(value)}" for name, value in estimates.items()
        )
    yield Grid.facts(facts)
    for check in subject.problem.fit_checks():
        yield Picture.of(partial(draw_check, check, units=subject.units), check.title)
        yield Text(check.caption)
