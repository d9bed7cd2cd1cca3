"""A `Binomial` or a `Poisson` from two numbers, or from the totals of two columns."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.cli import options as o
from bayespred.cli.job import Files, Job, Loader
from bayespred.errors import DataError, warn
from bayespred.numerics import Array
from bayespred.problems.counts import Binomial, Poisson
from bayespred.targets.count import Count

Size = Annotated[
    float | None, o.target("The count in this many new trials, or this much exposure.")
]
RandomBounds = Annotated[int | None, o.target("With --size: randomize the bounds, with this seed.")]

_USUAL = {
    "successes": ("successes", "defective", "defectives", "failed", "failures", "x"),
    "trials": ("trials", "inspected", "tested", "n"),
    "events": ("events", "failures", "claims", "count", "x"),
    "exposure": ("exposure", "hours", "kilohours", "time", "years", "n"),
}


def _totals(files: Files, **given: str | None) -> list[float]:
    """The two options as numbers; with a file, the sums of the columns that they name."""
    if files.path is None:
        if missing := [role for role, text in given.items() if text is None]:
            raise DataError(f"Give --{missing[0]}: a number, or with a file the name of a column.")
        return [o.number(str(text), f"--{role}") for role, text in given.items()]
    columns = files.open()
    names = [columns.require(role, text, _USUAL[role]) for role, text in given.items()]
    count = checks.count_column(columns.table.numbers(names[0]), "count")
    read = checks.count_column if "trials" in given else checks.number_column
    size = read(columns.table.numbers(names[1]), "size")
    size.refuse(size.values < 0, "it cannot be negative")
    if "trials" in given:
        count.refuse(count.values > size.values, "it cannot exceed that row's trials")
    count.refuse((count.values > 0) & (size.values == 0), "events need some exposure")
    _warn_if_rows_differ(count.values, size.values, binomial="trials" in given)
    return [count.values.sum(), size.values.sum()]


def _warn_if_rows_differ(count: Array, size: Array, binomial: bool) -> None:
    """Pearson's test of one shared rate, which adding up the rows assumes."""
    count, size = count[size > 0], size[size > 0]
    if count.size < 2 or not 0 < (rate := count.sum() / size.sum()) < (1 if binomial else np.inf):
        return
    statistic = ((count - size * rate) ** 2 / (size * rate * (1 - rate * binomial))).sum()
    if special.chdtrc(count.size - 1, statistic) < 0.001:
        warn(
            f"The rows were added up, but they vary {statistic / (count.size - 1):.2g} times as much as one "
            "shared rate allows, so the interval is too narrow. For event counts, use --problem recurrent."
        )


def _target(size: float | None, seed: int | None, unit: str) -> Count:
    if size is None:
        raise DataError(f"Give --size, the {unit} to predict for.")
    return Count(size, randomized=seed is not None, seed=seed or 0)


def load_binomial(
    files: Files,
    *,
    successes: Annotated[
        str | None, o.model("Binomial: the successes seen, or their column.")
    ] = None,
    trials: Annotated[str | None, o.model("Binomial: the trials made, or their column.")] = None,
    size: Size = None,
    random_bounds: RandomBounds = None,
) -> Job:
    problem = Binomial(*_totals(files, successes=successes, trials=trials))  # type: ignore[arg-type]
    return Job(problem, _target(size, random_bounds, "number of new trials"), "successes")


def load_poisson(
    files: Files,
    *,
    events: Annotated[str | None, o.model("The number of events seen, or their column.")] = None,
    exposure: Annotated[str | None, o.model("The exposure so far, or its column.")] = None,
    size: Size = None,
    random_bounds: RandomBounds = None,
) -> Job:
    problem = Poisson(*_totals(files, events=events, exposure=exposure))  # type: ignore[arg-type]
    return Job(problem, _target(size, random_bounds, "new exposure"), "events")


LOADERS = (
    Loader("binomial", load_binomial, signs=("successes", "trials"), needs_file=False),
    Loader("poisson", load_poisson, signs=("size",), needs_file=False),
)
