"""The coverage figures in docs/papers.md: `python -m benchmarks.evidence.papers [study ...]`."""

from __future__ import annotations

import sys
import time
import warnings

import numpy as np
from scipy import signal, stats

import bayespred as bp


def show(problem: bp.Problem, target: object, methods: object, reps: int, truth: object) -> None:
    table = bp.coverage(problem, target, methods, level=0.9, reps=reps, truth=truth, workers=1)
    print(table[["coverage", "se", "failed"]].round(3), flush=True)


def series() -> None:
    """AR(1) of 50 values with φ = 0.6 and exponential errors, one step ahead."""
    rng, found = np.random.default_rng(0), {"residual": [], "block": [], "plugin": []}
    for seed in range(300):
        y = signal.lfilter([1], [1, -0.6], rng.exponential(size=100))[50:]
        for method, rows in found.items():
            ends = bp.Autoregression(y).fit(method, draws=500, seed=seed).predict().interval(0.9)
            below, within = stats.expon.cdf(np.array(ends) - 0.6 * y[-1])
            rows.append([within - below, 1 - below, within])
    for method, rows in found.items():
        print(method, np.mean(rows, axis=0).round(3), (np.std(rows, axis=0) / 300**0.5).round(3))


def small() -> None:
    show(bp.Binomial(20, 100), bp.Count(100), "confidence", 1, {"p": 0.2})
    lives = bp.Sample([1.0] * 10, "exponential", failed=[1] * 4 + [0] * 6).simulate({"mean": 1.5})
    show(lives, None, "confidence", 200, {"mean": 1.5})
    show(bp.DistributionFree.design(40, 100), None, "split", 300, stats.lognorm(1))


def freed() -> None:
    methods = [bp.Method("lr", free="shape", draws=200)]
    show(bp.Sample.design("gamma", 10), None, methods, 60, {"shape": 2, "scale": 1})


def groups() -> None:
    lots = bp.Binomial.from_groups([5] * 8, 50)
    show(lots, bp.Count(200), ["bayes", "plugin"], 150, {"p": 0.2, "rho": 0.05})


def _fleet(**model: str) -> bp.Recurrent:
    return bp.Recurrent(np.repeat(np.arange(10), 2), [0.5, 1] * 10, [1, 0] * 10, **model)


def spline() -> None:
    truth = {"rate": 8, "cv": 0.4, "beta1": -0.5, "beta2": -0.7, "beta3": -0.5, "beta4": 0}
    show(_fleet(rate="spline"), bp.Events(0.25), ["bayes", "plugin"], 60, truth)


def shapes() -> None:
    truth = {"rate": 8, "cv": 0.4, "beta": 1.3, "beta_spread": 0.4}
    methods = [bp.Method("bayes", draws=960)]
    show(_fleet(rate="power", shapes="partial"), bp.Events(0.25), methods, 40, truth)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for study in (series, small, freed, groups, spline, shapes):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            started = time.process_time()
            study()
            print(f"{study.__name__}: {time.process_time() - started:.0f} CPU s", flush=True)
