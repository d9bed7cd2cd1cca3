"""What a study needs to write its section of the page."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

#: The Okabe-Ito colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


@dataclass(frozen=True)
class Setting:
    """How to run: at full size for the page, or as a miniature that only proves the study runs."""

    images: Path
    miniature: bool = False
    workers: int | None = None
    #: A folder for checkpoints, so that a long study resumes and its text can be reworded cheaply.
    cache: Path | None = None

    def resources(self, name: str) -> dict[str, Any]:
        """Options for `bp.coverage_grid`."""
        return {"workers": self.workers, "checkpoint": self.cache and self.cache / name}

    def size(self, full: Any, miniature: Any) -> Any:
        return miniature if self.miniature else full

    def figure(self, figure: plt.Figure, name: str, alt: str) -> str:
        """Save a figure beside the page, and return its Markdown."""
        self.images.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.images / f"{name}.png", dpi=90, bbox_inches="tight")
        plt.close(figure)
        return f"![{alt}](img/{name}.png)"


@dataclass(frozen=True)
class Section:
    """A study's Markdown, below its heading, and the figures that it was written from."""

    text: str
    results: pd.DataFrame


@dataclass(frozen=True)
class Study:
    """A module of this package adds studies by listing them in a tuple named `STUDIES`."""

    name: str
    title: str
    #: Its place on the page.
    order: int
    run: Callable[[Setting], Section]


def markdown_table(frame: pd.DataFrame, digits: int = 3) -> str:
    """The columns, without the index."""

    def cell(value: Any) -> str:
        return f"{value:.{digits}f}" if isinstance(value, float) else str(value)

    rows = [map(str, frame.columns), ["---"] * frame.shape[1]]
    rows += [map(cell, row) for row in frame.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
