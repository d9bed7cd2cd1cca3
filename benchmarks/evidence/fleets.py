"""A simulated warranty fleet like that of Fredette (2004, chapter 5), for studies and benchmarks."""

from __future__ import annotations

import numpy as np

import bayespred as bp

CARS, CLAIMS, LENGTH = 15_775, 2_620, 365
#: Tables 5.3 and 5.4 at day 571. The coefficients are printed too coarsely to give the level, so
#: that is set to the claims per car.
TRUTH = {
    "claims_per_unit": CLAIMS / CARS,
    "presale": float(np.exp(-5.88)),
    "frailty_variance": float(np.exp(1.63)),
    "beta1": -0.40,
    "beta2": -0.57,
    "beta3": 0.13,
    "beta4": -0.04,
}


def design(now: float, cars: int = CARS, **options: object) -> bp.Warranty:
    """The sales without claims. They build up over days 0 to 206, as a new model's do."""
    sold = np.floor(207 * np.sqrt((np.arange(cars) + 0.5) / cars))
    return bp.Warranty(sold, {"unit": [], "time": []}, now=now, length=LENGTH, **options)
