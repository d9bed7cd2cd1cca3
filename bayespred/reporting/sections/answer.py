"""The answer, and the forecast that leads to it."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from matplotlib import ticker

from bayespred.checks import percent
from bayespred.errors import InferenceError, or_nan
from bayespred.methods.fit import Fit
from bayespred.numerics import Array
from bayespred.predictive.base import GUARANTEES, readable
from bayespred.predictive.rounding import figure, step_for, to_step
from bayespred.problems.past import HasPast, Past
from bayespred.reporting import plots
from bayespred.reporting.page import Grid, Picture, Text
from bayespred.reporting.plots.past_and_future import past_and_future
from bayespred.reporting.subject import LIMITS, Parts, Subject, extent
from bayespred.studies.compare import limits, tabulate
from bayespred.studies.side_by_side import DRIFT, WHEN_TO_USE, why_no_drift
from bayespred.targets.ahead import Ahead
from bayespred.targets.cost import Cost

_HORIZONS = 6


def sentence(subject: Subject) -> str:
    chance = f"With {percent(subject.level)} probability,"
    if subject.problem.predicts_region:
        return f"{chance} the next observation will lie in this region."
    at_risk, unit = subject.problem.at_risk(subject.target), subject.units_of(subject.target)
    among = "" if at_risk is None else f", with {readable(at_risk)} units now at risk,"
    drift = ", allowing for drift" if subject.ways.get(DRIFT) is subject.fit else ""
    answer = extent(*subject.limits(subject.predictive)) + (f" ({unit})" if unit else "")
    return subject.worded(
        f"{chance} {subject.predictive.description}{among} will be {answer}{drift}."
    )


def grounds(subject: Subject) -> Parts:
    """What stands under the sentence."""
    how = f"Data: {subject.problem.describe()}. Method: {subject.main.label}."
    if subject.problem.predicts_region:
        region = subject.fit.region(subject.level)
        yield Text(how, "note")
        yield Grid.facts(region.facts())
        yield Picture.of(lambda ax: region.plot(ax=ax), "The data, and the region around them", 4.2)
        return
    if reason := why_no_drift(subject.fit, subject.target):
        yield Text(f"An interval with drift suits real fleets better, but {reason}.")
    if len(subject.ways) > 1:

        def row(fit: Fit) -> dict[str, object]:
            return limits(fit.predict(subject.target), subject.level)

        rows = {name: partial(row, fit) for name, fit in subject.ways.items()}
        yield from subject.table(tabulate(rows, "", subject.level), {"guarantee": "guarantee"})
        yield Text(f"Drift lets the future depart from the fitted curve. {WHEN_TO_USE}")
    guarantee = subject.predictive.guarantee
    proviso = "" if guarantee == "backtested" else ", if the assumptions hold"
    yield Text(f"{how} Guarantee{proviso}: {guarantee} ({GUARANTEES[guarantee]}).", "note")


def forecast(subject: Subject) -> Parts:
    problem = subject.problem
    if problem.predicts_region:
        return
    past = problem.past(subject.target.underlying) if isinstance(problem, HasPast) else None
    if past and past.horizon > 0:
        yield from _fan(subject, past)
    if isinstance(subject.target, Cost):
        yield _expected_cost(subject)
    if not past or isinstance(subject.target, Cost):
        yield from _distribution(subject)


def _horizons(last: float) -> Array:
    """Round steps, and then `last`."""
    steps = np.array(
        ticker.MaxNLocator(_HORIZONS, steps=[1, 2, 2.5, 3, 5, 10]).tick_values(0, last)
    )
    return np.r_[steps[(steps > 0) & (steps < last - steps[1] / 4)], last]


def _fan(subject: Subject, past: Past) -> Parts:
    target, level = subject.target.underlying, subject.level
    horizons = _horizons(past.horizon)
    if isinstance(target, Ahead) or (past.clock == "period" and past.horizon % 1 == 0):
        horizons = np.unique(np.ceil(horizons).astype(int))
    fans = {name: fit.forecast(target, horizons, level) for name, fit in subject.ways.items()}
    ends = "; ".join(
        extent(*fan[list(LIMITS)].iloc[-1]) + (f" {name}" if len(fans) > 1 else "")
        for name, fan in fans.items()
    )
    so_far = f"{readable(past.carried)} {past.noun} so far" if past.carried else "The past"
    yield Picture.of(
        partial(past_and_future, past, fans, unit=subject.unit),
        subject.worded(f"{so_far}, and then a widening forecast of {target.describe()}: {ends}."),
        3.2,
    )
    by_age = " On the left they stand at each unit's own age." * (past.clock == "age")
    totals = f"The lines are running totals of {past.noun}.{by_age} " * (past.clock != "step")
    yield Text(f"{totals}Each band holds for one horizon at a time.", "note")
    table = next(fan for name, fan in fans.items() if subject.ways[name] is subject.fit)
    headings = dict(LIMITS)
    for name, fan in fans.items():
        if fan is not table:
            table = table.join(fan[list(LIMITS)].add_prefix("other_"))
            headings |= {f"other_{end}": f"{end} {name}" for end in ("lower", "upper")}
    ahead = "steps" if isinstance(target, Ahead) else subject.unit or "time"
    index = pd.Index([figure(float(f"{h:.4g}")) for h in horizons], name=f"{ahead} ahead")
    what = past.noun if past.clock == "step" else f"further {past.noun}"
    what = f"{past.noun} in all" if getattr(target, "total", False) else what
    yield Grid.of(table.set_axis(index), headings, caption=f"{percent(level)} intervals: {what}")


def _expected_cost(subject: Subject) -> Text:
    costs = []
    for name, fit in subject.ways.items():
        predictive = fit.predict(subject.target)
        mean, reserve = or_nan(predictive.mean), predictive.upper(subject.level)
        step = step_for(mean, [reserve])
        costs.append(
            f"{name.capitalize()}, the expected cost is {figure(to_step(mean, step))}, and a reserve "
            f"of {figure(to_step(reserve, step_for(reserve, [mean]), np.ceil))} is enough with "
            f"{percent(subject.level)} probability."
        )
    return Text(" ".join(costs), "finding")


def _distribution(subject: Subject) -> Parts:
    predictive, name = subject.predictive, subject.named(subject.target)
    alt = f"The distribution of {name}, shaded {extent(*subject.limits(predictive))}."
    for kind in ("density", "cdf"):
        # A method may have only a cdf, or only limits.
        with suppress(InferenceError):
            draw = partial(plots.predictive, predictive, subject.level, kind=kind, units=name)
            yield Picture.of(lambda ax, draw=draw: draw(ax=ax), alt, 2.6)  # type: ignore[misc]
            return
