"""Importance sampling against NUTS, one SciPy fit, quadrature, and an earlier release's report.

Give the path of a checkout of the earlier release to time its report too, which takes many minutes.
Times are CPU seconds, worker processes included.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayespred as bp
from benchmarks.evidence import fleets
from benchmarks.peers import ROOT, scipy_fit
from benchmarks.timing import report

DAY = 300
LEVELS = np.array([0.005, 0.025, 0.05, 0.5, 0.95, 0.975, 0.995])
REPORT = f"""
import pandas as pd, bayespred as bp
sold, claims = pd.read_pickle("fleet.pickle")
bp.report(bp.Warranty(sold, claims, now={DAY}, length={fleets.LENGTH}), workers=1)
"""


def cpu_seconds(job: Callable[[], object], repeats: int) -> float:
    """The best of several runs."""

    def clock() -> float:
        return time.process_time() + sum(os.times()[2:4])

    times = []
    for _ in range(repeats):
        started = clock()
        job()
        times.append(clock() - started)
    return min(times)


def regression_data(rows: int, covariates: int) -> tuple[str, pd.DataFrame, bp.Next]:
    """Simulated lognormal lives: the formula, the data and a target."""
    rng, names = np.random.default_rng(rows), list("abcdefg"[:covariates])
    frame = pd.DataFrame(rng.normal(size=(rows, covariates)), columns=names)
    frame["y"] = np.exp(0.2 * frame.sum(axis=1) + 0.5 * rng.normal(size=rows))
    return "y ~ " + " + ".join(names), frame, bp.Next(at=dict.fromkeys(names, 0.7))


def warranty_against_nuts(fleet: bp.Warranty) -> None:
    sold, claims, found = fleet.sold, fleet.claims, {}

    def forecast(backend: str) -> None:
        fit = bp.Warranty(sold, claims, now=DAY, length=fleets.LENGTH).fit(backend=backend)
        found[fit.backend] = fit.predict()
        found[fit.backend].interval()

    ours, nuts = (
        cpu_seconds(partial(forecast, b), repeats) for b, repeats in (("auto", 8), ("pymc", 2))
    )
    report("Default Warranty fit and forecast, 15,775 cars: seconds", ours)
    report("  warm NUTS takes this many times as long", nuts / ours, at_least=50)
    pair = found["importance"], found["pymc"]
    gaps = np.subtract(*(p.interval() for p in pair)) / np.hypot(*(p.mc_error() for p in pair))
    report("  largest gap between their bounds, in Monte Carlo errors", abs(gaps).max(), at_most=3)


def regression_against_scipy() -> None:
    formula, frame, target = regression_data(40, 7)

    def interval(backend: str, seed: int = 0) -> bp.Interval:
        fit = bp.Regression(formula, frame, "lognormal").fit(backend=backend, seed=seed)
        return fit.predict(target).interval()

    ours = cpu_seconds(partial(interval, "importance"), 8)
    report("Lognormal regression, 40 rows, 9 parameters: seconds", ours)
    report("  in SciPy censored fits", ours / cpu_seconds(scipy_fit, 8), at_most=5)
    errors = np.divide([interval("importance", seed) for seed in range(20)], interval("exact")) - 1
    report("  largest error of a bound in 20 seeds, percent", 100 * abs(errors).max(), at_most=1)


def against_quadrature() -> None:
    for covariates in (1, 2):
        for rows in (60, 600):
            formula, frame, target = regression_data(rows, covariates)
            frame = frame.assign(failed=frame["y"] < 1, y=frame["y"].clip(upper=1))
            problem = bp.Regression(formula, frame, "weibull", failed="failed")
            integrate, sample = (
                partial(_predict, problem, target, backend)
                for backend in ("quadrature", "importance")
            )
            gain = cpu_seconds(integrate, 3) / cpu_seconds(sample, 3)
            error = np.abs(sample().cdf(integrate().ppf(LEVELS)) - LEVELS).max()
            report(f"{covariates + 2} parameters, {rows} rows: quadrature / 16,384 draws", gain)
            report("  largest gap between their cdfs", error)


def _predict(problem: bp.Regression, target: bp.Next, backend: str) -> bp.Predictive:
    return problem.fit(backend=backend, draws=16_384).predict(target)


def report_seconds(fleet: bp.Warranty, checkout: Path) -> float:
    """A whole process, with the package that is in `checkout`."""
    with tempfile.TemporaryDirectory() as folder:
        pd.to_pickle((fleet.sold, fleet.claims), Path(folder, "fleet.pickle"))
        environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
        command = [sys.executable, "-c", REPORT]
        return cpu_seconds(
            partial(subprocess.run, command, cwd=folder, env=environment, check=True), 1
        )


def main() -> None:
    warnings.filterwarnings("ignore", "The data contradict")
    fleet = fleets.design(DAY, order=4).simulate(fleets.TRUTH)
    regression_against_scipy()
    against_quadrature()
    warranty_against_nuts(fleet)
    ours = report_seconds(fleet, ROOT)
    report("The Warranty report, with 200 replicates: seconds", ours)
    if len(sys.argv) > 1:
        earlier = report_seconds(fleet, Path(sys.argv[1]))
        report("  the earlier release takes this many times as long", earlier / ours, at_least=10)


if __name__ == "__main__":
    main()
