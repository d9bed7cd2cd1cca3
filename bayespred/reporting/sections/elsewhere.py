"""For dependent data: the same prediction at other sites, or in other groups."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from bayespred.covariance import Groups, Spatial
from bayespred.errors import DataError
from bayespred.problems.correlated.problem import Correlated
from bayespred.reporting.page import Picture, Text
from bayespred.reporting.plots.dependent import by_group, grid_over, prediction_map
from bayespred.reporting.subject import Parts, Subject
from bayespred.targets import Next


def elsewhere(subject: Subject) -> Parts:
    problem, target, fit, level = subject.problem, subject.target, subject.fit, subject.level
    if not (isinstance(problem, Correlated) and isinstance(target, Next)):
        return
    at, pattern = dict(target.at or ()), problem.covariance
    if isinstance(pattern, Spatial) and len(pattern.columns) == 2:
        held = {name: value for name, value in at.items() if name not in pattern.columns}
        sites = grid_over(problem.to_frame(), pattern).assign(**held)
        for show, what in (("median", "median prediction"), ("width", "width of the interval")):
            draw = partial(prediction_map, fit, sites, level, show=show)
            alt = f"A map of the {what}, with the sites of the data."
            yield Picture.of(lambda ax, draw=draw: draw(ax=ax), alt, 4.0)  # type: ignore[misc]
        fixed = f" The maps hold {' and '.join(held)} as in the question." * bool(held)
        yield Text(f"The dots are the sites of the data.{fixed}", "note")
    if isinstance(pattern, Groups):
        groups = problem.to_frame()[pattern.group].nunique()
        # Too many groups do not fit on a page.
        with suppress(DataError):
            yield Picture.of(
                lambda ax: by_group(fit, level, at=at, ax=ax),
                f"The interval for a new value in each of {groups} groups, and in a new group.",
                1.3 + 0.22 * min(groups, 60),
            )
