"""The warning for a prediction at covariates that the data do not surround."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from bayespred.errors import warn
from bayespred.numerics import Array
from bayespred.problems.regression.formula import Design


def warn_of_extrapolation(
    terms: Design, cells: Array, root: Array, rows: Iterable[Mapping[str, object]]
) -> None:
    """`cells` are the observed design rows, and `root` whitens them. Only the first fault is named."""
    # Polynomial terms can have somewhat more leverage between the settings than at them.
    most = 2 * ((cells @ root) ** 2).sum(axis=1).max()
    for at in rows:
        leverage, fault = np.sum((terms.row(at) @ root) ** 2), terms.outside(at)
        if leverage > most and not fault:
            fault = (
                "each covariate is within its range, but the data have no combination like this one"
            )
        if fault:
            warn(
                f"This is an extrapolation: {fault}. The limits assume that the formula holds "
                "there, which the data cannot check."
            )
            return
