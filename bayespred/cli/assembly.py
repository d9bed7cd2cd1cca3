"""Gives each command the options of every loader, and the reading and printing that all share."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any

import typer

from bayespred.cli import output
from bayespred.cli.either_layout import load_events_or_lifetimes
from bayespred.cli.job import Files, Job, keyword_options, load_job, loaders
from bayespred.cli.options import COLUMN, distribution, number, option, split, target
from bayespred.cli.usage import command_line, common_first, with_examples
from bayespred.errors import DataError, collecting_warnings
from bayespred.io.atomic import check_writable, write_atomically
from bayespred.io.columns import Columns
from bayespred.io.names import Words
from bayespred.targets import Next
from bayespred.targets.base import with_units
from bayespred.targets.cost import Cost

_READING, _PRINTING = "Reading the file (detected unless given)", "Output"


def _shared(
    *,
    file: Annotated[
        str | None,
        typer.Argument(
            help="A CSV, TSV or xlsx file, or - for standard input.", show_default=False
        ),
    ] = None,
    problem: Annotated[
        str | None,
        option(
            "The problem", f"One of: {', '.join(loaders())}. Usually clear from the other options."
        ),
    ] = None,
    cost: Annotated[
        str | None,
        target("Price the count: a cost per claim, or a distribution such as gamma(2,scale=150)."),
    ] = None,
    costs: Annotated[str | None, target("Price the count from a file of observed costs.")] = None,
    as_json: Annotated[bool, option(_PRINTING, "Print JSON.", "--json")] = False,
    as_csv: Annotated[bool, option(_PRINTING, "Print CSV.", "--csv")] = False,
    out: Annotated[
        str | None, option(_PRINTING, "Write to this file instead.", "--out", "--output", "-o")
    ] = None,
) -> None:
    """Only the signature matters."""


def _reading(
    *,
    sheet: Annotated[str | None, option(_READING, "A workbook's sheet, by name or number.")] = None,
    delimiter: Annotated[str | None, option(_READING, "One character, or tab.")] = None,
    decimal: Annotated[str | None, option(_READING, "The decimal mark: . or ,")] = None,
    dates: Annotated[str | None, option(_READING, "day-first, month-first or excel.")] = None,
    encoding: Annotated[str | None, option(_READING, "Such as cp1250.")] = None,
    header: Annotated[
        int | None, option(_READING, "The header's line; 0 if there is none.")
    ] = None,
    totals: Annotated[
        str | None, option(_READING, "drop or keep a row that looks like totals.")
    ] = None,
) -> None:
    """Only the signature matters."""


def assemble(command: Callable[..., output.Result], of_events: bool) -> Callable[..., None]:
    """Turn `command(job, *, its options)` into a Typer command. One that takes `out` writes it itself.

    A command `of_events` is about event histories themselves, and can do without a target.
    """
    own, reading = keyword_options(command), keyword_options(_reading)
    loading = {
        name: p for loader in reversed(loaders().values()) for name, p in loader.options.items()
    }
    loading = {name: loading[name] for loader in loaders().values() for name in loader.options}
    columns = [
        name for name, p in loading.items() if p.annotation.__metadata__[0].metavar == COLUMN
    ]
    usual = "recurrent" if of_events else "sample"

    def run(
        file: str | None, problem: str | None, as_json: bool, as_csv: bool, **given: Any
    ) -> None:
        if as_json and as_csv:
            raise DataError("Give --json or --csv, not both.")
        _check_output(given["out"], file)
        named = [part for name in columns for part in split(given[name] or "")]
        files = Files(file, {name: given[name] for name in reading}, named, problem is not None)
        with _shown_warnings() as warnings:
            load = load_events_or_lifetimes if command.__name__ == "backtest" else load_job
            job = load(files, problem, {name: given[name] for name in loading}, usual)
            if job.lacking and not of_events:
                raise DataError(job.lacking)
            if command.__name__ != "predict" and isinstance(job.target, Next):
                if len(job.target.rows()) > 1:
                    raise DataError(
                        "This command is about one prediction: give --at, or add --mean."
                    )
            job = replace(
                _priced(job, files, given["cost"], given["costs"]), source=_provenance(files)
            )
            typed = {"file": file, "problem": problem} | given
            job = replace(job, command=command_line(command.__name__, parameters, typed))
            result = command(job, **{name: given[name] for name in own})
        result.headline = with_units(result.headline, job.units)
        result.facts["data"] = job.problem.describe()
        result.facts |= job.source
        path = None if "out" in own else given["out"]
        suffix = "" if as_json or as_csv else os.path.splitext(path or "")[1].lower()
        if as_json or suffix == ".json":
            text = output.as_json(result, warnings)
        else:
            text = output.as_csv(result) if as_csv or suffix == ".csv" else output.as_text(result)
        if path:
            write_atomically(path, text)
        else:
            output.say(text)

    parameters = common_first(own | keyword_options(_shared) | own | loading | reading)
    run.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: parameter.annotation for name, parameter in parameters.items()}
    run.__name__, run.__doc__ = command.__name__, with_examples(command)
    return run


@contextmanager
def _shown_warnings() -> Iterator[list[str]]:
    """Also before an error, whose cause they may be."""
    with collecting_warnings() as warnings:
        try:
            yield warnings
        finally:
            for warning in warnings:
                print(f"Warning: {warning}", file=sys.stderr)


def _priced(job: Job, files: Files, cost: str | None, costs: str | None) -> Job:
    if cost is not None and costs is not None:
        raise DataError("Give --cost or --costs, not both.")
    if costs is not None:
        columns = files.open(costs, alone=False, sheet=None, header=None)
        observed = columns.table.numbers(
            columns.require("costs", None, Words("cost, costs, amount").name, kind="number")
        )
        return replace(job, target=Cost(job.target, observed, sampling_error=True))
    if cost is None:
        return job
    return replace(
        job, target=Cost(job.target, (distribution if "(" in cost else number)(cost, "--cost"))
    )


def _check_output(out: str | None, file: str | None) -> None:
    if out is None:
        return
    if (
        check_writable(out).exists()
        and file
        and os.path.exists(file)
        and os.path.samefile(out, file)
    ):
        raise DataError(f"{out} is the data file itself: write the result somewhere else.")


def _roles(opened: Columns) -> list[str]:
    return [f"{role} in {name!r}" for role, name in opened.used.items()]


def _provenance(files: Files) -> dict[str, object]:
    found = {
        "read as": ". ".join(
            f"{len(opened.table):,} rows: {'; '.join(opened.reading or _roles(opened))}"
            for opened in files.opened
        ),
        "columns": {role: name for opened in files.opened for role, name in opened.used.items()},
        "unused columns": [name for opened in files.opened for name in opened.unused],
        "notes": [note for opened in files.opened for note in opened.table.notes],
    }
    return {name: value for name, value in found.items() if value}
