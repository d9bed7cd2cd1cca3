"""Coverage for the families that have no pivot: gamma, inverse Gaussian and generalized gamma."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

import bayespred as bp
from benchmarks.evidence.page import COLOURS, Section, Setting, Study, markdown_table

#: Each end of a 90% interval is a one-sided 95% bound.
LEVEL, NOMINAL, MARGIN = 0.90, 0.95, 0.02
ENDS = ("lower", "upper")


def _grid(
    setting: Setting,
    dist: str,
    reps_by_size: dict[int, int],
    truths: list[dict[str, float]],
    methods: list[Any],
    draws: int,
    levels: tuple[float, ...] = (LEVEL,),
) -> pd.DataFrame:
    """Larger samples get fewer replicates, since their conditional coverage varies less."""
    sizes = setting.size(reps_by_size, {min(reps_by_size): 2})
    tables = [
        bp.coverage_grid(
            {n: bp.Sample.design(dist, n)}, bp.Next(), methods, truths=setting.size(truths, truths[:1]),
            levels=levels, reps=reps, draws=setting.size(draws, 100), **setting.resources(f"{dist}-{n}"),
        ).assign(reps=reps)
        for n, reps in sizes.items()
    ]  # fmt: skip
    return pd.concat(tables, ignore_index=True).rename(columns={"design": "n"})


def _picture(results: pd.DataFrame, by: str, title: Callable[[float], str]) -> plt.Figure:
    values = results[by].unique()
    figure, axes = plt.subplots(
        2, len(values), figsize=(3.1 * len(values), 5.4), sharex=True, sharey=True, squeeze=False
    )
    for row, end in zip(axes, ENDS, strict=True):
        row[0].set_ylabel(f"coverage of the {end} bound")
        for ax, value in zip(row, values, strict=True):
            ax.axhline(NOMINAL, color="0.5", linewidth=0.8)
            cells = results[results[by] == value].groupby("method", sort=False)
            for colour, (method, cell) in zip(COLOURS, cells, strict=False):
                errors = 2 * cell[f"{end}_se"]
                ax.errorbar(
                    cell.n, cell[f"{end}_coverage"], errors, fmt=".-", color=colour, label=method
                )
            ax.set_xscale("log")
            ax.set_xticks(results.n.unique(), results.n.unique())
            ax.minorticks_off()
    for top, bottom, value in zip(*axes, values, strict=True):
        top.set_title(title(value))
        bottom.set_xlabel("sample size")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper center", ncols=len(labels), frameon=False)
    return figure


def _worst(results: pd.DataFrame) -> pd.DataFrame:
    """For each method, the range of both bounds' coverage over all cells."""
    rows = []
    for method, cells in results.groupby("method", sort=False):
        coverage = cells[[f"{end}_coverage" for end in ENDS]]
        rows.append(
            {
                "method": method,
                "nominal": (1 + cells.level.iloc[0]) / 2,
                "least": coverage.min().min(),
                "greatest": coverage.max().max(),
                "largest error": cells[["lower_se", "upper_se"]].max().max(),
                "no answer": cells.failed.max(),
            }
        )
    return pd.DataFrame(rows)


def _verdict(summary: pd.DataFrame) -> str:
    close = (summary[["least", "greatest"]] - NOMINAL).abs().max(axis=1) <= MARGIN
    names = [
        ", ".join(f"`{m}`" for m in summary.method[chosen]) or "none" for chosen in (close, ~close)
    ]
    return f"Within {MARGIN} of {NOMINAL} at both ends everywhere: {names[0]}. Not so: {names[1]}."


def _default(results: pd.DataFrame) -> str:
    cells = results[results.method == "bayes"].set_index("n")
    coverage = pd.concat({end: cells[f"{end}_coverage"] for end in ENDS})
    end, n = coverage.idxmin()
    return (
        f"The default, `bayes`, covers between {coverage.min():.3f} and {coverage.max():.3f}, "
        f"and falls furthest short in its {end} bound at n = {n}."
    )


def _effort(results: pd.DataFrame, draws: int) -> str:
    return (
        f"Cells have {results.reps.min():,} to {results.reps.max():,} replicates, with {draws} "
        "resamples or draws each; bars are two Monte Carlo errors. Cells share their "
        "random numbers, so those errors move together."
    )


def gamma(setting: Setting) -> Section:
    methods, draws = ["bayes", "fiducial", "calibration", "lr", "direct", "plugin"], 400
    truths = [{"shape": shape, "scale": 1} for shape in (1, 2, 3)]
    sizes = {4: 2000, 10: 2000, 30: 1000, 100: 500}
    results = _grid(setting, "gamma", sizes, truths, methods, draws, (0.8, LEVEL))
    weighted = bp.Method("fiducial", label="fiducial (generalized)", sampler="generalized")
    five = _grid(setting, "gamma", {5: 2000}, truths[1:2], [*methods, weighted, "expansion"], draws)
    at_95 = results[results.level == LEVEL]
    summary = _worst(at_95)
    figure = _picture(at_95, "shape", lambda shape: f"shape {shape:g}")
    columns = ["method", "lower_coverage", "lower_se", "upper_coverage", "upper_se", "failed"]
    text = f"""
One-sided bounds on a new value from complete gamma samples, after Figure 3 of Tian, Nordman and
Meeker's likelihood-ratio paper. The paper has twelve sample sizes and 2,000 replicates of 2,000
resamples. {_effort(results, draws)}

{setting.figure(figure, "gamma", "Coverage of 95% gamma bounds against the sample size")}

The range over all cells and both ends, for 95% and then 90% bounds:

{markdown_table(pd.concat([summary, _worst(results[results.level < LEVEL])]))}

{_verdict(summary)} {_default(at_95)} The paper finds `calibration` best, and `lr` within 0.02 at n = 4.

With n = 5 and shape 2, over {five.reps.max():,} replicates:

{markdown_table(five[columns])}

{_verdict(_worst(five))}
"""
    return Section(text, pd.concat([results, five]))


def inverse_gaussian(setting: Setting) -> Section:
    methods, draws = ["bayes", "fiducial", "calibration", "lr", "direct", "plugin"], 400
    truths = [{"mu": 1, "lam": lam} for lam in (0.5, 2, 8)]
    results = _grid(setting, "invgauss", {5: 2000, 10: 2000, 30: 1000}, truths, methods, draws)
    summary = _worst(results)
    figure = _picture(results, "lam", lambda lam: f"λ/μ = {lam:g}")
    text = f"""
One-sided 95% bounds on a new value from complete inverse Gaussian samples. {_effort(results, draws)}

{setting.figure(figure, "invgauss", "Coverage of 95% inverse Gaussian bounds against the sample size")}

{markdown_table(summary)}

{_verdict(summary)} {_default(results)} Tian, Nordman and Meeker's review (§6.2) reports
`calibration` as best, `fiducial` as good, and `direct` as no better than `plugin`.
"""
    return Section(text, results)


def generalized_gamma(setting: Setting) -> Section:
    truths, draws = [{"mu": 0, "sigma": 1, "lam": lam} for lam in (0.5, 1, 1.5, 2)], 200
    results = _grid(
        setting, "gengamma", {30: 1000, 50: 500, 100: 500}, truths, ["bayes", "lr", "plugin"], draws
    )
    summary, upper = _worst(results), results.groupby("method").upper_coverage
    figure = _picture(results, "lam", lambda lam: f"λ = {lam:g}")
    text = f"""
One-sided 95% bounds on a new value from complete generalized gamma samples, after Figure 4 of the
likelihood-ratio paper, which shows upper bounds only. {_effort(results, draws)}

{setting.figure(figure, "gengamma", "Coverage of 95% generalized gamma bounds against the sample size")}

{markdown_table(summary)}

{_verdict(summary)} {_default(results)} The paper finds the upper bound of `lr` close to nominal or
conservative, and that of `plugin` always short. Here `lr` covers from {upper.min()["lr"]:.3f} to
{upper.max()["lr"]:.3f}, and `plugin` from {upper.min()["plugin"]:.3f} to {upper.max()["plugin"]:.3f}.
"""
    return Section(text, results)


STUDIES = (
    Study("gamma", "Gamma samples", 30, gamma),
    Study("invgauss", "Inverse Gaussian samples", 31, inverse_gaussian),
    Study("gengamma", "Generalized gamma samples", 32, generalized_gamma),
)
