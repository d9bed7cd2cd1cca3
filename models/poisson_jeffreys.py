"""24 events in 5 years: how many in the next 4? Jeffreys prior, rate^(−½)."""

import pymc as pm

import bayespred as bp

events, years, coming = 24, 5, 4


def predict() -> bp.Predictive:
    with pm.Model():
        rate = pm.HalfFlat("rate")
        pm.Potential("prior", -0.5 * pm.math.log(rate))
        pm.Poisson("events", rate * years, observed=events)
        idata = pm.sample(random_seed=0, chains=4, cores=1, progressbar=False)
    return bp.from_draws(bp.Poisson(events, years), idata).predict(bp.Count(coming))


if __name__ == "__main__":
    print(predict())
