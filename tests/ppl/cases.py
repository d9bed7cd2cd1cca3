"""Simulated problems of every kind, each with a prior, for the tests of `to_pymc`."""

import numpy as np
import pandas as pd
from scipy import stats

import bayespred as bp
from bayespred.priors import between
from tests import samples

PROPER = {"shape": between(1, 4), "scale": between(50, 300)}


def lives(size=40, seed=0):
    return 100 * np.random.default_rng(seed).weibull(2, size)


def stopped(dist="weibull", at=110.0, **options):
    return bp.Sample(np.minimum(lives(), at), dist, failed=lives() < at, **options)


def inspected():
    return bp.Sample.from_intervals(
        [0, 40, 80, 120], [40, 80, 120, np.inf], "weibull", count=[4, 9, 8, 6]
    )


def inspected_once():
    ages = np.linspace(10, 200, 120)
    failed = lives(120) < ages
    return bp.Sample.from_intervals(
        np.where(failed, 0, ages), np.where(failed, ages, np.inf), "lognormal"
    )


def regression(**options):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"unit": rng.normal(50, 5, 40), "load": rng.choice(["a", "b"], 40)})
    life = lives() * np.exp(0.05 * (frame["unit"] - 50))
    frame = frame.assign(life=np.minimum(life, 130), failed=life < 130)
    return bp.Regression("life ~ unit + load", frame, "weibull", failed="failed", **options)


def limited():
    ages = np.sort(lives(20)) / 4
    return bp.Sample(
        [*ages, 90], bp.Limited("weibull"), failed=[1] * 20 + [0], count=[1] * 20 + [300]
    )


def lots():
    lot = np.repeat(list("abcdef"), 10)
    life = lives(60) * np.repeat(np.exp(np.random.default_rng(2).normal(0, 0.4, 6)), 10)
    return bp.Sample(np.minimum(life, 150), "weibull", failed=life < 150, lot=lot)


def competing():
    wear, shock = lives(), 150 * np.random.default_rng(3).exponential(size=40)
    life, mode = np.minimum(wear, shock), np.where(wear < shock, "wear", "shock")
    return bp.Sample(life, bp.Competing({"wear": "weibull", "shock": "exponential"}), mode=mode)


def events(covariates=False, **options):
    rng, rows = np.random.default_rng(4), []
    for unit, end in enumerate(rng.uniform(60, 100, 8)):
        ages = end * rng.random(rng.poisson(6 * rng.gamma(3, 1 / 3))) ** 0.7
        rows += [(f"u{unit}", age, 1, unit % 3) for age in ages] + [(f"u{unit}", end, 0, unit % 3)]
    frame = pd.DataFrame(rows, columns=["unit", "time", "event", "load"])
    extra = {"covariates": frame[["load"]]} if covariates else {}
    return bp.Recurrent(frame["unit"], frame["time"], frame["event"], **options, **extra)


def series(order):
    noise = np.random.default_rng(5).normal(size=60)
    return bp.Autoregression(10 + np.convolve(noise, [1, 0.6, 0.3], "valid"), order)


CASES = {
    "fleet": lambda: (samples.fleet(), None),
    "proper": lambda: (stopped(), PROPER),
    "percentile": lambda: (stopped(), {"B10": between(20, 60), "shape": stats.uniform(1, 3)}),
    "two percentiles": lambda: (stopped(), {"B10": between(20, 50), "B50": between(60, 120)}),
    "known shape": lambda: (stopped(), {"shape": 2}),
    "mixed": lambda: (samples.mixed("logistic"), None),
    "inspected": lambda: (inspected(), None),
    "inspected once": lambda: (inspected_once(), None),
    "late entry": lambda: (stopped(entry=np.minimum(lives() / 2, 30) * (np.arange(40) % 2)), None),
    "truncated": lambda: (
        bp.Sample(lives(), "lognormal", truncated_at=np.where(np.arange(40) % 2, 260, np.inf)),
        None,
    ),
    **{
        dist: lambda dist=dist: (stopped(dist), None)
        for dist in ("exponential", "gamma", "invgauss", "gengamma", "exponential2", "uniform")
    },
    "regression": lambda: (regression(), {"unit": stats.norm(0, 0.1)}),
    "spread": lambda: (regression(sigma="~ unit"), None),
    "limited": lambda: (limited(), None),
    "mixture": lambda: (
        bp.Sample([*lives(25) / 10, *(100 + lives(25, 1))], bp.Mixture("weibull", "lognormal")),
        None,
    ),
    "competing": lambda: (competing(), None),
    "threshold": lambda: (bp.Sample(np.round(100 + lives()), bp.Threshold("weibull")), None),
    "censored threshold": lambda: (
        bp.Sample(
            np.round(100 + np.minimum(lives(), 80)), bp.Threshold("weibull"), failed=lives() < 80
        ),
        {"shape": between(1, 3)},
    ),
    "gev": lambda: (bp.Sample(lives(), "gev"), None),
    "genpareto": lambda: (bp.Sample(lives() ** 2, "genpareto"), None),
    "binomial": lambda: (bp.Binomial(0, 1000), None),
    "successes": lambda: (bp.Binomial(18, 20), between(0.5, 0.95)),
    "groups": lambda: (bp.Binomial.from_groups([1, 0, 7, 2, 4, 9], 50), None),
    "spline": lambda: (events(rate="spline", order=3), None),
    "poisson": lambda: (bp.Poisson(1, 2.5), None),
    "ar1": lambda: (series(1), None),
    "ar3": lambda: (series(3), {"sigma": between(0.5, 2)}),
    "frailty": lambda: (events(covariates=True, rate="power"), None),
    "gamma rates": lambda: (events(), {"a": between(1, 9), "b": between(5, 200)}),
    "pooled": lambda: (events(rate="loglinear", pooling="pooled"), None),
    "polynomial": lambda: (events(rate="polynomial", order=2), "uniform_shrinkage"),
    "separate": lambda: (events(rate="exp", pooling="separate"), None),
}
