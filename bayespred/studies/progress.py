"""A progress bar with the time left, in a terminal or a notebook."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta


def _has_kernel() -> bool:
    """A script may import ipykernel too, so this asks the running shell."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextmanager
def progress_bar(total: int, show: bool | None) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar. `show` None means: if someone is watching."""
    if _has_kernel() and show is not False:
        yield from _in_notebook(total)
    elif show or (show is None and sys.stderr.isatty()):
        from rich import progress
        from rich.console import Console

        columns = (
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress("Replicates", *columns, "left", console=Console(stderr=True)) as bar:
            task = bar.add_task("", total=total)
            yield lambda steps: bar.advance(task, steps)
    else:
        yield lambda steps: None


def _in_notebook(total: int) -> Iterator[Callable[[int], None]]:
    # Rich needs ipywidgets in a notebook; a plain HTML element does not.
    display = sys.modules["IPython.display"]
    handle = display.display(display.HTML(""), display_id=True)
    started, done = time.monotonic(), 0

    def advance(steps: int) -> None:
        nonlocal done
        done += steps
        left = timedelta(seconds=round((time.monotonic() - started) * (total - done) / done))
        bar = f'<progress value="{done}" max="{total}"></progress> {done}/{total}, {left} left'
        if handle:
            handle.update(display.HTML(bar if done < total else ""))

    yield advance
