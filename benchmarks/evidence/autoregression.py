"""How much of the plug-in forecast's shortfall the other methods recover on a short series."""

from __future__ import annotations

import numpy as np
import pandas as pd

import bayespred as bp
from benchmarks.evidence.page import Section, Setting, Study, markdown_table

LEVEL = 0.9
METHODS = ["plugin", "direct", "calibration", "bayes"]


def short_series(setting: Setting) -> Section:
    reps, draws = setting.size((1000, 1000), (4, 100))
    truths = [
        {"mu": 0, "phi1": phi, "sigma": 1} for phi in setting.size((-0.5, 0.0, 0.5, 0.9), (0.5,))
    ]
    results = pd.concat(
        bp.coverage_grid(
            bp.Autoregression(np.zeros(20)), bp.Ahead(steps), METHODS, truths=truths, levels=[LEVEL],
            reps=reps, draws=draws, workers=setting.workers,
        ).assign(steps=steps)
        for steps in (1, 3)
    )  # fmt: skip
    table = results.pivot(index=["steps", "phi1"], columns="method", values="coverage")[METHODS]
    closed = (table["calibration"] - table["plugin"]) / (LEVEL - table["plugin"])
    shown = table.assign(**{"gap closed": closed.map("{:.0%}".format)}).reset_index()
    shown["phi1"] = shown["phi1"].map("{:g}".format)

    def worst(method: str) -> str:
        steps, phi = table[method].idxmin()
        return f"{table[method].min():.3f} (φ = {phi:g}, {steps} ahead)"

    text = f"""Coverage of 90% forecast intervals for a stationary AR(1) series of 20 values, from {reps:,}
series per row and {draws:,} resamples per bootstrap. The mean and the error's size do not affect it.
Standard errors are {results["se"].min():.3f} to {results["se"].max():.3f}.

{markdown_table(shown)}

"Gap closed" is the share of the plug-in method's shortfall that `calibration` recovers: from {closed.min():.0%}
to {closed.max():.0%}. The least coverage is {worst("plugin")} for `plugin`, {worst("direct")} for `direct`, and
{worst("calibration")} for `calibration`. The default, `bayes`, runs from {worst("bayes")} to
{table["bayes"].max():.3f}."""
    return Section(text, results)


STUDIES = (Study("autoregression", "Short time series", 62, short_series),)
