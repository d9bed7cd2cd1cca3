"""Warranty forecasts at day 300, on a fleet like that of Fredette (2004, chapter 5)."""

from __future__ import annotations

import pandas as pd

import bayespred as bp
from benchmarks.evidence import fleets
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

DAY, LEVEL, THESIS_PLUGIN = 300, 0.95, 0.383
BOOTSTRAPS = ("plugin", "calibration", "calibration_normal")
#: Few draws per data set: their noise averages out over them.
BAYES = bp.Method("bayes", label="bayes", backend="importance", draws=500)


def run(setting: Setting) -> Section:
    reps, bayes_reps = setting.size((400, 200), (2, 0))
    cases = [("4, as in the truth", 4, BOOTSTRAPS, reps), ("from the data", None, BOOTSTRAPS, reps)]
    if bayes_reps:
        cases.append(("from the data", None, [BAYES], bayes_reps))
    parts = []
    for label, order, methods, count in cases:
        study = bp.coverage(
            fleets.design(DAY, order=order), bp.Events(), methods, level=LEVEL, reps=count,
            truth=fleets.TRUTH, draws=setting.size(500, 200), workers=setting.workers, progress=False,
        )  # fmt: skip
        parts.append(study.reset_index().assign(order=label, reps=count))
    results = pd.concat(parts, ignore_index=True)
    columns = [
        "order",
        "method",
        "reps",
        "coverage",
        "se",
        "lower_coverage",
        "upper_coverage",
        "width",
        "failed",
    ]
    shown = results[columns].assign(width=results["width"].round().astype(int))
    example = fleets.design(DAY).simulate(fleets.TRUTH)
    left = example.true_predictive(bp.Events(), example.read_truth(fleets.TRUTH)).median()
    others = results[results["method"] != "plugin"]
    short = others[others["coverage"] < LEVEL - 2.58 * others["se"]]
    shortfalls = "; ".join(
        f"`{r.method}` with order {r.order} ({r.coverage:.3f})" for r in short.itertuples()
    )
    text = (
        f"{fleets.CARS:,} simulated cars are sold over 207 days with a warranty of 365, and make about "
        f"{fleets.CLAIMS:,} claims. The rate and the frailty are the thesis's final estimates. At day {DAY} "
        f"about {round(example.counts.sum(), -2):,} claims are in and {round(left, -2):,} are to come. The "
        "table is for 95% intervals for those, with the polynomial's order given or chosen.\n\n"
        f"{markdown_table(shown)}\n\n"
        f"With the right order, plug-in intervals cover {results['coverage'][0]:.2f}; the thesis's "
        f"bootstrap on the real cars gave {THESIS_PLUGIN} (Table 5.7). Its sales dates are not published, "
        "so the designs are not the same. "
        + (f"Short of 0.95 beyond Monte Carlo error: {shortfalls}." if shortfalls
           else "No other method is short of 0.95 beyond Monte Carlo error.")
        + " The truth here is itself a polynomial; a real rate need not be, and nothing in the data "
        "can vouch for ages that no unit has reached."
    )  # fmt: skip
    return Section(text, results)


STUDIES = (Study("warranty", "Warranty claims at day 300 (Fredette, Table 5.7)", 55, run),)
