"""`Correlated` against the size of its data, against NUTS, and on held-out sites.

The last two need the path of meuse.csv (columns x, y, zinc, dist; from R's package sp).
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.spatial.distance import cdist, pdist

import bayespred as bp
from benchmarks.evidence.page import markdown_table
from benchmarks.timing import report

LEVEL, FORMULA, SITES = 0.9, "log(zinc) ~ sqrt(dist)", bp.covariance.Spatial(["x", "y"])


def cpu_seconds(job: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        job()
        times.append(time.process_time() - started)
    return min(times)


def linear_cost() -> None:
    def answer(data: pd.DataFrame, covariance: bp.covariance.Groups | bp.covariance.ARMA) -> None:
        bp.Correlated("y ~ 1", data, covariance).fit().predict().interval()

    rng = np.random.default_rng(0)
    for name, covariance, truth in (
        ("groups of 5", bp.covariance.Groups("group"), {"group_sd": 1}),
        ("ARMA(1, 1), 2% missing", bp.covariance.ARMA(1, 1), {"phi1": 0.6, "theta1": 0.3}),
    ):
        times = []
        for rows in (10_000, 100_000):
            data = pd.DataFrame({"y": rng.normal(size=rows), "group": np.arange(rows) // 5})
            design = bp.Correlated("y ~ 1", data, covariance)
            data["y"] = design.simulate({"Intercept": 0, "sigma": 1} | truth).response
            if covariance.keeps_gaps:
                data.loc[rng.random(rows) < 0.02, "y"] = np.nan
            times.append(cpu_seconds(partial(answer, data, covariance), 2))
        report(f"{name}: 100,000 rows ({times[1]:.2f} s) / 10,000", times[1] / times[0], at_most=15)


def by_nuts(meuse: pd.DataFrame, new: pd.DataFrame) -> np.ndarray:
    """The limits under the prior "uniform", which plain PyMC can state. The run is a short one."""
    import pymc as pm

    sites, logs = meuse[["x", "y"]].to_numpy(float), np.log(meuse["zinc"].to_numpy())
    apart, reach = cdist(sites, sites), cdist(new[["x", "y"]], sites)
    design, rows = (np.c_[np.ones(len(t)), np.sqrt(t["dist"])] for t in (meuse, new))
    with pm.Model():
        beta, log_sigma = pm.Flat("beta", shape=2, initval=[7, -2.5]), pm.Flat("log_sigma")
        log_range = pm.Logistic("log_range", np.log(np.median(pdist(sites)) / 2), 1)
        log_ratio = pm.Logistic("log_ratio", 0, 1)
        shape = pm.math.exp(-apart / pm.math.exp(log_range)) + pm.math.exp(log_ratio) * np.eye(
            len(sites)
        )
        pm.MvNormal("y", design @ beta, cov=pm.math.exp(2 * log_sigma) * shape, observed=logs)
        trace = pm.sample(500, tune=300, chains=2, cores=1, random_seed=0, progressbar=False)
    draws = [
        np.concatenate(trace.posterior[name].values)
        for name in ("beta", "log_sigma", "log_range", "log_ratio")
    ]
    rng, values = np.random.default_rng(0), []
    for b, sigma, length, ratio in zip(draws[0], *np.exp(draws[1:]), strict=True):
        root = linalg.cholesky(np.exp(-apart / length) + ratio * np.eye(len(sites)), lower=True)
        cross = linalg.solve_triangular(root, np.exp(-reach.T / length), lower=True)
        mean = rows @ b + linalg.solve_triangular(root, logs - design @ b, lower=True) @ cross
        values.append(rng.normal(mean, sigma * np.sqrt(1 + ratio - (cross**2).sum(axis=0))))
    return np.quantile(values, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)


def against_nuts(meuse: pd.DataFrame) -> None:
    rng, found = np.random.default_rng(0), {}
    new = meuse.sample(1000, replace=True, random_state=0).reset_index(drop=True)
    new[["x", "y"]] = new[["x", "y"]] + rng.normal(0, 80, (1000, 2))

    def ours(prior: str) -> None:
        fit = bp.Correlated(FORMULA, meuse, SITES).fit(prior=prior)
        found[prior] = np.array(fit.predict(bp.Next(at=new)).interval(LEVEL))

    slow = cpu_seconds(lambda: found.update(nuts=by_nuts(meuse, new)))
    for prior in ("uniform", "reference"):
        quick = cpu_seconds(partial(ours, prior), 3)
        report(
            f"NUTS ({slow:.0f} s) / bayes, prior {prior} ({quick:.2f} s)", slow / quick, at_least=20
        )
    gaps = (found["nuts"] - found["uniform"]) / np.diff(found["uniform"], axis=0)
    report("mean gap between their limits, over the width", np.abs(gaps.mean(axis=1)).max())


def cross_validation(meuse: pd.DataFrame, shuffles: int = 8) -> None:
    """Each fifth of the sites predicts the other four. Errors are between shuffles."""
    ways = {"bayes": {}, "calibration": {"draws": 400}, "plugin": {}}
    methods = [bp.Method(name, **options) for name, options in ways.items()]
    methods.append(bp.Method("plugin", estimator="reml"))
    records = []
    for shuffle in range(shuffles):
        fifths = np.random.default_rng(shuffle).permutation(len(meuse)) % 5
        for fifth in range(5):
            problem, held = (
                bp.Correlated(FORMULA, meuse[fifths == fifth], SITES),
                meuse[fifths != fifth],
            )
            y = np.log(held["zinc"].to_numpy())
            for method in methods:
                lower, upper = method.fit(problem, 0).predict(bp.Next(at=held)).interval(LEVEL)
                miss, width = np.maximum(lower - y, 0) + np.maximum(y - upper, 0), upper - lower
                score = width + 2 / (1 - LEVEL) * miss
                records.append(
                    (method.label, shuffle, (miss == 0).mean(), width.mean(), score.mean())
                )
    names = ["method", "shuffle", "coverage", "mean width", "interval score"]
    means = (
        pd.DataFrame(records, columns=names)
        .groupby(names[:2], sort=False)
        .mean()
        .groupby("method", sort=False)
    )
    print(markdown_table(means.mean().assign(se=means["coverage"].sem()).reset_index()))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.correlated", description=__doc__)
    parser.add_argument("part", nargs="?", default="rows", choices=["rows", "nuts", "held-out"])
    parser.add_argument("meuse", nargs="?")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bp.BayespredWarning)
    if arguments.part == "rows":
        linear_cost()
    elif arguments.meuse is None:
        parser.error("give the path of meuse.csv")
    else:
        (against_nuts if arguments.part == "nuts" else cross_validation)(
            pd.read_csv(arguments.meuse)
        )


if __name__ == "__main__":
    main()
