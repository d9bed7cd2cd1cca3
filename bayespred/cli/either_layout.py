"""`backtest` takes event histories or lifetimes, whose files can have the same columns."""

from __future__ import annotations

from collections.abc import Mapping

from bayespred.cli.job import Files, Job, load_job, loaders
from bayespred.errors import DataError, warn


def load_events_or_lifetimes(
    files: Files, problem: str | None, options: Mapping[str, object], usual: str
) -> Job:
    """Event histories, unless an option or the file itself rules them out."""
    given = {name for name, value in options.items() if value is not None and value is not False}
    if problem or any(given & set(loader.signs) for loader in loaders().values()):
        return load_job(files, problem, options, usual)
    if given - loaders()[usual].options.keys():
        return load_job(files, None, options, "sample")
    try:
        return load_job(files, None, options, usual)
    except DataError as error:
        if not files.opened:
            raise
        refusal = DataError(f"{error} If these are lifetimes, add --problem sample.")
    # A file that names its units is more likely a faulty history; standard input is read only once.
    if files.path == "-" or "unit" in files.opened[0].used:
        raise refusal
    files.opened.clear()
    try:
        job = load_job(files, None, options, "sample")
    except DataError:
        raise refusal from None
    warn(
        "The rows are not one system's events, so they are read as lifetimes. Give --problem "
        "sample or --problem recurrent to say which they are."
    )
    return job
