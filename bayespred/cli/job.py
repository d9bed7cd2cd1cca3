"""From the command line's options to a problem and a target, through the loader that suits them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from bayespred import _seam, checks
from bayespred.errors import DataError
from bayespred.io.columns import Columns
from bayespred.io.table import Table
from bayespred.problems.base import Problem
from bayespred.targets import Target


@dataclass
class Files:
    """Opens the command's files with its reading options, and remembers the columns chosen."""

    path: str | None
    reading: dict[str, Any]
    #: The columns that options name.
    named: list[str]
    #: Whether --problem was given, so that the file's layout is not second-guessed.
    problem_named: bool
    opened: list[Columns] = field(default_factory=list)

    def open(self, path: str | None = None, *, alone: bool = True, **overrides: Any) -> Columns:
        """The main file, or another. Unless it is read `alone`, a named column may be another file's."""
        if (path or self.path) is None:
            raise DataError("Give the data file, or - for standard input.")
        table = self._main if path is None else Table(path, **(self.reading | overrides))
        self.opened.append(Columns(table, self.named if alone else ()))
        return self.opened[-1]

    def glance(self) -> Columns:
        """The main file, for a look that leaves no record."""
        return Columns(self._main, self.named)

    @cached_property
    def _main(self) -> Table:
        assert self.path is not None
        return Table(self.path, **self.reading)


@dataclass(frozen=True)
class Job:
    problem: Problem
    target: Target
    #: The name of the time or value column, for the axes of plots.
    units: str | None = None
    #: What the user must still say before the target can be predicted.
    lacking: str | None = None
    #: The columns that the data came from, and how they were read; filled in after loading.
    source: Mapping[str, object] = field(default_factory=dict)
    #: What to type for the same result; also filled in after loading.
    command: str | None = None


@dataclass(frozen=True)
class Loader:
    """A layout of data.

    Attributes:
        name: Its value for `--problem`.
        load: Takes `Files`, and keyword options annotated for Typer, whose defaults are None or
            False. Loaders that share an option share its annotation, from `cli.options`.
        signs: Options any one of which selects this loader when `--problem` is not given.
        needs_file: False if its data can come from options alone.
        recognises: Whether a file has this layout, for when no option says.
    """

    name: str
    load: Callable[..., Job]
    signs: tuple[str, ...] = ()
    needs_file: bool = True
    recognises: Callable[[Columns], bool] | None = None

    @property
    def options(self) -> dict[str, inspect.Parameter]:
        return keyword_options(self.load)


def keyword_options(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(function, eval_str=True).parameters.values()
    return {p.name: p for p in parameters if p.kind is p.KEYWORD_ONLY}


@cache
def loaders() -> dict[str, Loader]:
    found = [
        loader
        for m in _seam.modules_of("bayespred.cli.loaders")
        for loader in getattr(m, "LOADERS", ())
    ]
    return {
        loader.name: loader for loader in sorted(found, key=lambda loader: loader.name != "sample")
    }


def flag(option: str) -> str:
    return "--" + option.rstrip("_").replace("_", "-")


def refuse_with(layout: str, **given: object) -> None:
    """For options of a loader that mean nothing in the layout that the file turned out to have."""
    if stray := [name for name, value in given.items() if value is not None]:
        raise DataError(f"{flag(stray[0])} does not go with {layout}: drop it.")


def load_job(files: Files, problem: str | None, options: Mapping[str, Any], usual: str) -> Job:
    """`usual` is the loader to take where no option points to another."""
    given = {
        name: value for name, value in options.items() if value is not None and value is not False
    }
    if problem:
        loader = loaders()[checks.choice(problem, "problem", loaders())]
    else:
        signalled = [loader for loader in loaders().values() if given.keys() & set(loader.signs)]
        if files.path is None:
            fileless = [c for c in loaders().values() if not c.needs_file]
            signalled = [
                c for c in fileless if given and given.keys() <= c.options.keys()
            ] or signalled
        elif not signalled and usual == "sample":
            signalled = [
                c
                for c in loaders().values()
                if c.recognises
                and given.keys() <= c.options.keys()
                and c.recognises(files.glance())
            ]
        loader = min(
            signalled, key=lambda c: len(given.keys() - c.options), default=loaders()[usual]
        )
    if stray := [name for name in given if name not in loader.options]:
        takers = [other.name for other in loaders().values() if stray[0] in other.options]
        raise DataError(
            f"{flag(stray[0])} does not apply to the problem {loader.name!r}. Drop it, or set "
            f"--problem to one of: {', '.join(takers)}."
        )
    job = loader.load(files, **given)
    if files.path is not None and not files.opened:
        raise DataError(
            f"The problem {loader.name!r} takes its data from options, not from {files.path}: drop one of them."
        )
    return job
