"""Distribution-free intervals under several populations, and Olive's lognormal region."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

import bayespred as bp
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

POPULATIONS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "lognormal": stats.lognorm(1),
    "Cauchy": stats.cauchy(),
}
METHODS = {
    "order": "order",
    "order, interpolated": ("order", {"interpolate": True}),
    "conformal": "conformal",
    "conformal, randomized": ("conformal", {"randomized": True}),
    **{name: name for name in ("percentile", "shorth", "symmetric", "chebyshev")},
}
#: Olive's own figure, from 1,000 samples with one new row each.
PUBLISHED, PUBLISHED_RUNS = 0.970, 1000


def intervals(setting: Setting) -> Section:
    reps, design = setting.size(2000, 4), bp.DistributionFree.design(50)
    results = pd.concat(
        bp.coverage(
            design, None, METHODS, level=0.9, reps=reps, truth=truth, workers=setting.workers
        ).assign(population=name)
        for name, truth in POPULATIONS.items()
    )
    results["cell"] = [f"{row.coverage:.3f} ({row.width:.3g})" for row in results.itertuples()]
    table = results.pivot(columns="population", values="cell").loc[list(METHODS), list(POPULATIONS)]
    least = results[results["verdict"] == "under"].groupby("method")["coverage"].min()
    short = ", ".join(f"`{method}` (down to {value:.3f})" for method, value in least.items())
    attained = design.simulate(stats.norm()).fit().predict().attained(0.9)
    text = f"""Coverage of 90% intervals for the next value, with the median width in brackets, from
{reps:,} samples of 50 values. Standard errors are at most {results["se"].max():.3f}.

{markdown_table(table.reset_index())}

By theory `order` attains {attained:.3f} under every continuous population. Under the level by more than chance:
{short or "no method"}."""
    return Section(text, results)


def lognormal_region(setting: Setting) -> Section:
    n, p, reps = setting.size((2000, 100, 1000), (100, 5, 4))
    results = bp.coverage(
        bp.DistributionFree.design(n, p), reps=reps, truth=stats.lognorm(1), workers=setting.workers
    )
    ours = results.loc["mahalanobis"]
    error = np.sqrt(PUBLISHED * (1 - PUBLISHED) / PUBLISHED_RUNS)
    gap = abs(ours.coverage - PUBLISHED) / np.hypot(error, ours.se)
    text = f"""Coverage of 95% regions for a row of {p} independent standard lognormal values, from
{reps:,} samples of {n:,} rows. Each region is tried on 500 new rows.

{markdown_table(results[["coverage", "se"]].reset_index(), 4)}

Olive (Remark 4.7) reports {PUBLISHED:.3f} for `mahalanobis`, from {PUBLISHED_RUNS:,} samples with one new
row each, so with a standard error of {error:.3f}. Ours differs from it by {gap:.1f} standard errors.
`classical` assumes normal data, and misses {1 - results.loc["classical", "coverage"]:.0%} of new rows here."""
    return Section(text, results)


STUDIES = (
    Study("distribution-free", "Distribution-free intervals", 60, intervals),
    Study("regions", "Prediction regions", 61, lognormal_region),
)
