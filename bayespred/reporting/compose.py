"""Putting the report's sections together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from bayespred.errors import InferenceError, collecting_warnings, warn
from bayespred.numerics import quiet
from bayespred.reporting.page import Section, Text, render
from bayespred.reporting.sections import answer, choices, elsewhere, model, record, track_record
from bayespred.reporting.subject import Parts, Subject

_CONTENTS: dict[str, Callable[[Subject], Parts]] = {
    "The forecast": answer.forecast,
    "The forecast elsewhere": elsewhere.elsewhere,
    "Does the model fit?": model.checks,
    "Does the family matter?": model.families,
    "What drives the forecast?": model.drivers,
    "Would it have worked? The backtest": track_record.backtests,
    "Coverage on this design": track_record.design_coverage,
    "Which interval answers which question": choices.two_intervals,
    "Does the prior matter?": choices.priors,
    "Methods side by side": choices.methods,
    "Diagnostics": record.diagnostics,
    "How the data were read": record.reading,
    "To reproduce this": record.reproduction,
}


@quiet
def compose(subject: Subject, title: str) -> str:
    """The page. Warnings about the answer itself stand at its top, and are issued."""
    with collecting_warnings() as cautions:
        sentence, grounds = answer.sentence(subject), list(answer.grounds(subject))
    said = set(cautions)
    body = [_section(name, write, subject, said) for name, write in _CONTENTS.items()]
    warnings = [Text(subject.worded(text), "warning") for text in dict.fromkeys(cautions)]
    for section in body:
        for place, part in enumerate(section.parts):
            if isinstance(part, Text) and part.kind == "warning":
                warnings.append(part)
                section.parts[place] = replace(part, kind="finding")
    for caution in cautions:
        warn(caution)
    body.insert(0, Section("Warnings", [*warnings]))
    return render(title, sentence, grounds, [section for section in body if section.parts])


def _section(
    title: str, write: Callable[[Subject], Parts], subject: Subject, said: set[str]
) -> Section:
    """What its computations warned of follows it, unless that has been `said`."""
    section = Section(title)
    with collecting_warnings() as remarks:
        try:
            section.parts.extend(write(subject))
        except InferenceError as error:
            section.parts.append(Text(f"Not available. {error}"))
    said.update(part.text for part in section.parts if isinstance(part, Text))
    for remark in remarks:
        if remark not in said:
            said.add(remark)
            section.parts.append(Text(subject.worded(remark), "note"))
    return section
