"""Wearing units: unit i expects λᵢ (t/span)^β events by age t, with gamma λᵢ. The data are simulated."""

import numpy as np
import pymc as pm
from scipy import stats

import bayespred as bp

rng = np.random.default_rng(0)
watched = rng.uniform(4, 10, 30)
span = watched.max()
events = rng.poisson(rng.gamma(3, 2, 30) * (watched / span) ** 1.6)
owner = np.repeat(np.arange(30), events)
ages = watched[owner] * rng.random(owner.size) ** (1 / 1.6)
unit, horizon = 0, 3


def future_cdf(y: np.ndarray, draws: dict) -> np.ndarray:
    a = draws["cv"] ** -2
    past, whole = (
        (age / span) ** draws["beta"] for age in (watched[unit], watched[unit] + horizon)
    )
    b = a / np.exp(draws["log_mean"])
    return stats.nbinom.cdf(y, a + events[unit], (b + past) / (b + whole))


def predict() -> bp.Predictive:
    with pm.Model():
        log_mean, cv, beta = (
            pm.Flat("log_mean"),
            pm.Exponential("cv", 1),
            pm.LogNormal("beta", 0, 1),
        )
        expected = pm.math.exp(log_mean) * (watched / span) ** beta
        pm.NegativeBinomial("events", mu=expected, alpha=cv**-2, observed=events)
        # Given a unit's count, its event ages are independent with cdf (age/watched)^β.
        pm.Beta("ages", beta, 1, observed=ages / watched[owner])
        idata = pm.sample(random_seed=0, chains=4, cores=1, target_accept=0.9, progressbar=False)
    return bp.from_cdf(
        idata, future_cdf, discrete=True, description="the first unit's further events"
    )


if __name__ == "__main__":
    print(predict())
