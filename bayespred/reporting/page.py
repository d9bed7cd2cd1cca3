"""The parts of the report, and their rendering as one self-contained HTML page."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespred.predictive.rounding import figure, rounded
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
        with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "bayespred", "font.size": 10}):
            canvas = Figure(figsize=(5.8, height), layout="constrained")
            draw(canvas.subplots())
            buffer = io.BytesIO()
            canvas.savefig(buffer, format="svg", metadata={"Date": None})
        return cls(base64.b64encode(buffer.getvalue()).decode(), alt)


@dataclass(frozen=True)
class Grid:
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    caption: str = ""
    kind = "grid"

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        headings: Mapping[str, str],
        shares: tuple[str, ...] = (),
        caption: str = "",
    ) -> Grid:
        """The index and those of `headings` that the table has; `shares` get two decimals."""
        names = [name for name in headings if name in table]
        rows = []
        for label, row in table.iterrows():
            limits = _limits(row)
            cells = (limits.get(name) or _cell(row[name], name in shares) for name in names)
            rows.append([str(label), *cells])
        numeric = [False, *(pd.api.types.is_numeric_dtype(table[name]) for name in names)]
        header = [str(table.index.name or ""), *(headings[name] for name in names)]
        return cls(header, rows, numeric, caption)

    @classmethod
    def facts(cls, facts: Mapping[str, object]) -> Grid:
        return cls(
            [],
            [[name.replace("_", " "), _cell(value)] for name, value in facts.items()],
            [False, False],
        )


def _limits(row: pd.Series) -> dict[str, str]:
    """Every interval in a row, such as `lower` to `upper` or `credible_lower` to `credible_upper`."""
    found: dict[str, str] = {}
    for prefix in (name.removesuffix("lower") for name in row.index if name.endswith("lower")):
        names = [prefix + end for end in ("lower", "median", "upper")]
        values = rounded(*(float(row.get(name, "nan")) for name in names))
        found |= zip(names, map(figure, values), strict=True)
    return found


def _cell(value: object, share: bool = False) -> str:
    return f"{value:.2f}" if share and not pd.isna(value) else cell(value, "–")


@dataclass(frozen=True)
class Text:
    text: str
    #: A "finding" is a conclusion, and a "note" is small print.
    kind: Literal["plain", "finding", "warning", "note", "code"] = "plain"


Part = Text | Picture | Grid


@dataclass
class Section:
    title: str
    parts: list[Part] = field(default_factory=list)


def render(title: str, answer: str, summary: Sequence[Part], sections: list[Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayespred.reporting"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html").render(
        title=title, answer=answer, summary=summary, sections=sections
    )
