"""Write the simulated files of recurrent events and warranty claims. None of them is real data."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def repairs(rng: np.random.Generator) -> pd.DataFrame:
    """24 engines with (days/300)^1.3 repairs expected, 1.6 times that on the coast; frailty cv 0.6."""
    rows = []
    for number in range(1, 25):
        site, end = ("coast", "inland")[number % 2], int(rng.integers(400, 900))
        expected = rng.gamma(1 / 0.36, 0.36) * (end / 300) ** 1.3 * (1.6 if site == "coast" else 1)
        days = np.sort(np.ceil(end * rng.random(rng.poisson(expected)) ** (1 / 1.3))).astype(int)
        rows += [(f"E{number:02d}", day, 1, site) for day in days] + [
            (f"E{number:02d}", end, 0, site)
        ]
    return pd.DataFrame(rows, columns=["engine", "days", "event", "site"])


def counts(rng: np.random.Generator) -> pd.DataFrame:
    """12 compressors whose rates are gamma with mean 0.5 per thousand hours and cv 0.8."""
    exposure = rng.uniform(2, 40, 12).round(1)
    events = rng.poisson(rng.gamma(1 / 0.64, 0.5 * 0.64, 12) * exposure)
    return pd.DataFrame({"unit": list("ABCDEFGHIJKL"), "kilohours": exposure, "failures": events})


def warranty(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """500 units sold over 340 days, seen at day 300; 0.5 claims each in a year, falling with age."""
    sold, first = rng.integers(0, 340, 500), pd.Timestamp("2025-01-01")
    units = np.array([f"U{number:03d}" for number in range(1, 501)])
    owner = np.repeat(np.arange(500), rng.poisson(0.5 * rng.gamma(0.5, 2, 500)))
    day = sold[owner] + np.floor(366 * rng.random(owner.size) ** 1.3).astype(int)
    dates = pd.Series(first + pd.to_timedelta(sold, unit="D")).where(sold <= 300)
    claims = pd.DataFrame({"unit": units[owner], "time": first + pd.to_timedelta(day, unit="D")})
    return pd.DataFrame({"unit": units, "sold": dates}), claims[day <= 300].sort_values(
        ["time", "unit"]
    )


if __name__ == "__main__":
    sales, claims = warranty(np.random.default_rng(3))
    tables = {
        "repairs": repairs(np.random.default_rng(1)),
        "event_counts": counts(np.random.default_rng(2)),
        "sales": sales,
        "claims": claims,
    }
    for name, frame in tables.items():
        frame.to_csv(HERE / f"simulated_{name}.csv", index=False)
