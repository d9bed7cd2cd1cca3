"""Coordinates for maximizing a regression's likelihood together with a candidate future."""

from __future__ import annotations

import numpy as np

from bayespred.families.location_scale.family import LocationScale
from bayespred.families.search import Frame
from bayespred.numerics import Array, Params
from bayespred.problems.regression.likelihood import least_squares, whitener
from bayespred.problems.regression.posterior import information_weights
from bayespred.problems.regression.units import Units


def search_frame(
    family: LocationScale, units: Units, columns: tuple[str, ...], estimate: Params
) -> Frame:
    """The coefficients whitened and in units of σ, as in the posterior's chart; then log σ."""
    unit, p = family.sigma(estimate), len(columns)
    weights = information_weights(family, units, np.array([estimate[c] for c in columns]), unit)
    root = whitener(units.design, weights / weights.sum())
    centre = least_squares(units.design, weights, units.value)[:, None]

    def point(params: Params) -> Array:
        sigma = family.sigma(params)
        position = np.linalg.solve(root, np.array([params[c] for c in columns]) - centre) / sigma
        return np.vstack([position, np.log(sigma / unit)]) if "sigma" in params else position

    def params(u: Array) -> Params:
        spread = {"sigma": unit * np.exp(u[p])} if len(u) > p else {}
        return (
            dict(zip(columns, centre + family.sigma(spread) * (root @ u[:p]), strict=True)) | spread
        )

    return Frame(point, params)
