"""Write the simulated accelerated life test in this folder. It is not real data."""

from pathlib import Path

import numpy as np
import pandas as pd


def accelerated_test(rng: np.random.Generator) -> pd.DataFrame:
    """75 units at three temperatures, stopped at 3,000 hours; lognormal lives with sigma 0.6, an
    activation energy of 0.6 eV and a median of 4,000 hours at 85 °C."""
    celsius = np.repeat([85, 105, 125], [35, 25, 15])
    coldness = 11604.518 * (1 / (celsius + 273.15) - 1 / 358.15)
    lives = np.ceil(4000 * np.exp(0.6 * coldness + rng.normal(0, 0.6, celsius.size))).astype(int)
    units = {"celsius": celsius, "hours": np.minimum(lives, 3000), "status": 1 * (lives <= 3000)}
    return pd.DataFrame(units).value_counts().sort_index().reset_index()


if __name__ == "__main__":
    path = Path(__file__).parent / "simulated_accelerated_test.csv"
    accelerated_test(np.random.default_rng(1)).to_csv(path, index=False)
