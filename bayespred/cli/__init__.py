"""The `bayespred` command."""

from __future__ import annotations

import sys

from bayespred.errors import BayespredError


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 on bad input or no answer, and 130 on Ctrl-C."""
    try:
        from bayespred.cli.commands import app

        app(arguments, prog_name="bayespred")
    except BayespredError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
