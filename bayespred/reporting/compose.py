"""Putting the report's sections together."""

from __future__ import annotations

import platform
from collections.abc import Callable, Mapping
from importlib import import_module, metadata

from bayespred.checks import percent
from bayespred.errors import InferenceError, collecting_warnings, warn
from bayespred.numerics import quiet
from bayespred.predictive.base import GUARANTEES, readable
from bayespred.reporting import sections
from bayespred.reporting.page import Grid, Picture, Section, Text, render
from bayespred.reporting.sections import Parts, Subject

_CONTENTS: dict[str, Callable[[Subject], Parts]] = {
    "Which interval answers which question": sections.two_intervals,
    "Methods side by side": sections.methods,
    "Does the prior matter?": sections.priors,
    "Does the family matter?": sections.families,
    "Coverage on this design": sections.design_coverage,
    "Diagnostics": sections.diagnostics,
}


@quiet
def compose(subject: Subject, title: str, facts: Mapping[str, object]) -> str:
    """The page. Warnings about the answer itself also stand at its top, and are issued."""
    with collecting_warnings() as cautions:
        answer, opening = (
            _region(subject) if subject.problem.predicts_region else _interval(subject)
        )
    with collecting_warnings() as remarks:
        body = [_section(name, write, subject) for name, write in _CONTENTS.items()]
    shortfalls = [part for section in body for part in section.parts if part.kind == "warning"]
    listed = [Text(text, "warning") for text in dict.fromkeys([*cautions, *remarks])]
    about = {
        "data": subject.problem.describe(),
        **facts,
        "seed": str(subject.seed),
        "versions": _versions(),
    }
    body += [
        Section("Warnings", [*listed] or [Text("None.")]),
        Section("To reproduce this", [Grid.facts(about)]),
    ]
    for caution in cautions:
        warn(caution)
    summary = [opening[0], *listed[: len(cautions)], *shortfalls, *opening[1:]]
    return render(title, answer, summary, [section for section in body if section.parts])


def _interval(subject: Subject) -> tuple[str, list[object]]:
    predictive, units = subject.fit.predict(subject.target), subject.units_of(subject.target)
    lower, upper = map(readable, predictive.interval(subject.level))
    extent = (lower if lower == upper else f"between {lower} and {upper}") + (
        f" ({units})" if units else ""
    )
    at_risk = subject.problem.at_risk(subject.target)
    risk_set = "" if at_risk is None else f" Units taken to be at risk: {readable(at_risk)}."
    proviso = "" if predictive.guarantee == "backtested" else ", if the assumptions hold"
    how = (
        f"Data: {subject.problem.describe()}.{risk_set} Method: {subject.main.label}. "
        f"Guarantee{proviso}: {predictive.guarantee} ({GUARANTEES[predictive.guarantee]})."
    )
    answer = (
        f"With {percent(subject.level)} probability, {predictive.description} will be {extent}."
    )
    return subject.worded(answer), [
        Text(how),
        *sections.model_and_drift(subject),
        *sections.distribution(subject),
    ]


def _region(subject: Subject) -> tuple[str, list[object]]:
    region = subject.fit.region(subject.level)
    answer = (
        f"With {percent(subject.level)} probability, the next observation will lie in this region."
    )
    how = Text(f"Data: {subject.problem.describe()}. Method: {subject.main.label}.")
    return answer, [
        how,
        Grid.facts(region.facts()),
        Picture.of(lambda ax: region.plot(ax=ax), "The region", 4.2),
    ]


def _section(title: str, write: Callable[[Subject], Parts], subject: Subject) -> Section:
    section = Section(title)
    try:
        section.parts.extend(write(subject))
    except InferenceError as error:
        section.parts.append(Text(f"Not available. {error}"))
    return section


def _versions() -> str:
    ours = [
        f"bayespred {import_module('bayespred').__version__}",
        f"Python {platform.python_version()}",
    ]
    others = [
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas", "pymc", "arviz")
    ]
    return ", ".join(ours + others)
