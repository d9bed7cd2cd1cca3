"""Right-censored Weibull lives under the modified Jeffreys prior, 1/σ. The data are simulated."""

import numpy as np
import pymc as pm

import bayespred as bp

lives = 100 * np.random.default_rng(0).weibull(2, 40)
hours, failed = np.minimum(lives, 60), lives <= 60


def predict() -> bp.Predictive:
    # Under heavy censoring μ and σ lie along a curved ridge, where NUTS diverges. The standardized
    # position of the failures does not, so sample that and derive μ.
    centre = np.log(hours[failed]).mean()
    with pm.Model():
        position, log_sigma = pm.Flat("position"), pm.Flat("log_sigma")
        sigma = pm.Deterministic("sigma", pm.math.exp(log_sigma))
        mu = pm.Deterministic("mu", centre - sigma * position)
        # 1/σ in (μ, σ) is flat in (μ, log σ), and |dμ/d position| = σ.
        pm.Potential("prior", pm.math.log(sigma))
        z = (np.log(hours) - mu) / sigma
        pm.Potential("likelihood", (failed * (z - log_sigma) - pm.math.exp(z)).sum())
        idata = pm.sample(random_seed=0, chains=4, cores=1, progressbar=False)
    return bp.from_draws(bp.Sample(hours, "weibull", failed=failed), idata).predict(bp.Next())


if __name__ == "__main__":
    print(predict())
