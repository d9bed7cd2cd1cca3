"""Does the model fit, would another fit better, and which lots or modes drive the forecast?"""

from __future__ import annotations

from contextlib import suppress
from functools import cache, partial

import pandas as pd

from bayespred.errors import BayespredError, DataError, discarding_warnings, or_nan
from bayespred.methods.by_unit import HasUnits, by_unit
from bayespred.methods.fit import Fit
from bayespred.problems.base import ParametricProblem, Problem
from bayespred.reporting.page import Part, Picture, Text
from bayespred.reporting.plots.diagnostics import band_of, draw_check
from bayespred.reporting.subject import LIMITS, Parts, Subject, answered, extent
from bayespred.studies.families import PLAUSIBLE, REAL_GAIN, HasFamily, family_table
from bayespred.targets import Failures, Target

_MOST_DRIVERS = 10
#: Each lot costs a prediction of its own.
_MOST_LOTS = 200


def verdict(table: pd.DataFrame, subject: Subject, target: Target, remedy: str | None) -> Text:
    """A warning, which also stands at the top, if the answer itself depends on the choice."""
    text = subject.worded(table.attrs["verdict"])
    if remedy and table.attrs["depends"] and target is subject.target:
        return Text(f"{text} {remedy}", "warning")
    return Text(text, "finding")


def checks(subject: Subject) -> Parts:
    yield from _pictures(subject, subject.problem, subject.fit)


def _pictures(subject: Subject, problem: Problem, fit: Fit) -> Parts:
    for check in problem.fit_checks():
        band = band_of(check, fit, subject.level)
        draw = partial(draw_check, check, units=subject.unit, band=band)
        alt = f"{check.title}: {check.y_label} against {check.x_label}, observed and fitted."
        yield Picture.of(draw, alt)
        if problem is subject.problem:
            banded = " The band is the uncertainty of the line, not of single points." * bool(band)
            yield Text(check.caption + banded, "note")


def families(subject: Subject) -> Parts:
    problem = subject.problem
    if not isinstance(problem, HasFamily):
        return
    if subject.fit.prior.informative:
        yield Text(
            "The stated prior belongs to one family, so each family here has its default prior."
        )
    plain, richer = problem.rival_families()
    # Each keeps its estimate, which for a mixture is costly.
    with_dist = cache(problem.with_dist)
    suggested = [family for family in richer if _gain(problem, with_dist(family)) > REAL_GAIN]
    rivals = {family.name: family for family in (*plain, *suggested)}
    more = {"delta_aic": "AIC above the best"}
    for target in subject.targets:
        extras = suggested if target is subject.target else []
        table = family_table(
            with_dist, target, [problem.family, *plain, *extras], [family.name for family in extras],
            subject.level, subject.seed,
        )  # fmt: skip
        shown = table.round({"delta_aic": 1})
        better: list[Part] = []
        if target is subject.target and shown["delta_aic"].iloc[0] > PLAUSIBLE:
            best = rivals[answered(shown)["delta_aic"].idxmin()]
            better += _better(subject, shown, best.name, with_dist(best))
        # Where another family is plainly better, that is the one thing to say.
        remedy = None if better else "Plan for the widest family that fits."
        yield from (verdict(table, subject, target, remedy), *better)
        yield from subject.table(shown, more, target)
        if better:
            break
    yield Text(
        f"AIC measures misfit. A family more than {PLAUSIBLE:g} above the best has little support. "
        "Limited populations, mixtures and thresholds are listed only where they fit better.",
        "note",
    )


def _gain(problem: HasFamily, other: ParametricProblem) -> float:
    """How much lower the other's AIC is; NaN without both estimates."""
    with discarding_warnings():
        return or_nan(lambda: problem.mle().aic - other.mle().aic)


def _better(subject: Subject, table: pd.DataFrame, name: str, other: Problem) -> Parts:
    yield Text(
        f"The family {name} fits better than {table.index[0]}: its AIC is lower by "
        f"{table['delta_aic'].iloc[0]:,.0f}. Under it the answer is "
        f"{extent(*table.loc[name, list(LIMITS)])}. Consider making the report again with that family.",
        "warning",
    )
    with suppress(BayespredError), discarding_warnings():
        yield from _pictures(subject, other, other.fit("plugin"))


def drivers(subject: Subject) -> Parts:
    problem, target = subject.problem, subject.target
    if not (isinstance(problem, HasUnits) and isinstance(target.underlying, Failures)):
        return
    try:
        labels = problem.alike_units(target)[0].index
    except DataError:
        return
    if labels.size > _MOST_LOTS:
        yield Text(f"With {labels.size:,} lots this is left out: Fit.by_unit predicts each.")
        return
    table = by_unit(subject.fit, target, subject.level).sort_values("mean", ascending=False)
    if total := table["mean"].sum():
        table["share"] = [f"{share:.0%}" for share in table["mean"] / total]
        yield Text(
            f"{str(labels.name).capitalize()} {table.index[0]} is expected to make up the most of "
            f"the forecast: {table['share'].iloc[0]}, of {labels.size:,} {labels.name}s.",
            "finding",
        )
    more = {"share": "share of the forecast", "events": "failures so far"}
    yield from subject.table(table.head(_MOST_DRIVERS), more)
    if labels.size > _MOST_DRIVERS:
        yield Text(f"These are the {_MOST_DRIVERS} largest.", "note")
