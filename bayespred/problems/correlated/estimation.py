"""ML and REML, for the data or for many simulated responses at once."""

from __future__ import annotations

import numpy as np

from bayespred.numerics import Array
from bayespred.numerics.climb import best_starts, climb
from bayespred.problems.correlated.covariances.base import Scannable
from bayespred.problems.correlated.least_squares import LinearModel

_STARTS = 4
#: A variance is taken as zero if the log-likelihood is no more than this lower there.
_FLAT = 1e-7


def _theta(model: LinearModel, u: Array) -> Array:
    pairs = zip(model.errors.domains.values(), u, strict=True)
    return np.array([domain.value(domain.confined(own)[0]) for domain, own in pairs])


def best_theta(model: LinearModel, restricted: bool) -> Array:
    """The highest of the maxima that are reached from the best few candidates, as (parameters, 1)."""

    def height(theta: Array) -> Array:
        return model.profile(model.solve(theta), restricted)

    candidates = model.errors.candidates()
    count = 1 if isinstance(model.errors, Scannable) else _STARTS
    starts = candidates[:, np.argsort(-height(_theta(model, candidates)))[:count]]
    top = climb(lambda u, _: height(_theta(model, u)), starts, tolerance=1e-9)
    theta = _theta(model, top.point[:, [top.value.argmax()]])
    for place, domain in enumerate(model.errors.domains.values()):
        without = np.where(np.arange(len(theta))[:, None] == place, 0.0, theta)
        if domain.may_vanish and height(without)[0] > top.value.max() - _FLAT:
            theta = without
    return theta


def best_thetas(model: LinearModel, responses: Array) -> Array:
    """ML for each column of standardized `responses`."""
    if isinstance(model.errors, Scannable):
        return model.errors.scan(model.basis, responses)

    def height(u: Array, which: Array) -> Array:
        return model.profile(model.solve(_theta(model, u), responses=responses[:, which]))

    candidates = np.repeat(model.errors.candidates().T[..., None], responses.shape[1], axis=2)
    return _theta(model, climb(height, best_starts(height, candidates), tolerance=1e-3).point)
