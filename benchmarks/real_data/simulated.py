"""On simulated data: how often the warning fires, and what drift costs where the model is true."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import bayespred as bp
from bayespred.errors import collecting_warnings
from bayespred.methods.model_check import ModelCheck
from bayespred.numerics import Array, quiet
from bayespred.problems.base import Problem
from bayespred.targets import Target

Rng = np.random.Generator
Maker = Callable[[Rng], Problem]


def censored(lives: Array, ends: Array | float, dist: str = "weibull", **more: Array) -> Problem:
    return bp.Sample(np.minimum(lives, ends), dist, failed=lives <= ends, **more)


def late_entry(rng: Rng) -> Problem:
    entry = rng.uniform(0, 1, 500)
    return censored(np.sqrt(entry**2 + rng.exponential(size=500)), entry + 0.3, entry=entry)


def right_truncated(rng: Rng) -> Problem:
    lives, ends = rng.weibull(2, 300), rng.uniform(0.5, 2, 300)
    return bp.Sample(lives[lives < ends], "weibull", truncated_at=ends[lives < ends])


def inspected(rng: Rng) -> Problem:
    lower = np.minimum(np.floor(8 * rng.weibull(1.5, 500)), 10)
    return bp.Sample.from_intervals(lower, np.where(lower < 10, lower + 1, np.inf), "weibull")


def inspected_once(rng: Rng) -> Problem:
    age = rng.integers(1, 11, 500) / 8
    found = rng.weibull(2, 500) < age
    return bp.Sample.from_intervals(age * ~found, np.where(found, age, np.inf), "weibull")


def nevada(rng: Rng) -> Problem:
    chart = np.full((12, 12), np.nan)
    for lot in range(12):
        months = np.floor(60 * rng.weibull(1.5, 1000)).astype(int)
        chart[lot, : 12 - lot] = np.bincount(months, minlength=12)[: 12 - lot]
    return bp.Sample.from_nevada([1000] * 12, chart, "weibull")


def regression(rng: Rng) -> Problem:
    x = rng.normal(size=200)
    lives = np.exp(x) * rng.weibull(2, 200)
    frame = pd.DataFrame({"x": x, "t": np.minimum(lives, 1.5), "failed": lives <= 1.5})
    return bp.Regression("t ~ x", frame, "weibull", failed="failed")


def repairs(rng: Rng, units: int, shape: float, rate: str, step: float = 0.0) -> Problem:
    ends = rng.integers(10, 21, units)
    unit = np.repeat(np.arange(units), rng.poisson(rng.gamma(2, 2, units) * (ends / 15) ** shape))
    ages = ends[unit] * rng.random(unit.size) ** (1 / shape)
    ages = np.ceil(ages / step) * step if step else ages
    event = np.r_[np.ones(unit.size), np.zeros(units)]
    return bp.Recurrent(np.r_[unit, np.arange(units)], np.r_[ages, ends], event, rate=rate)


def warranty(rng: Rng) -> Problem:
    sold = rng.uniform(0, 400, 1000)
    unit = np.repeat(np.arange(1000), rng.poisson(rng.gamma(1, 0.5, 1000)))
    time = sold[unit] + 365 * rng.random(unit.size) ** (1 / 0.7)
    claims = {"unit": unit[time < 450], "time": time[time < 450]}
    return bp.Warranty(sold, claims, now=450, length=365, rate="power")


def limited(rng: Rng, shape: float, end: float, dist: str = "weibull") -> Problem:
    """2% of 3,000 can fail, and by `end` 99% of those or more have."""
    return censored(np.where(rng.random(3000) < 0.02, rng.weibull(shape, 3000), np.inf), end, dist)


TRUE_MODELS: dict[str, Maker] = {
    "Weibull, 15 complete": lambda r: censored(r.weibull(2, 15), np.inf),
    "Weibull, 300 complete": lambda r: censored(r.weibull(2, 300), np.inf),
    "Weibull, 2% of 3,000 failed": lambda r: censored(r.weibull(1.5, 3000), 0.074),
    "Weibull of shape 0.5, 1% of 3,000 failed": lambda r: censored(r.weibull(0.5, 3000), 1e-4),
    "Weibull, stopped at the 12th failure": lambda r: censored(
        lives := r.weibull(2, 100), np.sort(lives)[11]
    ),
    "lognormal, randomly censored": lambda r: censored(
        r.lognormal(size=200), r.uniform(0, 3, 200), "lognormal"
    ),
    "exponential, 30 complete": lambda r: censored(r.exponential(size=30), np.inf, "exponential"),
    "normal, 50 complete": lambda r: bp.Sample(r.normal(size=50), "normal"),
    "gamma, 50 complete": lambda r: bp.Sample(r.gamma(3, size=50), "gamma"),
    "uniform, 30 complete": lambda r: bp.Sample(r.random(30), "uniform"),
    "late entry": late_entry,
    "right truncation": right_truncated,
    "2,000 rounded up to 12 ages": lambda r: censored(np.ceil(10 * r.weibull(1.5, 2000)), 12),
    "2,000 rounded to the nearest": lambda r: censored(
        np.rint(10 * r.weibull(4, 2000)).clip(1), 14
    ),
    "inspected 10 times": inspected,
    "inspected once": inspected_once,
    "Nevada chart": nevada,
    "regression": regression,
    "repairs, constant rate": partial(repairs, units=30, shape=1, rate="constant"),
    "repairs, power rate": partial(repairs, units=30, shape=2, rate="power"),
    "repairs, rounded up": partial(repairs, units=300, shape=1, rate="constant", step=1),
    "warranty": warranty,
}
WRONG_MODELS: dict[str, Maker] = {
    "2% of 3,000 can fail, shape 0.5": partial(limited, shape=0.5, end=100),
    "2% of 3,000 can fail, shape 1": partial(limited, shape=1, end=10),
    "2% of 3,000 can fail, shape 1, stopped at the 99th percentile": partial(
        limited, shape=1, end=4.6
    ),
    "2% of 3,000 can fail, shape 2": partial(limited, shape=2, end=3),
    "2% of 3,000 can fail, shape 1, fitted as lognormal": partial(
        limited, shape=1, end=10, dist="lognormal"
    ),
    "300 lognormal lives, fitted as Weibull": lambda r: censored(r.lognormal(size=300), np.inf),
    "repairs of shape 1.5, fitted as constant": partial(
        repairs, units=30, shape=1.5, rate="constant"
    ),
}


@quiet
def warned(problem: Problem, reach: float = 10) -> bool:
    """Whether a forecast to `reach` times the oldest age draws either warning."""
    check = ModelCheck(problem)
    with collecting_warnings() as warnings:
        check.warn(bp.Failures((reach - 1) * abs(check.history.span[1])))
    return bool(warnings)


def warning_rate(make: Maker, reps: int, reach: float = 10) -> float:
    return float(
        np.mean([warned(make(np.random.default_rng(seed)), reach) for seed in range(reps)])
    )


def price(reps: int) -> pd.DataFrame:
    """Coverage and median width of 90% intervals without drift and with it."""
    weibull, rng = {"shape": 2, "scale": 1000}, np.random.default_rng(0)
    small, large = (bp.Sample.design("weibull", n, censor_at=325) for n in (150, 5000))
    designs: dict[str, tuple[Problem, Target, dict[str, float]]] = {
        "15 failures, to 1.5 times the age": (small, bp.Failures(162), weibull),
        "500 failures, to 1.1 times the age": (large, bp.Failures(32), weibull),
        "500 failures, to twice the age": (large, bp.Failures(325), weibull),
        "120 repairs, a third as long again": (
            repairs(rng, 30, 1, "constant"), bp.Events(5), {"rate": 4 / 15, "cv": 0.7}
        ),
    }  # fmt: skip
    methods = {"model": "bayes", "drift": bp.Method("bayes", drift=True)}
    rows = {
        name: bp.coverage(problem, target, methods, level=0.9, reps=reps, truth=truth)
        for name, (problem, target, truth) in designs.items()
    }
    return pd.concat(rows)[["coverage", "se", "width"]]
