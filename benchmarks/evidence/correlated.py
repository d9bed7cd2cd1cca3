"""What plug-in kriging and the BLUP lose with few groups, sites or values, and what recovers it."""

from __future__ import annotations

import numpy as np
import pandas as pd

import bayespred as bp
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

LEVEL = 0.9
METHODS = ["bayes", "calibration", "plugin"]

Case = tuple[str, str, bp.Problem, bp.Target, dict[str, float]]


def cases() -> list[Case]:
    """The values in the designs are placeholders: only the rows' places matter."""
    rng, kinds = np.random.default_rng(0), bp.covariance
    rows = pd.DataFrame({"y": rng.normal(size=30), "batch": np.arange(30) // 5})
    rows["east"], rows["north"] = rng.random((2, 30))
    groups, sites, ar, arma = (
        bp.Correlated("y ~ 1", rows, covariance)
        for covariance in (
            kinds.Groups("batch"), kinds.Spatial(["east", "north"]), kinds.ARMA(1, 0), kinds.ARMA(1, 1)
        )
    )  # fmt: skip
    known, centre = bp.Next(at={"batch": 0}), bp.Next(at={"east": 0.5, "north": 0.5})
    return [
        ("6 groups of 5", "new group", groups, bp.Next(), {"group_sd": 0.3}),
        ("6 groups of 5", "new group", groups, bp.Next(), {"group_sd": 1}),
        ("6 groups of 5", "new group", groups, bp.Next(), {"group_sd": 3}),
        ("6 groups of 5", "known group", groups, known, {"group_sd": 1}),
        ("6 groups of 5", "mean of 5, new group", groups, bp.Mean(5), {"group_sd": 1}),
        ("30 sites", "centre", sites, centre, {"range": 0.1, "nugget": 0.5}),
        ("30 sites", "centre", sites, centre, {"range": 0.4, "nugget": 0.1}),
        ("AR(1), 30 values", "1 ahead", ar, bp.Ahead(1), {"phi1": 0.5}),
        ("AR(1), 30 values", "3 ahead", ar, bp.Ahead(3), {"phi1": 0.9}),
        ("ARMA(1, 1), 30 values", "1 ahead", arma, bp.Ahead(1), {"phi1": 0.6, "theta1": 0.3}),
    ]


def few_data(setting: Setting) -> Section:
    draws, parts = setting.size(200, 20), []
    for design, wanted, problem, target, truth in cases()[:: setting.size(1, 4)]:
        reps = setting.size(400 if design.startswith("6") else 200, 2)
        table = bp.coverage(
            problem, target, METHODS, level=LEVEL, reps=reps, draws=draws, seed=len(parts),
            truth={"Intercept": 0, "sigma": 1} | truth, workers=setting.workers,
        )  # fmt: skip
        stated = ", ".join(f"{name} {value:g}" for name, value in truth.items())
        parts.append(table.assign(design=design, target=wanted, truth=stated))
    results = pd.concat(parts).rename_axis("method").reset_index()
    results["cell"] = results["coverage"].map("{:.3f}".format) + results["se"].map(
        " ({:.3f})".format
    )
    labels = ["design", "target", "truth"]
    shown = results.pivot_table("cell", labels, "method", aggfunc="first", sort=False)[METHODS]
    spans = results.groupby("method")["coverage"].agg(lambda c: f"{c.min():.3f} to {c.max():.3f}")
    failed = results["failed"].max()
    missing = (
        f"Up to {failed:.1%} of a row had no answer." if failed else "Every data set had an answer."
    )
    text = f"""Coverage of 90% intervals from [`Correlated`](dependent-data.md), with standard errors in brackets. Each
row has 400 simulated data sets for groups and 200 otherwise, and {draws} resamples per bootstrap. Each interval is
scored by its true probability, which is why so few suffice. `sigma` is 1, and the sites are uniform on the unit
square with the exponential kernel.

{markdown_table(shown.reset_index())}

The default, `bayes`, covers {spans["bayes"]}; `calibration` {spans["calibration"]}; and `plugin`
{spans["plugin"]}. {missing}"""
    return Section(text, results)


STUDIES = (Study("correlated", "Few groups, sites or values", 64, few_data),)
