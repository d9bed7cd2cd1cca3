"""One small simulated problem of each kind, with its usual target."""

from __future__ import annotations

import numpy as np
import pandas as pd

import bayespred as bp


def catalogue() -> dict[str, tuple[bp.Problem, bp.Target]]:
    rng = np.random.default_rng(0)
    lives = 100 * rng.weibull(2, 40)
    censored = bp.Sample(np.minimum(lives, 90), "weibull", failed=lives <= 90)
    loads = np.repeat([1.0, 2, 3, 4], 10)
    tests = pd.DataFrame({"load": loads, "life": lives / loads, "failed": np.arange(40) % 5 > 0})
    at = bp.Next(at={"load": 2.5})
    counts = rng.poisson(rng.gamma(2, 2, 20))
    sold = pd.Series(rng.uniform(0, 200, 300))
    owner = rng.choice(300, 240, p=rng.dirichlet(np.ones(300)))
    claims = pd.DataFrame(
        {"unit": owner, "time": sold[owner].to_numpy() + rng.uniform(0, 365, 240)}
    )
    warranty = bp.Warranty(sold, claims[claims["time"] <= 250], now=250, length=365, rate="power")
    return {
        "Sample, location-scale, complete or Type II": (bp.Sample(lives, "weibull"), bp.Next()),
        "Sample, location-scale, other censoring": (censored, bp.Next()),
        "Sample, future failures": (censored, bp.Failures(20)),
        "Sample, gamma": (bp.Sample(lives, "gamma"), bp.Next()),
        "Sample, invgauss": (bp.Sample(lives, "invgauss"), bp.Next()),
        "Sample, gengamma": (bp.Sample(lives, "gengamma"), bp.Next()),
        "Sample, exponential2, complete": (bp.Sample(lives, "exponential2"), bp.Next()),
        "Sample, uniform, complete": (bp.Sample(lives, "uniform"), bp.Next()),
        "Regression, complete": (bp.Regression("life ~ log(load)", tests, "lognormal"), at),
        "Regression, censored": (
            bp.Regression("life ~ log(load)", tests, "weibull", failed="failed"),
            at,
        ),
        "Binomial": (bp.Binomial(20, 1000), bp.Count(50)),
        "Poisson": (bp.Poisson(24, 50), bp.Count(4)),
        "Recurrent, gamma frailty": (bp.Recurrent.from_counts(counts, 5), bp.Events(2)),
        "Recurrent, pooled": (bp.Recurrent.from_counts(counts, 5, pooling="pooled"), bp.Events(2)),
        "Warranty": (warranty, bp.Events()),
        "Autoregression": (bp.Autoregression(lives), bp.Ahead(2)),
        "Correlated": (
            bp.Correlated("log(life) ~ 1", tests, bp.covariance.Groups("load")),
            bp.Next(),
        ),
        "DistributionFree": (bp.DistributionFree(lives), bp.Next()),
        "DistributionFree, regions": (bp.DistributionFree(rng.normal(size=(80, 2))), bp.Next()),
    }
