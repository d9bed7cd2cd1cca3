"""Future failures among the survivors of a Type I censored Weibull sample (LR §6.3.2)."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bayespred as bp
from benchmarks.evidence.page import COLOURS, Section, Setting, Study, markdown_table

TRUTH = {"shape": 2.0, "scale": 1.0}
SHARES, EXPECTED = (0.05, 0.1, 0.2), (5, 15, 25, 35, 45)
GOAL = 0.93
ENDS = ("lower", "upper")


def _age(share: float) -> float:
    return float(np.sqrt(-np.log1p(-share)))


def _cells(
    setting: Setting, name: str, shares: Any, further: float, methods: Any, **options: Any
) -> pd.DataFrame:
    """One row per share failed, expected number of failures and method, when `further` more fail."""
    tables = []
    for share in shares:
        expected = setting.size(EXPECTED, (15,))
        designs = {
            r: bp.Sample.design("weibull", round(r / share), censor_at=_age(share))
            for r in expected
        }
        target = bp.Failures(_age(share + further) - _age(share))
        table = bp.coverage_grid(
            designs,
            target,
            methods,
            truths=[TRUTH],
            levels=[0.9],
            **setting.resources(f"{name}-{share}-{further}"),
            **options,
        )
        tables.append(
            table.assign(share=share, further=further).rename(columns={"design": "expected"})
        )
    return pd.concat(tables, ignore_index=True)


def _both_ends(row: Any) -> str:
    return f"{row.lower_coverage:.3f}, {row.upper_coverage:.3f}"


def default_grid(setting: Setting) -> Section:
    reps = setting.size(1000, 4)
    shares = setting.size(SHARES, (0.2,))
    grid = pd.concat(
        [_cells(setting, "grid", shares, d, ["bayes", "plugin"], reps=reps) for d in (0.1, 0.2)],
        ignore_index=True,
    )
    bayes, plugin = (grid[grid.method == method] for method in ("bayes", "plugin"))
    shown = bayes.assign(ends=bayes.apply(_both_ends, axis=1)).pivot(
        index=["share", "further"], columns="expected", values="ends"
    )
    shown = shown.rename(columns=lambda r: f"E(r) = {r}").reset_index()
    ends, errors = bayes[["lower_coverage", "upper_coverage"]], bayes[["lower_se", "upper_se"]]
    short = bayes[ends.min(axis=1) < GOAL]
    listed = "; ".join(
        f"share {r.share}, further {r.further}, E(r) = {r.expected} ({_both_ends(r)})"
        for r in short.itertuples()
    )
    verdict = (
        f"These cells fall below {GOAL}: {listed}." if listed else f"No cell falls below {GOAL}."
    )
    text = f"""
The grid of LR §6.3.2. Weibull units are watched until a *share* of them is expected to have failed,
which is E(r) failures, and the target counts those that fail while a *further* share does. The paper
also varies the shape; that only rescales log time, so it cannot change these methods' coverage.

Each cell is the coverage of the lower and the upper end of the default 90% interval, nominally 0.95.
With {reps:,} replicates the standard errors are {errors.min(axis=None):.3f} to {errors.max(axis=None):.3f}.
Up to {bayes.failed.max():.1%} of a cell's replicates had fewer than two failures and so no answer.

{markdown_table(shown.rename(columns={"share": "share failed"}), 2)}

The ends cover from {ends.min(axis=None):.3f} to {ends.max(axis=None):.3f}. {verdict}
On the same data the plug-in 90% interval covers from {plugin.coverage.min():.2f} to {plugin.coverage.max():.2f},
and more failures do not mend it, because the count's own spread shrinks as fast as the estimates' error.
"""
    return Section(text, grid)


def all_methods(setting: Setting) -> Section:
    reps, draws = setting.size((800, 500), (3, 40))
    priors = ["matched", "modified_jeffreys", "jeffreys", "flat"]
    methods = ["bayes", "gpq", "direct", "calibration", "lr", "plugin"]
    grid = _cells(setting, "methods", (0.1,), 0.1, methods, priors=priors, reps=reps, draws=draws)
    groups = {
        "bayes": grid.method.str.startswith("bayes"),
        "others": ~grid.method.str.startswith("bayes") & (grid.method != "plugin"),
    }
    figure, panels = plt.subplots(
        2, 2, figsize=(9, 6), sharex=True, sharey=True, layout="constrained"
    )
    for row, chosen in zip(panels, groups.values(), strict=True):
        for ax, end in zip(row, ENDS, strict=True):
            for (method, rows), colour, marker in zip(
                grid[chosen].groupby("method", sort=False), COLOURS, "os^D", strict=False
            ):
                ax.errorbar(
                    rows.expected,
                    rows[f"{end}_coverage"],
                    2 * rows[f"{end}_se"],
                    color=colour,
                    marker=marker,
                    capsize=2,
                    label=method,
                )
            ax.axhline(0.95, color="grey", linestyle="--", linewidth=1)
            ax.set_title(f"{end} bound", loc="left")
        row[0].set_ylabel("coverage")
        row[0].legend(frameon=False, fontsize="small")
    for ax in panels[1]:
        ax.set_xlabel("expected failures, E(r)")
    shown = grid.assign(ends=grid.apply(_both_ends, axis=1)).pivot(
        index="method", columns="expected", values="ends"
    )
    shown = (
        shown.reindex(grid.method.unique()).rename(columns=lambda r: f"E(r) = {r}").reset_index()
    )
    worst = (
        grid.groupby("method", sort=False)[["lower_coverage", "upper_coverage"]].min().min(axis=1)
    )
    holding, failing = worst[worst >= GOAL], worst[worst < GOAL].sort_values(ascending=False)
    text = f"""
The design of LR Figure 7, at 10% failed and a further 10%, with `bayes` under each prior added.
Lower and upper end, nominally 0.95; {reps:,} replicates of {draws:,} resamples, with standard errors
of at most {grid[grid.method != "plugin"][["lower_se", "upper_se"]].max(axis=None):.3f} (plug-in: {grid[["lower_se", "upper_se"]].max(axis=None):.3f}).

{markdown_table(shown)}

{setting.figure(figure, "fleet-methods", "Coverage of each end against the expected number of failures")}

Both ends stay at or above {GOAL} throughout for: {", ".join(holding.index) or "none"}. The others, with
their worst end: {", ".join(f"{method} {value:.3f}" for method, value in failing.items()) or "none"}.
The paper has no Bayes rows, and says that `lr`, `direct` and `gpq` cover alike; here their ends differ by up to
{_spread(grid[grid.method.isin(["lr", "direct", "gpq"])]):.3f}. `calibration` spreads each count's level over the jump of its cdf,
which the paper does not describe.
"""
    return Section(text, grid)


def _spread(grid: pd.DataFrame) -> float:
    ends = grid.groupby("expected")[["lower_coverage", "upper_coverage"]]
    return (ends.max() - ends.min()).max(axis=None)


STUDIES = (
    Study("fleet-grid", "Future failures: the default interval", 10, default_grid),
    Study("fleet-methods", "Future failures: methods and priors", 11, all_methods),
)
