"""Units whose constant event rates differ, as Gamma(a, b), with hyperpriors. The data are simulated.

The rates are integrated out, which leaves a negative binomial count per unit and only two
parameters to sample. Given those, a unit's future count is negative binomial too.
"""

import numpy as np
import pymc as pm
from scipy import stats

import bayespred as bp

rng = np.random.default_rng(0)
exposure = rng.uniform(2, 10, 25)
events = rng.poisson(rng.gamma(2, 0.5, 25) * exposure)
unit, horizon = 0, 5


def future_cdf(y: np.ndarray, draws: dict) -> np.ndarray:
    a = draws["cv"] ** -2
    b = a / np.exp(draws["log_mean"]) + exposure[unit]
    return stats.nbinom.cdf(y, a + events[unit], b / (b + horizon))


def predict() -> bp.Predictive:
    with pm.Model():
        log_mean = pm.Flat("log_mean")
        # A flat prior on log a would be improper: the likelihood levels off as the rates become equal.
        cv = pm.Exponential("cv", 1)
        pm.NegativeBinomial(
            "events", mu=pm.math.exp(log_mean) * exposure, alpha=cv**-2, observed=events
        )
        idata = pm.sample(random_seed=0, chains=4, cores=1, target_accept=0.9, progressbar=False)
    return bp.from_cdf(
        idata, future_cdf, discrete=True, description="the first unit's further events"
    )


if __name__ == "__main__":
    print(predict())
