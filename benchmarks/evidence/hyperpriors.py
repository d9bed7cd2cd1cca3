"""The coverage of `bayes` for recurrent events, under each prior on the spread of the units' rates."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd

import bayespred as bp
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

PRIORS = ("exponential", "half_normal", "uniform_shrinkage")
METHODS = {**{prior: bp.Method("bayes", prior=prior) for prior in PRIORS}, "plugin": "plugin"}
TARGETS = {"fleet": bp.Events(4), "new unit": bp.Events(4, units=[], new=1)}
LEVEL = 0.9


def run(setting: Setting) -> Section:
    reps, parts = setting.size(200, 2), []
    for units, cv, (name, target) in product(
        setting.size((6, 30), (30,)), setting.size((0.2, 0.7, 1.5), (0.7,)), TARGETS.items()
    ):
        design = bp.Recurrent.from_counts([0] * units, np.linspace(1, 3, units))
        study = bp.coverage(
            design, target, METHODS, level=LEVEL, reps=reps, truth={"rate": 2, "cv": cv},
            workers=setting.workers, progress=False,
        )  # fmt: skip
        parts.append(study.reset_index().assign(units=units, cv=cv, target=name))
    results = pd.concat(parts, ignore_index=True)
    cells = results.assign(
        cell=[
            f"{r.coverage:.3f} ({r.lower_coverage:.2f}, {r.upper_coverage:.2f})"
            for r in results.itertuples()
        ]
    ).pivot(index=["target", "units", "cv"], columns="method", values="cell")
    ranges = results.groupby("method")["coverage"].agg(["min", "max"])
    default = results[results["method"] == PRIORS[0]]
    short = default[default["coverage"] < LEVEL - 2.58 * default["se"]]
    shortfalls = "; ".join(
        f"{r.target}, {r.units} units, cv {r.cv} ({r.coverage:.3f})" for r in short.itertuples()
    )
    summary = "; ".join(
        f"`{m}` {ranges.loc[m, 'min']:.3f} to {ranges.loc[m, 'max']:.3f}" for m in METHODS
    )
    text = (
        "Units with gamma rates of mean 2 are seen for 1 to 3 time units. The target is the count in "
        "the next 4, of the whole fleet or of one new unit. Cells give the coverage of the 90% interval, "
        f"and in brackets that of its lower and upper ends (nominally 0.95), over {reps:,} data sets. "
        f"Monte Carlo errors are at most {results['se'].max():.3f}, and at most "
        f"{results['failed'].max():.1%} of the data sets had no answer. The first three columns are "
        "`bayes` under each prior on the spread; `exponential` is the default.\n\n"
        f"{markdown_table(cells[list(METHODS)].reset_index(), 1)}\n\n"
        f"Coverage runs as follows: {summary}. Bounds are whole numbers, which adds coverage where "
        "counts are small. "
        + (f"The default falls short beyond Monte Carlo error for: {shortfalls}." if shortfalls
           else "The default falls short in no cell beyond Monte Carlo error.")
    )  # fmt: skip
    return Section(text, results)


STUDIES = (Study("hyperpriors", "Recurrent events: priors on the frailty", 54, run),)
