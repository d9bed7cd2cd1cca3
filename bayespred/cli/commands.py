"""The Typer application."""

from __future__ import annotations

from typing import Annotated

import typer

import bayespred as bp
from bayespred.cli import predicting, studying
from bayespred.cli.assembly import assemble

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(bp.__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """What happens next, and how sure can I be? Prediction intervals from a data file."""


for command in (
    predicting.predict,
    predicting.report,
    studying.compare,
    studying.sensitivity,
    studying.coverage,
    studying.backtest,
    studying.rates,
    studying.goodness,
):
    app.command()(
        assemble(
            command, of_events=command in (studying.backtest, studying.rates, studying.goodness)
        )
    )
