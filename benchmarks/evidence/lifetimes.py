"""The life of a new unit, under failure and under time censoring."""

from __future__ import annotations

import math

import bayespred as bp
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

TRUTH = {"mu": 0.0, "sigma": 1.0}
_COLUMNS = {
    "design": "design",
    "method": "method",
    "coverage": "coverage",
    "se": "se",
    "lower_coverage": "lower end",
    "upper_coverage": "upper end",
    "verdict": "verdict",
}


def type_two(setting: Setting) -> Section:
    reps, draws = setting.size((4000, 400), (4, 30))
    plans = [("weibull", 20, 4), ("lognormal", 10, 3), ("loglogistic", 30, 15)]
    designs = {
        f"{dist}, {r} of {n}": bp.Sample.design(dist, n, stop_after=r) for dist, n, r in plans
    }
    grid = bp.coverage_grid(
        designs, bp.Next(), ["bayes", "gpq", "direct", "plugin"], truths=[TRUTH], levels=[0.9], reps=reps, draws=draws,
        **setting.resources("type-two"),
    )  # fmt: skip
    exact = grid[grid.method.isin(["bayes", "gpq"])]
    text = f"""
When a test stops at a set number of failures, `bayes`, `fiducial`, `gpq` and `calibration` are exact
for a new unit's life (Review §5). `fiducial` equals `bayes` here, and `calibration` equals `gpq`, so
only one of each pair is run. 90% intervals; {reps:,} replicates of {draws:,} resamples.

{markdown_table(grid[list(_COLUMNS)].rename(columns=_COLUMNS))}

The exact methods lie within {((exact.coverage - 0.9).abs() / exact.se).max():.1f} standard errors of 0.9.
"""
    return Section(text, grid)


def type_one(setting: Setting) -> Section:
    reps = setting.size(3000, 4)
    plans = [(0.05, 100), (0.05, 400), (0.5, 10), (0.9, 6)]
    designs = {
        f"{n} units, {share:.0%} fail": bp.Sample.design(
            "weibull", n, censor_at=-math.log1p(-share)
        )
        for share, n in plans
    }
    grid = bp.coverage_grid(
        designs, bp.Next(), ["bayes"], priors=["matched", "modified_jeffreys", "jeffreys"], truths=[TRUTH], levels=[0.9],
        reps=reps, **setting.resources("type-one"),
    )  # fmt: skip
    miss = (
        (grid[["lower_coverage", "upper_coverage"]] - 0.95)
        .abs()
        .max(axis=1)
        .groupby(grid.method, sort=False)
        .max()
    )
    text = f"""
When a test stops at a set time, no prior is exact. The default, `matched`, moves from 1/σ to 1/σ² with
the share censored. That is this project's own choice, backed by these simulations and by no theorem.
Weibull lives, 90% intervals, {reps:,} replicates; up to {grid.failed.max():.1%} had fewer than two failures.

{markdown_table(grid[list(_COLUMNS)].rename(columns=_COLUMNS))}

The largest distance of an end from 0.95: {"; ".join(f"{method} {value:.3f}" for method, value in miss.items())}.
"""
    return Section(text, grid)


STUDIES = (
    Study("type-two", "A new life: exactness under failure censoring", 20, type_two),
    Study("type-one", "A new life: priors under time censoring", 21, type_one),
)
