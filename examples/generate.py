"""Write the simulated lifetime files in this folder. None of them is real data."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def fleet(rng: np.random.Generator) -> pd.DataFrame:
    """1,500 pumps in ten age groups; Weibull lives with shape 2 and scale 11,000 hours."""
    ages = np.repeat(np.arange(200, 2001, 200), 150)
    lives = np.ceil(11_000 * rng.weibull(2, ages.size)).astype(int)
    units = pd.DataFrame({"hours": np.minimum(lives, ages), "status": (lives <= ages).astype(int)})
    return units.value_counts().sort_index().reset_index()


def life_test(rng: np.random.Generator) -> pd.DataFrame:
    """20 specimens stopped at 150 kilocycles; lognormal lives with median 100 and sigma 0.5."""
    lives = np.sort(rng.lognormal(np.log(100), 0.5, 20)).round(1)
    return pd.DataFrame(
        {"cycles": np.minimum(lives, 150), "status": np.where(lives <= 150, "F", "S")}
    )


def inspections(rng: np.random.Generator) -> pd.DataFrame:
    """400 tubes inspected yearly for five years; Weibull lives with shape 1.5 and scale 25."""
    years = np.minimum(np.floor(25 * rng.weibull(1.5, 400)), 5).astype(int)
    upper = pd.array([1, 2, 3, 4, 5, None], dtype="Int64")
    return pd.DataFrame(
        {"lower": range(6), "upper": upper, "count": np.bincount(years, minlength=6)}
    )


if __name__ == "__main__":
    for make in (fleet, life_test, inspections):
        make(np.random.default_rng(1)).to_csv(HERE / f"simulated_{make.__name__}.csv", index=False)
