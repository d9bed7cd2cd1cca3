"""The default interval of each richer population, beside the plug-in interval."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import bayespred as bp
from bayespred.numerics.ops import NUMPY
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

Truth = dict[str, float]
STOP, LOTS = 300.0, 8
FAILURES = (5, 12, 25, 50, 75, 100)


def _pair(first: tuple[float, float], second: tuple[float, float]) -> Truth:
    return dict(zip(("shape_1", "scale_1", "shape_2", "scale_2"), first + second, strict=True))


#: The designs of a model take its two truths in turn.
TRUTHS: dict[str, tuple[Truth, Truth]] = {
    "limited(weibull)": (
        {"shape": 0.7, "scale": 100, "share": 0.03},
        {"shape": 1.8, "scale": 500, "share": 0.2},
    ),
    "mixture(weibull)": (
        _pair((1, 40), (4, 450)) | {"share": 0.15},
        _pair((2, 120), (2.5, 900)) | {"share": 0.1},
    ),
    "competing(weibull)": (_pair((0.8, 2500), (3.5, 500)), _pair((1.5, 1200), (2.5, 700))),
    "threshold(weibull)": (
        {"shape": 1.4, "scale": 350, "threshold": 100},
        {"shape": 2.5, "scale": 500, "threshold": 40},
    ),
    "lots": (
        {"shape": 1.5, "scale": 1500, "lot_sd": 0.5},
        {"shape": 3, "scale": 600, "lot_sd": 0.1},
    ),
    "gev": (
        {"location": 0, "scale": 1, "shape": -0.15},
        {"location": 0, "scale": 1, "shape": 0.2},
    ),
    "genpareto": ({"scale": 1, "shape": -0.15}, {"scale": 1, "shape": 0.25}),
}


def _fleet(dist: str | bp.Family, truth: Truth, failures: int) -> bp.Sample:
    unit = bp.Sample.design(dist, 5, censor_at=STOP)
    failing = unit.family.log_cdf(np.array(STOP), unit.read_truth(truth).params, NUMPY)
    return bp.Sample.design(dist, round(failures / np.exp(failing).item()), censor_at=STOP)


def _lots(truth: Truth, failures: int) -> bp.Sample:
    effects, weights = np.polynomial.hermite_e.hermegauss(30)
    scales = truth["scale"] * np.exp(truth["lot_sd"] * effects)
    failing = np.average(-np.expm1(-((STOP / scales) ** truth["shape"])), weights=weights)
    units = np.full(LOTS, round(failures / failing / LOTS))
    return bp.Sample(
        np.full(LOTS, STOP), "weibull", failed=np.zeros(LOTS), count=units, lot=range(LOTS)
    )


def designs(model: str) -> Iterator[tuple[int, bp.Sample, bp.Target, Truth]]:
    for place, failures in enumerate(FAILURES):
        truth = TRUTHS[model][place % 2]
        if model in ("gev", "genpareto"):
            yield failures, bp.Sample.design(model, failures), bp.Next(10, 10), truth
        elif model == "lots":
            yield failures, _lots(truth, failures), bp.Failures(STOP / 2), truth
        else:
            dist = bp.Competing("weibull", modes=[1, 2]) if "competing" in model else model
            yield failures, _fleet(dist, truth, failures), bp.Failures(STOP / 2), truth


def _ends(results: pd.DataFrame, method: str, cell: Callable[[pd.Series], str]) -> str:
    rows = results[results.method.str.startswith(method)]
    wide = rows.assign(cell=rows.apply(cell, axis=1)).pivot_table(
        "cell", "model", "failures", "first", sort=False
    )
    return markdown_table(wide.reset_index())


def _both(row: pd.Series) -> str:
    if row.failed > 0.9:
        return "no answer"
    unanswered = f" ({row.failed:.0%})" if row.failed >= 0.05 else ""
    return f"{row.lower_coverage:.2f}, {row.upper_coverage:.2f}{unanswered}"


def populations(setting: Setting) -> Section:
    reps, grids = setting.size(150, 2), []
    for model in setting.size(TRUTHS, ["limited(weibull)", "lots", "genpareto"]):
        for failures, design, target, truth in list(designs(model))[setting.size(0, 5) :]:
            grid = bp.coverage_grid(
                {model: design}, target, ["bayes", "plugin"], truths=[truth], levels=[0.9], reps=reps,
                backend="importance", **setting.resources(f"populations-{model}-{failures}"),
            )  # fmt: skip
            grids.append(grid.assign(model=model, failures=failures))
    results = pd.concat(grids, ignore_index=True)
    default = results[results.method.str.startswith("bayes") & (results.failed <= 0.9)]
    least = default[["lower_coverage", "upper_coverage"]].min(axis=1)
    short = [
        f"{row.model} at {row.failures} ({least[index]:.3f})"
        for index, row in default[least < 0.93].iterrows()
    ]
    text = f"""
Each model has six designs, headed by their expected failures, which take two truths in turn
(`benchmarks/evidence/populations.py` lists them; the priors were chosen on other designs, the mixture's after a
first one had fallen short on these). Fleets are watched to a set age,
and the target is the failures in half as long again; there are {LOTS} lots. For `gev` and `genpareto` it is the
largest of the next ten values. Cells give the lower and the upper end of the 90% interval, nominally
0.95, and in brackets the share of data sets with no answer, where that is 5% or more. With {reps} replicates
the standard errors are up to {default.se.max():.2f}.

The default, by importance sampling:

{_ends(results, "bayes", _both)}

Plug-in:

{_ends(results, "plugin", _both)}

Both ends of the default reach 0.93 in {len(default) - len(short)} of {len(default)} designs. Below it: {"; ".join(short) or "none"}.
Importance sampling failed a check on up to {default.warned.max():.0%} of a design's data sets. Those are counted here; `auto` would use NUTS for them.
"""
    return Section(text, results)


STUDIES = (Study("populations", "Richer populations and lots", 23, populations),)
