"""Lognormal lives in lots: the life of a unit from a new lot. The data are simulated."""

import numpy as np
import pymc as pm

import bayespred as bp

rng = np.random.default_rng(0)
labels = list("ABCDEFGHIJKL")
lot = np.repeat(np.arange(len(labels)), 4)
lives = np.exp(4.5 + rng.normal(0, 0.3, len(labels))[lot] + rng.normal(0, 0.5, lot.size))
hours = np.minimum(lives, 150)
data = bp.Sample(hours, "lognormal", failed=lives < 150, lot=np.array(labels)[lot])


def predict() -> bp.Predictive:
    with pm.Model(coords={"lot": labels}):
        mu, sigma = pm.Normal("mu", 4, 1), pm.LogNormal("sigma", -0.5, 0.5)
        # Non-centred: with few units in a lot, the effects themselves would form a funnel.
        effect = pm.HalfNormal("lot_sd", 0.5) * pm.Normal("lot_z", dims="lot")
        life = pm.Normal.dist(mu + effect[lot], sigma)
        pm.Censored("log_hours", life, lower=None, upper=np.log(150), observed=np.log(hours))
        idata = pm.sample(random_seed=0, chains=4, cores=1, target_accept=0.95, progressbar=False)
    return bp.from_draws(data, idata).predict(bp.Next())


if __name__ == "__main__":
    print(predict())
