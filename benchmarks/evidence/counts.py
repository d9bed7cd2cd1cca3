"""Exact coverage of binomial and Poisson bounds: LR Figures 5 and 6, and every method summarized."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bayespred as bp
from benchmarks.evidence.page import COLOURS, Section, Setting, Study, markdown_table

#: The paper's three methods, and the default.
DRAWN = {
    "lr, uncorrected": bp.Method("lr", correction=False),
    "lr": "lr",
    "joint": "joint",
    "bayes": "bayes",
}
OTHERS = (
    "conservative",
    "fiducial",
    "hinkley",
    "profile",
    "wang",
    "nelson",
    "faulkenberry",
    "plugin",
)
ENDS = ("lower_coverage", "upper_coverage")


def _curves(kind: Any, sizes: list[tuple[int, int]], grid: np.ndarray) -> pd.DataFrame:
    others = {name: name for name in OTHERS if name in kind(0, 1).methods}
    return pd.concat(
        bp.coverage_curve(kind(0, n), bp.Count(m), DRAWN | others, grid, level=0.9).assign(n=n, m=m)
        for n, m in sizes
    )


def _figure(curves: pd.DataFrame, parameter: str) -> plt.Figure:
    designs = curves.groupby(["n", "m"], sort=False)
    figure, axes = plt.subplots(
        len(designs), 2, figsize=(10, 2 * len(designs)), sharex=True, sharey=True,
        squeeze=False, layout="constrained",
    )  # fmt: skip
    for row, ((n, m), design) in zip(axes, designs, strict=True):
        for ax, end in zip(row, ENDS, strict=True):
            for method, colour in zip(DRAWN, np.roll(COLOURS[:4], 1), strict=True):
                curve = design[design["method"] == method]
                ax.plot(curve[parameter], curve[end], color=colour, lw=1.1, label=method)
            ax.axhline(0.95, color="black", lw=0.7, ls="--")
            ax.set_title(f"n = {n}, m = {m}: {end.split('_')[0]} bound", fontsize=10)
            ax.set_ylim(0.85, 1.003)
        row[0].set_ylabel("coverage")
    for ax in axes[-1]:
        ax.set_xlabel(parameter)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _section(
    setting: Setting, curves: pd.DataFrame, parameter: str, name: str, opening: str
) -> Section:
    bounds = curves.melt(["method", "width", "failed"], list(ENDS))
    summary = bounds.groupby("method", sort=False).agg(
        least=("value", "min"),
        mean=("value", "mean"),
        short=("value", lambda values: (values < 0.93).mean()),
        width=("width", "mean"),
        failed=("failed", "max"),
    )
    least = summary["least"]
    shown = summary.set_axis(
        ["least", "mean", "share below 0.93", "mean width", "most failed"], axis=1
    )
    text = f"""{opening} Every figure is an exact sum over x, so it has no Monte Carlo error. The
bounds are one-sided at 95%. The paper draws `lr` with and without its continuity correction, and
`joint`; the default, `bayes`, is added here. Curves are cut off at 0.85.

{setting.figure(_figure(curves, parameter), name, f"Coverage of 95% bounds against {parameter}")}

Over all designs, grid points and both bounds:

{markdown_table(shown.reset_index())}

The correction moves the least coverage of `lr` from {least["lr, uncorrected"]:.3f} to {least["lr"]:.3f},
against {least["joint"]:.3f} for `joint`. The default averages {summary.loc["bayes", "mean"]:.3f}, and its
least is {least["bayes"]:.3f}. The least for `conservative` is {least["conservative"]:.3f}, and its
90% intervals are {summary.loc["conservative", "width"] / summary.loc["bayes", "width"] - 1:.0%} wider than the
default's. "Most failed" is the largest probability of data with no answer, which the other columns leave out."""
    return Section(text, curves)


def binomial(setting: Setting) -> Section:
    sizes = setting.size([(15, 15), (20, 10), (50, 50), (50, 20), (100, 50), (100, 20)], [(8, 5)])
    curves = _curves(bp.Binomial, sizes, np.linspace(0.005, 0.995, setting.size(199, 5)))
    opening = (
        "Figure 5 of Tian, Nordman and Meeker's likelihood-ratio paper, redrawn for its six pairs of "
        "past trials n and future trials m."
    )
    return _section(setting, curves, "p", "binomial-curves", opening)


def poisson(setting: Setting) -> Section:
    sizes = setting.size([(1, 1), (2, 1), (1, 4), (5, 5), (10, 2), (10, 20)], [(1, 1)])
    curves = _curves(bp.Poisson, sizes, np.linspace(0.05, 10, setting.size(200, 5)))
    opening = (
        "The comparison in Figure 6 of the same paper, for past exposure n and future exposure m. "
        "The six pairs and the range of the rate are our own choice, so the panels do not match the "
        "paper's one for one."
    )
    return _section(setting, curves, "rate", "poisson-curves", opening)


STUDIES = (
    Study("binomial", "Binomial counts", 40, binomial),
    Study("poisson", "Poisson counts", 41, poisson),
)
