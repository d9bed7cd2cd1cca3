"""bayespred side by side with the peers that are installed: SciPy, PyMC, SurPyval, lifelines, R.

Every job's answer is checked against the peer's before its time is reported.
"""

from __future__ import annotations

import importlib.util
import itertools
import logging
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayespred as bp
from benchmarks.timing import ratio, report, seconds

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
LEVEL, STOP, RESAMPLES = 0.9, 80, 10_000

if (DATA / "ball_bearings.csv").exists():
    LIVES = pd.read_csv(DATA / "ball_bearings.csv")["megacycles"].to_numpy()
    FLEET_FILE = DATA / "bearing_cage.csv"
else:
    print("The public data are absent, so simulated data of the same kind stand in for them.")
    LIVES = 76 * np.random.default_rng(0).weibull(2.5, 23)
    FLEET_FILE = ROOT / "examples" / "simulated_fleet.csv"
TIMES, FAILED, FLEET = np.minimum(LIVES, STOP), LIVES <= STOP, pd.read_csv(FLEET_FILE)


def bearings() -> bp.Sample:
    """Made anew in every timed call, so that nothing cached is timed."""
    return bp.Sample(TIMES, "weibull", failed=FAILED)


def bayes(prior: str | None = None) -> bp.Interval:
    return bearings().fit(prior=prior).predict().interval(LEVEL)


def calibrated() -> bp.Interval:
    return bearings().fit("calibration", draws=RESAMPLES).predict().interval(LEVEL)


def fleet_count() -> bp.Interval:
    fleet = bp.Sample(FLEET["hours"], "weibull", failed=FLEET["status"], count=FLEET["count"])
    return fleet.fit().predict(bp.Failures(300)).interval(LEVEL)


def scipy_fit() -> tuple[float, ...]:
    return stats.weibull_min.fit(stats.CensoredData.right_censored(TIMES, ~FAILED), floc=0)


def agree(ours: object, theirs: object, tolerance: float) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, err_msg="the answers disagree")


def against_scipy() -> None:
    agree(bearings().mle().params["shape"], scipy_fit()[0], 1e-3)
    one_fit = seconds(scipy_fit, 20)
    report("SciPy's censored Weibull fit, ms", 1e3 * one_fit)
    for name, job, most in (
        ("Bayes interval", bayes, 0.3),
        ("calibrated interval", calibrated, 0.75),
        ("fleet count", fleet_count, 1),
    ):
        taken = seconds(job, 30)
        report(f"{name}, ms", 1e3 * taken)
        report(f"{name} / SciPy's fit", taken / one_fit, at_most=most)


def against_surpyval() -> None:
    import surpyval

    def theirs() -> np.ndarray:
        return surpyval.Weibull.fit_bayes(TIMES, c=(~FAILED).astype(int)).qf([0.05, 0.95])

    # SurPyval's default is flat in the logs of scale and shape, which is the modified Jeffreys prior.
    agree(bayes("modified_jeffreys"), theirs(), 1e-3)
    report(
        "SurPyval's fit_bayes + qf / Bayes interval",
        seconds(theirs, 3) / seconds(bayes, 30),
        at_least=500,
    )


def against_lifelines() -> None:
    from lifelines import WeibullFitter

    def theirs() -> float:
        return WeibullFitter().fit(TIMES, FAILED).rho_

    agree(bearings().mle().params["shape"], theirs(), 1e-3)
    report("lifelines' ML fit / ML fit", seconds(theirs) / seconds(lambda: bearings().mle(), 30))


def plain_pymc(times: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Build and sample the model as a PyMC user would: four chains of the default length."""
    import pymc as pm

    with pm.Model():
        mu, log_sigma = pm.Flat("mu", initval=np.log(times).mean()), pm.Flat("log_sigma")
        z = (np.log(times) - mu) / pm.math.exp(log_sigma)
        pm.Potential("likelihood", (failed * (z - log_sigma) - pm.math.exp(z)).sum())
        draws = pm.sample(chains=4, cores=1, random_seed=0, progressbar=False).posterior
    lives = {"mu": np.ravel(draws["mu"]), "sigma": np.exp(np.ravel(draws["log_sigma"]))}
    return np.array(bp.from_draws(bearings(), lives).predict().interval(LEVEL))


def against_pymc() -> None:
    logging.getLogger("pymc").disabled = True
    logging.disable(logging.INFO)
    agree(bayes("modified_jeffreys"), plain_pymc(TIMES, FAILED), 0.03)
    warm = seconds(lambda: plain_pymc(TIMES, FAILED), 3)
    report("warm 4-chain NUTS / Bayes interval", warm / seconds(bayes, 30), at_least=200)

    seeds = itertools.count()

    def new_data() -> tuple[np.ndarray, np.ndarray]:
        lives = 76 * np.random.default_rng(next(seeds)).weibull(2.5, 30)
        return np.minimum(lives, STOP), lives <= STOP

    def ours() -> bp.Interval:
        times, failed = new_data()
        return (
            bp.Sample(times, "weibull", failed=failed).fit(backend="pymc").predict().interval(LEVEL)
        )

    agree(bearings().fit(backend="pymc").predict().interval(LEVEL), bayes(), 0.03)
    report(
        "a new PyMC model / backend='pymc' on a second data set",
        ratio(lambda: plain_pymc(*new_data()), ours, 9),
        at_least=2,
    )


_SURVREG = """
library(survival); set.seed(1)
lives <- c({lives}); stop <- {stop}
refit <- function(x) {{ f <- survreg(Surv(pmin(x, stop), x <= stop) ~ 1); c(coef(f), f$scale) }}
hat <- refit(lives)
took <- system.time({{
  star <- replicate({resamples}, refit(rweibull(length(lives), 1 / hat[2], exp(hat[1]))))
  mu <- hat[1] + hat[2] * (hat[1] - star[1, ]) / star[2, ]; sigma <- hat[2]^2 / star[2, ]
  limit <- function(p) uniroot(function(y) mean(pweibull(y, 1 / sigma, exp(mu))) - p, c(1e-3, 1e4))$root
  limits <- c(limit(0.05), limit(0.95))
}})[["elapsed"]]
cat(took, limits)
"""


def against_r() -> None:
    script = _SURVREG.format(lives=", ".join(map(str, LIVES)), stop=STOP, resamples=RESAMPLES)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "refits.R").write_text(script)
        printed = subprocess.run(
            ["Rscript", "refits.R"], cwd=folder, capture_output=True, text=True, check=True
        ).stdout
    took, *limits = map(float, printed.split())
    agree(calibrated(), limits, 0.02)
    report(
        "a loop of R's survreg / 10,000 refits and the calibrated interval",
        took / seconds(calibrated, 30),
        at_least=400,
    )


def whole_process() -> None:
    def process(*arguments: object) -> Callable[[], object]:
        command = [sys.executable, *map(str, arguments)]
        return partial(subprocess.run, command, cwd=ROOT, check=True, capture_output=True)

    ours = process("-m", "bayespred", "predict", FLEET_FILE, "--within", 300)
    imports = process("-c", "import pandas, scipy.stats")
    report(
        "bayespred predict / importing pandas and scipy.stats", ratio(ours, imports), at_most=1.5
    )


def main() -> None:
    warnings.simplefilter("ignore")
    against_scipy()
    whole_process()
    for peer, installed, run in (
        ("SurPyval", importlib.util.find_spec("surpyval"), against_surpyval),
        ("lifelines", importlib.util.find_spec("lifelines"), against_lifelines),
        ("R", shutil.which("Rscript"), against_r),
    ):
        run() if installed else print(f"{peer} is not installed.")
    against_pymc()


if __name__ == "__main__":
    main()
