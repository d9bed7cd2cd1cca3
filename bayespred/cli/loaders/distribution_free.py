"""A `DistributionFree` from one column of a file, or for a region from several."""

from __future__ import annotations

from typing import Annotated

import pandas as pd

from bayespred import checks
from bayespred.cli import options as o
from bayespred.cli.job import Files, Job, Loader
from bayespred.cli.targets import AtLeastK, Content, lifetime_target
from bayespred.errors import DataError
from bayespred.io import names as vocabulary
from bayespred.io import unused
from bayespred.io.columns import Columns
from bayespred.io.status import find_status
from bayespred.problems.distribution_free import DistributionFree
from bayespred.status_words import State
from bayespred.targets import Next


def load(
    files: Files,
    *,
    columns: Annotated[
        str | None,
        o.column(
            "Assume no family: one column, several with commas for a region, or all that are numbers."
        ),
    ] = None,
    time: o.Time = None,
    failed: o.Failed = None,
    count: o.CountColumn = None,
    m: o.OfM = None,
    k: o.Kth = None,
    at_least: AtLeastK = None,
    content: Content = None,
) -> Job:
    if columns is not None and time is not None:
        raise DataError("Give --columns or --time, not both.")
    opened = files.open()
    names = _named(opened, columns) if columns else []
    # Among measurements, a column such as "weight" or "number" is more likely another one.
    counts = opened.counts(
        count, lambda h: vocabulary.is_count(h) and vocabulary.QUANTITY.within(h)
    )
    marks = find_status(opened, failed)
    status = None if marks is None else marks.failed
    names = names or [opened.time(time)]
    opened.reading.insert(0, f"values in {', '.join(map(repr, names))}")
    if len(names) == 1:
        unused.review(opened, "failed", "count", times=opened.table.numbers(names[0], limits=True))
    if status is not None and not status.all():
        raise DataError(
            f"Column {status.name!r} marks line {status.idxmin()} as censored, and distribution-free limits need "
            "exact values. Name a family with --dist, or use --failed none to take the values as they stand."
        )
    frame = pd.DataFrame(
        {name: opened.table.numbers(name, limits=len(names) == 1) for name in names}
    )
    signs = opened.table.signs(names[0])
    if marks is not None:
        opened.table.refuse(
            marks.name,
            marks.among(State.INTERVAL),
            "distribution-free limits cannot use an interval",
        )
        signs[marks.among(State.LEFT)] = "<"
    if (signs != "").any():
        values = frame[names[0]].tolist()
        frame[names[0]] = [f"{s}{v!r}" if s else v for s, v in zip(signs, values, strict=True)]
    problem = DistributionFree(frame if counts is None else _repeated(frame, counts))
    target = lifetime_target(None, None, None, m, k, at_least=at_least, content=content)
    if problem.predicts_region and target != Next():
        raise DataError("A region is for the next row: drop --m, --k, --at-least and --content.")
    return Job(problem, target, names[0] if len(names) == 1 else None)


def _named(opened: Columns, text: str) -> list[str]:
    if text.strip().lower() == "all":
        wanted = [name for name in opened.table.names if opened.table.kind(name) == "number"]
    else:
        wanted = o.split(text)
    names = [opened.require("columns", name) for name in wanted]
    if not names or len(set(names)) < len(names):
        raise DataError(f"--columns must name numeric columns, each once; got {text!r}.")
    del opened.used["columns"]
    opened.used |= {f"column {place}": name for place, name in enumerate(names, start=1)}
    return names


def _repeated(frame: pd.DataFrame, counts: pd.Series) -> pd.DataFrame:
    repeats = checks.count_column(counts, "count").values
    checks.whole(repeats.sum(), "The total count", least=1, most=checks.MAX_ROWS)
    return frame.loc[frame.index.repeat(repeats.astype(int))]


LOADERS = (Loader("distribution-free", load, signs=("columns",)),)
