"""How the answer depends on the question, the prior and the method."""

from __future__ import annotations

from functools import partial

import pandas as pd

from bayespred.checks import percent
from bayespred.priors import Prior
from bayespred.reporting import plots
from bayespred.reporting.page import Grid, Picture, Text
from bayespred.reporting.sections.model import verdict
from bayespred.reporting.subject import LIMITS, Parts, Subject, answered, extent
from bayespred.studies import credible
from bayespred.studies.compare import compare
from bayespred.studies.sensitivity import sensitivity
from bayespred.targets import Next

#: The quantities that are in the unit of the data.
_IN_UNITS = ("median", "mean", "B10", "threshold", "scale")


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
    outcome, centre = subject.limits(subject.predictive), credible.of_target(fit, target, level)
    others = [
        credible.of_quantity(fit, name, level)
        for name in subject.problem.key_quantities()
        if name != centre.name and (name, target) != ("median", Next())
    ]
    kind = "credible" if fit.method == "bayes" else "confidence"
    rows = {f"What will {subject.named(target)} be?": ("prediction", *outcome)}
    for one in (centre, *others):
        unit = subject.unit if one.name in (*_IN_UNITS, "median value") else None
        rows[f"What is the population's {one.name}{f' ({unit})' if unit else ''}?"] = kind, *one[1:]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["kind", *LIMITS])
    yield Grid.of(table.rename_axis("question"), {"kind": f"{percent(level)} interval", **LIMITS})
    if centre.is_centre:
        draw = partial(
            plots.credible_vs_prediction, fit, target, level, units=subject.named(target)
        )
        alt = f"The {centre.name} is {extent(*centre[1:])}, and the outcome {extent(*outcome)}."
        yield Picture.of(lambda ax: draw(ax=ax), alt, 1.4)


def priors(subject: Subject) -> Parts:
    if "bayes" not in subject.problem.methods:
        yield Text("No method for this problem uses a prior.")
        return
    stated: Prior | None = subject.main.options.get("prior")
    chosen = subject.priors
    if chosen is None and stated is not None:
        chosen = {str(stated): stated} | subject.problem.default_priors()
    more = {"cdf_shift": "largest cdf shift", "diagnosis": "power scaling"}
    for target in subject.targets:
        table = sensitivity(subject.problem, target, chosen, subject.level, seed=subject.seed)
        yield verdict(
            table, subject, target, "Plan for the widest, or state what you know as a prior."
        )
        name = table.attrs["quantity"]
        centre = {f"credible_{end}": f"{name}, {end}" for end in ("lower", "upper")}
        yield from subject.table(table, centre | more, target, ("cdf_shift",))


def methods(subject: Subject) -> Parts:
    rest = [name for name in subject.problem.methods if name != subject.main.name]
    chosen = subject.methods or [subject.main, *rest]
    table = compare(subject.problem, subject.target, chosen, subject.level, seed=subject.seed)
    yield Text(
        "The same data and question by each method. The guarantee is what theory says of its coverage here."
    )
    more = {"volume": "volume", "attained": "level attained", "guarantee": "guarantee"}
    yield from subject.table(table, more)
    if "lower" in table:
        shown = answered(table)
        each = "; ".join(f"{name} {extent(*row)}" for name, row in shown[list(LIMITS)].iterrows())
        yield Picture.of(
            lambda ax: plots.forest(shown, ax=ax, units=subject.named(subject.target)),
            f"The interval by each method: {each}.",
            0.8 + 0.28 * len(shown),
        )
