"""Pictures of the residuals against the fitted covariance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayespred.numerics import one_draw
from bayespred.problems.fit_check import FitCheck

if TYPE_CHECKING:
    from bayespred.problems.correlated.problem import Correlated

_MOST_POINTS = 2000


def plots(problem: Correlated) -> list[FitCheck]:
    estimate, model = problem.estimate(), problem.model
    theta = problem.theta(one_draw(estimate))
    residuals = (model.residual - model.basis @ model.solve(theta).coefficients.T)[:, 0]
    residuals = residuals * model.unit / estimate["sigma"]
    white, step = problem.errors.decorrelated(theta, residuals), 1 + model.rows // _MOST_POINTS
    scores = special.ndtri((np.arange(model.rows) + 0.5) / model.rows)[::step]
    normal = FitCheck(
        "probability", "Normal plot of the decorrelated residuals",
        "Points near the line support normal errors.",
        "normal score", "standardized residual", (scores, np.sort(white)[::step]), (scores, scores),
    )  # fmt: skip
    return [normal, *problem.errors.pictures(theta, residuals)]
