"""The parts of the report, and their rendering as one self-contained HTML page."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespred.reporting.cells import cell


@dataclass(frozen=True)
class Picture:
    svg: str
    alt: str
    kind = "picture"

    @classmethod
    def of(cls, draw: Callable[[Axes], object], alt: str, height: float = 3.0) -> Picture:
        """Draw on a figure of its own, which pyplot never sees."""
        # The fixed salt and the absent date make the same report the same bytes.
        with mpl.rc_context(
            {"svg.fonttype": "none", "svg.hashsalt": "bayespred", "font.size": 9.5}
        ):
            figure = Figure(figsize=(7.2, height), layout="constrained")
            draw(figure.subplots())
            buffer = io.BytesIO()
            figure.savefig(buffer, format="svg", metadata={"Date": None})
        return cls(base64.b64encode(buffer.getvalue()).decode(), alt)


@dataclass(frozen=True)
class Grid:
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    kind = "grid"

    @classmethod
    def of(
        cls, table: pd.DataFrame, headings: Mapping[str, str], shares: tuple[str, ...] = ()
    ) -> Grid:
        """The index and those of `headings` that the table has; `shares` get three decimals."""
        names = [name for name in headings if name in table]
        rows = [
            [str(label), *(_cell(row[name], name in shares) for name in names)]
            for label, row in table.iterrows()
        ]
        numeric = [False, *(pd.api.types.is_numeric_dtype(table[name]) for name in names)]
        return cls(
            [str(table.index.name or ""), *(headings[name] for name in names)], rows, numeric
        )

    @classmethod
    def facts(cls, facts: Mapping[str, object]) -> Grid:
        return cls(
            [],
            [[name.replace("_", " "), _cell(value)] for name, value in facts.items()],
            [False, False],
        )


def _cell(value: object, share: bool = False) -> str:
    return f"{value:.3f}" if share and not pd.isna(value) else cell(value, "–")


@dataclass(frozen=True)
class Text:
    text: str
    #: "plain", "finding" for a conclusion, or "warning".
    kind: str = "plain"


@dataclass
class Section:
    title: str
    parts: list[Text | Picture | Grid] = field(default_factory=list)


def render(title: str, answer: str, summary: Sequence[object], sections: list[Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayespred.reporting"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        title=title, answer=answer, summary=summary, sections=sections
    )
