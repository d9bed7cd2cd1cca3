"""Calibration refits on cohort statistics, against refitting every car with SciPy."""

from __future__ import annotations

from functools import partial
from itertools import count

import numpy as np
from scipy import optimize, special

import bayespred as bp
from benchmarks.evidence import fleets
from benchmarks.timing import once, peak_megabytes, report, seconds

DAY, ORDER, REFITS = 300, 4, 1000


def per_unit_fit(fleet: bp.Warranty, start: dict[str, float]) -> float:
    """The maximum of Fredette's eq. 5.4, vectorized over the cars, from a bootstrap's warm start."""
    sold, claims, counts = fleet.sold.to_numpy(), fleet.claims, fleet.counts.to_numpy()
    ages = claims["time"].to_numpy() - sold[claims["unit"]]
    early = claims["count"].to_numpy()[ages <= 0]
    grid = np.expm1(np.linspace(0, np.log1p(fleets.LENGTH), 600))
    orders = np.arange(1, ORDER + 1)[:, None]
    on_grid, at_claims = (
        special.factorial(orders) * special.eval_laguerre(orders, np.log1p(t))
        for t in (grid, ages[ages > 0])
    )

    def loss(theta: np.ndarray) -> float:
        log_rate, log_presale, log_cv, beta = *theta[:3], theta[3:]
        rate = np.exp(beta @ on_grid)
        area = np.r_[0, np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(grid))]
        height, a = np.exp(log_rate) * fleets.LENGTH / area[-1], np.exp(-2 * log_cv)
        expected = np.exp(log_presale) + height * np.interp(DAY - sold, grid, area)
        cars = special.gammaln(a + counts) - special.gammaln(a) + a * np.log(a)
        cars -= (a + counts) * np.log(a + expected)
        timing = (np.log(height) + beta @ at_claims).sum()
        return -(cars.sum() + timing + (early * log_presale - special.gammaln(early + 1)).sum())

    logs = np.log([start[name] for name in ("rate", "presale", "cv")])
    with np.errstate(all="ignore"):
        return -optimize.minimize(loss, np.r_[logs, [start[f"beta{k}"] for k in orders[:, 0]]]).fun


def forecast(sold: object, claims: object, method: str, **options: object) -> bp.Interval:
    fleet = bp.Warranty(sold, claims, now=DAY, length=fleets.LENGTH)
    return fleet.fit(method, **options).predict().interval()


def main() -> None:
    fleet, seeds = fleets.design(DAY, order=ORDER).simulate(fleets.TRUTH), count()
    ours = seconds(lambda: fleet.fit("calibration", draws=REFITS, seed=next(seeds)), 3)
    samples, found = [fleet.simulate(seed=seed) for seed in range(5)], []
    theirs = np.mean(
        [once(lambda s=s: found.append(per_unit_fit(s, fleet.estimate()))) for s in samples]
    )
    gaps = np.abs(np.array(found) - [sample.mle().loglik for sample in samples])
    report("1,000 calibration refits, simulation included: seconds", ours)
    report(
        "  SciPy's per-unit refits take this many times as long",
        REFITS * theirs / ours,
        at_least=100,
    )
    report("  largest gap between the two maxima of the log-likelihood", gaps.max(), at_most=0.05)
    report(
        "15,775 cars, data to calibrated interval: seconds",
        seconds(partial(forecast, fleet.sold, fleet.claims, "calibration"), 2),
    )
    million = fleets.design(DAY, 1_000_000).simulate(fleets.TRUTH)
    for method in ("calibration", "bayes"):
        job = partial(forecast, million.sold, million.claims, method)
        report(f"A million cars, {method}: seconds", once(job))
        report("  peak megabytes", peak_megabytes(job), at_most=2000)


if __name__ == "__main__":
    main()
