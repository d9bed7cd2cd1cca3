"""Write simulated_plots.csv: yields of 40 field plots on 8 farms, from a known model."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(3)
farm = np.arange(40) // 5
sites = rng.uniform(1, 9, (8, 2))[farm] + rng.normal(0, 0.7, (40, 2))
field = np.linalg.cholesky(np.exp(-np.linalg.norm(sites[:, None] - sites, axis=2) / 3))
crop = 8 + field @ rng.normal(size=40) + rng.normal(0, 0.3, 40)
plots = pd.DataFrame(
    {"farm": np.array([*"ABCDEFGH"])[farm], "east": sites[:, 0], "north": sites[:, 1]}
)
plots.assign(crop=crop).round(2).to_csv(
    Path(__file__).with_name("simulated_plots.csv"), index=False
)
