"""A regression's residuals, and the pictures made of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayespred.families.location_scale.family import LocationScale
from bayespred.numerics import Array
from bayespred.problems.fit_check import FitCheck
from bayespred.problems.regression.units import Units
from bayespred.problems.sample.empirical import probability_plot
from bayespred.problems.sample.rows import Rows

_MAX_POINTS = 2000


def as_rows(family: LocationScale, units: Units, linked: Array) -> Rows:
    """The units as one sample, with these values on the linked scale."""
    value, floor = family.unlinked(linked), family.floor
    return Rows(
        value, np.where(units.failed, value, np.inf), units.count, np.full(value.size, floor), floor
    )


def plots(family: LocationScale, units: Units, beta: Array, sigma: float | None) -> list[FitCheck]:
    fitted = units.design @ beta
    residual, params = units.value - fitted, {"mu": 0.0, "sigma": sigma or 1.0}
    pooled = probability_plot(family, as_rows(family, units, residual).merged()[0], params)
    shown = np.flatnonzero(units.failed)
    shown = shown[:: 1 + shown.size // _MAX_POINTS]
    middle = family.standard.from_logcdf(np.log(0.5))
    medians = family.unlinked(fitted + params["sigma"] * middle)
    return [
        replace(
            pooled,
            title=f"{pooled.title} of the residuals",
            x_label="value / fitted scale" if family.logged else "value − fitted location",
        ),
        FitCheck(
            "residuals",
            "Residuals against fitted values",
            "Points are the failures' standardized residuals, and the line is their median under "
            "the fit. A curve speaks against the formula, and a fan against a constant sigma. "
            "Survivors are not shown, so the points lie low where many units are still running.",
            "fitted median",
            "standardized residual",
            (medians[shown], residual[shown] / params["sigma"]),
            (np.array([medians.min(), medians.max()]), np.full(2, middle)),
            log_x=family.logged,
        ),
    ]
