"""Write the simulated series and the simulated measurements in this folder. Neither is real data."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayespred as bp

HERE = Path(__file__).parent


def demand(rng: np.random.Generator) -> pd.DataFrame:
    """40 weeks of an AR(1) series with mean 200, coefficient 0.6 and errors of 15."""
    truth = {"mu": 200, "phi1": 0.6, "sigma": 15}
    series = bp.Autoregression(np.zeros(40)).simulate(truth, rng).series
    return pd.DataFrame({"week": np.arange(1, 41), "demand": series.round(1)})


def coatings(rng: np.random.Generator) -> pd.DataFrame:
    """120 parts, whose lognormal thickness and roughness have correlation 0.6 in logs."""
    covariance = np.array([[1, 0.6], [0.6, 1]]) * np.outer([0.15, 0.3], [0.15, 0.3])
    values = np.exp(rng.multivariate_normal(np.log([50, 2]), covariance, 120, method="cholesky"))
    return pd.DataFrame(values.round(2), columns=["thickness", "roughness"])


if __name__ == "__main__":
    for make in (demand, coatings):
        make(np.random.default_rng(1)).to_csv(HERE / f"simulated_{make.__name__}.csv", index=False)
