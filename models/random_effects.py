"""One-way random effects: a new measurement from a new batch. The data are simulated.

The batch means are integrated out, so there is no funnel for NUTS to fall into. The prior is
1/σ within batches and flat on the spread between them: 1/τ would give an improper posterior.
"""

import numpy as np
import pymc as pm
from scipy import special

import bayespred as bp

rng = np.random.default_rng(0)
batches, each = 8, 5
values = 50 + rng.normal(0, 2, (batches, 1)) + rng.normal(0, 1, (batches, each))


def new_value_cdf(y: np.ndarray, draws: dict) -> np.ndarray:
    return special.ndtr((y - draws["mean"]) / np.hypot(draws["tau"], np.exp(draws["log_sigma"])))


def predict() -> bp.Predictive:
    with pm.Model():
        mean, tau = pm.Flat("mean", initval=values.mean()), pm.HalfFlat("tau")
        variance = pm.math.exp(2 * pm.Flat("log_sigma"))
        pm.Normal(
            "batch_means",
            mean,
            pm.math.sqrt(tau**2 + variance / each),
            observed=values.mean(axis=1),
        )
        squares = each * values.var(axis=1).sum()
        pm.Gamma("squares_within", batches * (each - 1) / 2, 0.5 / variance, observed=squares)
        idata = pm.sample(random_seed=0, chains=4, cores=1, target_accept=0.9, progressbar=False)
    return bp.from_cdf(idata, new_value_cdf, description="a measurement from a new batch")


if __name__ == "__main__":
    print(predict())
