"""The default prior of a regression under time censoring."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

import bayespred as bp
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

TRUTH = {"Intercept": 0.0, "stress": -2.0, "sigma": 1.0}
PRIORS = ("matched", "modified_jeffreys")
#: The family, the units at each of three stresses, and the share that fails at the highest.
PLANS = (
    ("weibull", 150, 0.07),
    ("weibull", 40, 0.4),
    ("weibull", 8, 0.9),
    ("lognormal", 100, 0.15),
    ("lognormal", 12, 0.8),
)


def design(dist: str, units: int, share: float) -> tuple[bp.Regression, float, float]:
    """The test, the age at which it stops, and the failures that it expects."""
    standard, stress = stats.gumbel_l if dist == "weibull" else stats.norm, np.array([0, 0.5, 1])
    stop = TRUTH["stress"] + standard.ppf(share)
    data = {"stress": stress, "age": np.exp(stop), "failed": False, "n": units}
    test = bp.Regression("age ~ stress", data, dist, failed="failed", count="n")
    return test, float(np.exp(stop)), units * standard.cdf(stop - TRUTH["stress"] * stress).sum()


def priors(setting: Setting) -> Section:
    reps, grids = setting.size(600, 2), []
    for dist, units, share in setting.size(PLANS, PLANS[1:2]):
        test, stop, expected = design(dist, units, share)
        label = f"{dist}, {3 * units} units, {expected:.0f} fail"
        targets = {"a new life": bp.Next(at={"stress": 0.5}), "failures": bp.Failures(2 * stop)}
        for name, target in targets.items():
            grid = bp.coverage_grid(
                {label: test}, target, ["bayes"], priors=PRIORS, truths=[TRUTH], levels=[0.9], reps=reps,
                **setting.resources(f"regression-{dist}-{units}-{len(grids)}"),
            )  # fmt: skip
            grids.append(grid.assign(target=name, prior=PRIORS))
    results = pd.concat(grids, ignore_index=True)
    ends = results[["lower_coverage", "upper_coverage"]]
    results["ends"] = [f"{low:.3f}, {high:.3f}" for low, high in ends.to_numpy()]
    table = results.pivot_table("ends", ["design", "target"], "prior", "first", sort=False)
    least, miss = (
        x.groupby(results.prior) for x in (ends.min(axis=1), (ends - 0.95).abs().mean(axis=1))
    )
    summary = "; ".join(
        f"under `{prior}` an end is on average {miss.mean()[prior]:.3f} from 0.95, and the lowest is {least.min()[prior]:.3f}"
        for prior in PRIORS
    )
    text = f"""
Accelerated tests with equal numbers at three stresses, stopped at a set time; log life falls by 2σ
from the lowest stress to the highest. The targets are a new life at the middle stress, and the
survivors' failures in twice the test's length. Each cell is the coverage of the lower and the upper
end of the 90% interval, over {reps:,} replicates, with standard errors up to {results.se.max():.3f}. Up to
{results.failed.max():.0%} of the replicates had failures at too few stresses for an answer.

{markdown_table(table.reset_index())}

In all, {summary}.
"""
    return Section(text, results)


STUDIES = (Study("regression", "Regression: priors under time censoring", 22, priors),)
