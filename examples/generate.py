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


def nevada(rng: np.random.Generator) -> pd.DataFrame:
    """Eight monthly lots and their returns by calendar month; Weibull, shape 1.4, scale 120 months."""
    months, lots = [f"2025-{month:02d}" for month in range(1, 9)], rng.integers(900, 1200, 8)
    chart = pd.DataFrame({"lot": months, "shipped": lots} | dict.fromkeys(months, ""), dtype=object)
    for lot, size in enumerate(lots):
        ages = np.floor(120 * rng.weibull(1.4, size)).astype(int)
        chart.loc[lot, months[lot:]] = np.bincount(ages, minlength=8)[: 8 - lot]
    return chart


def service_dates(rng: np.random.Generator) -> pd.DataFrame:
    """60 units installed in 2024 and watched until 2025-12-31; Weibull, shape 1.5, scale 1,200 days."""
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 365, 60)), "D")
    failure = start + pd.to_timedelta(np.ceil(1200 * rng.weibull(1.5, 60)), "D")
    return pd.DataFrame({"installed": start, "failed_on": failure.where(failure <= "2025-12-31")})


if __name__ == "__main__":
    for make in (fleet, life_test, inspections, nevada, service_dates):
        make(np.random.default_rng(1)).to_csv(HERE / f"simulated_{make.__name__}.csv", index=False)
