"""A regression's residuals, and the pictures made of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayespred.numerics import Array, as_arrays, one_draw
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.lifetimes.empirical import probability_plot
from bayespred.problems.lifetimes.linear import Linear
from bayespred.problems.lifetimes.observations import Observations

_MAX_POINTS = 2000


def plots(structure: Linear, rows: Observations, estimate: dict[str, float]) -> list[FitCheck]:
    family, rows = structure.family, rows.select(rows.informative)
    fitted = structure.by_row(one_draw(estimate), rows.group)
    mu, sigma = (np.ravel(x) for x in np.broadcast_arrays(fitted["mu"], family.sigma(fitted)))
    # Where σ varies, residuals are restated at its typical value.
    typical = float(np.median(sigma))

    def residual(ends: Array) -> Array:
        return family.unlinked((family.linked(ends) - mu) / sigma * typical)

    lower, upper, entry, end = map(residual, (rows.lower, rows.upper, rows.entry, rows.truncation))
    pooled_rows = replace(
        rows, group=0 * rows.group, lower=lower, upper=upper, entry=entry, truncation=end
    ).merged()[0]
    pooled = probability_plot(family, pooled_rows, as_arrays({"mu": 0.0, "sigma": typical}))
    shown = np.flatnonzero(rows.failed)
    shown = shown[:: 1 + shown.size // _MAX_POINTS]
    low, high = family.linked(lower) / typical, family.linked(upper) / typical
    middle = family.standard.from_logcdf(np.log(0.5))
    medians = family.unlinked(mu + sigma * middle)
    return [
        replace(
            pooled,
            title=f"{pooled.title} of the residuals",
            x_label="value / fitted scale" if family.logged else "value − fitted location",
            # The residuals move with the parameters, so no band around the line would be right.
            curve=None,
        ),
        FitCheck(
            "residuals",
            "Residuals against fitted values",
            "Points are the failures' standardized residuals, and the line is their median under "
            "the fit. A curve speaks against the formula, and a fan against a constant sigma. "
            "Survivors are not shown, so the points lie low where many units are still running.",
            "fitted median",
            "standardized residual",
            (medians[shown], np.where(low > -np.inf, (low + high) / 2, high)[shown]),
            (np.array([medians.min(), medians.max()]), np.full(2, middle)),
            log_x=family.logged,
        ),
    ]
