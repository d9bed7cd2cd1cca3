"""A `Binomial` or a `Poisson` from two numbers, or from the totals of two columns."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.cli import options as o
from bayespred.cli.job import Files, Job, Loader, refuse_with
from bayespred.errors import DataError, warn
from bayespred.io import unused
from bayespred.io.names import ABOUT_FAILURE, EVENTS, TIME, Words
from bayespred.numerics import Array
from bayespred.problems.counts import Binomial, Poisson
from bayespred.targets.count import Count

Size = Annotated[
    float | None, o.target("The count in this many new trials, or this much exposure.")
]
RandomBounds = Annotated[int | None, o.target("With --size: randomize the bounds, with this seed.")]

_USUAL = {
    "successes": Words("successes, defective, defectives, failed, failures, x"),
    "trials": Words("trials, inspected, tested, n"),
    "events": Words("events, failures, claims, count, x"),
    "exposure": Words("exposure, hours, kilohours, time, years, n"),
}
_OTHERWISE = {
    "successes": ABOUT_FAILURE | Words("defects, rejects, nonconforming, fehlerhaft, ausschuss"),
    "trials": Words("trials, inspected, tested, sample size, geprüft, stichprobe, contrôlés"),
    "events": ABOUT_FAILURE | EVENTS,
    "exposure": TIME | Words("exposure"),
}


def _totals(files: Files, repeats: str | None, **given: str | None) -> list[float]:
    """The two options as numbers; with a file, the sums of the columns that they name."""
    if files.path is None:
        if missing := [role for role, text in given.items() if text is None]:
            raise DataError(f"Give --{missing[0]}: a number, or with a file the name of a column.")
        refuse_with("counts given as numbers", count=repeats)
        return [o.number(str(text), f"--{role}") for role, text in given.items()]
    count, size, weight = _rows(files, repeats, "added up", given)
    _warn_if_rows_differ(count, size, weight, binomial="trials" in given)
    return [float(count @ weight), float(size @ weight)]


def _rows(
    files: Files, repeats: str | None, use: str, given: dict[str, str | None]
) -> tuple[Array, Array, Array]:
    """Each row's count and size, and how many rows it stands for."""
    columns = files.open()
    names = [
        columns.require(role, text, _USUAL[role].name, _OTHERWISE[role].within)
        for role, text in given.items()
    ]
    count = checks.count_column(columns.table.numbers(names[0]), "count")
    read = checks.count_column if "trials" in given else checks.number_column
    size = read(columns.table.numbers(names[1]), "size")
    size.refuse(size.values < 0, "it cannot be negative")
    if "trials" in given:
        count.refuse(count.values > size.values, "it cannot exceed that row's trials")
    count.refuse((count.values > 0) & (size.values == 0), "events need some exposure")
    columns.reading.append(
        " and ".join(f"{role} in {name!r}" for role, name in columns.used.items()) + f", {use}"
    )
    rows = columns.numbers("count", repeats)
    weight = np.ones(len(count)) if rows is None else checks.count_column(rows, "count").values
    unused.review(
        columns,
        "count",
        absent="use --count with its name if each row stands for that many, or --count none",
    )
    return count.values, size.values, weight


def _warn_if_rows_differ(count: Array, size: Array, weight: Array, binomial: bool) -> None:
    """Pearson's test of one shared rate, which adding up the rows assumes."""
    count, size, weight = count[size > 0], size[size > 0], weight[size > 0]
    freedom = weight.sum() - 1
    if freedom < 1 or not 0 < (rate := count @ weight / (size @ weight)) < (
        1 if binomial else np.inf
    ):
        return
    statistic = weight @ ((count - size * rate) ** 2 / (size * rate * (1 - rate * binomial)))
    if special.chdtrc(freedom, statistic) < 0.001:
        warn(
            f"The rows were added up, but they vary {statistic / freedom:.2g} times as much as one "
            "shared rate allows, so the interval is too narrow. "
            f"Use {'--by-group' if binomial else '--problem recurrent'}."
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
    count: o.CountColumn = None,
    size: Size = None,
    random_bounds: RandomBounds = None,
    by_group: Annotated[
        bool,
        o.model(
            "Binomial: each row is a group with its own chance; predict a new one.", "--by-group"
        ),
    ] = False,
) -> Job:
    if by_group:
        if files.path is None:
            raise DataError("--by-group needs a file with a row for each group.")
        given = {"successes": successes, "trials": trials}
        *columns, weight = _rows(files, count, "a group in each row", given)
        checks.whole(weight.sum(), "The number of groups", most=checks.MAX_ROWS)
        groups = Binomial.from_groups(*(np.repeat(c, weight.astype(int)) for c in columns))
        return Job(groups, _target(size, random_bounds, "new group's trials"), "successes")
    problem = Binomial(*_totals(files, count, successes=successes, trials=trials))  # type: ignore[arg-type]
    return Job(problem, _target(size, random_bounds, "number of new trials"), "successes")


def load_poisson(
    files: Files,
    *,
    events: Annotated[str | None, o.model("The number of events seen, or their column.")] = None,
    exposure: Annotated[str | None, o.model("The exposure so far, or its column.")] = None,
    count: o.CountColumn = None,
    size: Size = None,
    random_bounds: RandomBounds = None,
) -> Job:
    problem = Poisson(*_totals(files, count, events=events, exposure=exposure))  # type: ignore[arg-type]
    return Job(problem, _target(size, random_bounds, "new exposure"), "events")


LOADERS = (
    Loader("binomial", load_binomial, signs=("successes", "trials", "by_group"), needs_file=False),
    Loader("poisson", load_poisson, signs=("size",), needs_file=False),
)
