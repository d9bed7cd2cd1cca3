"""A limited failure population: only a share of the units can fail. The data are simulated."""

import numpy as np
import pymc as pm

import bayespred as bp

rng = np.random.default_rng(0)
units, age = 1000, 100.0
lives = 30 * rng.weibull(1.5, rng.binomial(units, 0.05))
failures = lives[lives < age]
running = units - failures.size
data = bp.Sample(
    [*failures, age],
    bp.Limited("weibull"),
    failed=[1] * failures.size + [0],
    count=[1] * failures.size + [running],
)


def predict() -> bp.Predictive:
    with pm.Model():
        share = pm.Beta("share", 1, 9)
        shape, scale = pm.LogNormal("shape", 0, 0.5), pm.LogNormal("scale", np.log(30), 0.5)
        pm.Weibull("failures", shape, scale, observed=failures)
        # A failed unit was one of the share. A running one is sound, or has yet to fail.
        failed_by_now = share * (1 - pm.math.exp(-((age / scale) ** shape)))
        pm.Potential(
            "rest", failures.size * pm.math.log(share) + running * pm.math.log(1 - failed_by_now)
        )
        idata = pm.sample(random_seed=0, chains=4, cores=1, target_accept=0.9, progressbar=False)
    return bp.from_draws(data, idata).predict(bp.Failures(50, at_risk={0: 2000}))


if __name__ == "__main__":
    print(predict())
