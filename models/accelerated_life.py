"""An Arrhenius-lognormal life test with censoring, under the prior 1/σ. The data are simulated."""

import numpy as np
import pymc as pm
from scipy import special

import bayespred as bp


def arrhenius(celsius: np.ndarray | float) -> np.ndarray | float:
    """Reciprocal temperature in 1/eV, so that its coefficient is the activation energy."""
    return 11604.518 / (celsius + 273.15)


celsius, in_use = np.repeat([80.0, 100, 120], 15), 50.0
lives = np.exp(-15 + 0.7 * arrhenius(celsius) + 0.6 * np.random.default_rng(0).normal(size=45))
hours, failed = np.minimum(lives, 3000), lives <= 3000
# Centring keeps the intercept and the slope from being almost perfectly correlated.
centre = arrhenius(celsius).mean()


def life_cdf(y: np.ndarray, draws: dict) -> np.ndarray:
    mu = draws["level"] + draws["energy"] * (arrhenius(in_use) - centre)
    return special.ndtr((np.log(y) - mu) / np.exp(draws["log_sigma"]))


def predict() -> bp.Predictive:
    with pm.Model():
        level, energy = pm.Flat("level", initval=np.log(hours).mean()), pm.Flat("energy")
        sigma = pm.math.exp(pm.Flat("log_sigma"))
        mu = level + energy * (arrhenius(celsius) - centre)
        pm.Normal("failures", mu[failed], sigma, observed=np.log(hours[failed]))
        z = (np.log(hours[~failed]) - mu[~failed]) / sigma
        pm.Potential("survivors", pm.logcdf(pm.Normal.dist(), -z).sum())
        idata = pm.sample(random_seed=0, chains=4, cores=1, progressbar=False)
    return bp.from_cdf(idata, life_cdf, floor=0, description="the life of a unit at 50 °C")


if __name__ == "__main__":
    print(predict())
