"""A posterior density, stated once for every backend and for ArviZ."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayespred.numerics import Array, Params, blocks, draw_count
from bayespred.numerics.laplace import Peak, find_peak
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.numerics.survey import find_peaks
from bayespred.priors import Prior
from bayespred.priors.parameterization import Parameterization
from bayespred.targets import Target

#: Above this many numbers, the pointwise log-likelihood is kept per row rather than per unit.
_MAX_POINTWISE = 25_000_000


def variable_name(name: str) -> str:
    """For PyMC and ArviZ. Users' formulas and labels may have a slash, which xarray takes for a path."""
    return name.replace("/", "÷")


@dataclass(frozen=True)
class Posterior:
    """A parameterization, which carries the prior, and a likelihood.

    Attributes:
        prior: The prior, with the default's name filled in.
        loglik: The log-likelihood of each draw, in NumPy, as fast as the problem can make it.
        pointwise: `(params, data, xp)` to the log-likelihood of one unit in each row. In PyTensor
            the parameters are scalars; in NumPy they are columns (draws, 1).
        data: Makes the arrays that `pointwise` reads, which are all it may read of the data. The
            first is the observed variable; `count`, if present, is each row's number of units.
        derived: `(params, xp)` to other parameters worth reporting.
        rows: The work per evaluation of `loglik`, to budget the quadrature.
        key: Equal for likelihoods with the same `pointwise`; None forbids reusing a compiled model.
        source: Where rows were merged: for each of the user's rows, its place in `data`, and
            its own count.
        observations: Stands in for `by_observation` where the likelihood is reduced to statistics,
            so that the rows of `pointwise` are not observations.
        undetermined: For a posterior that had to be cut off at an arbitrary place: why a target,
            or with None a population quantity, depends on that place; None if it does not.
        other_starts: Coordinates from which to climb to other modes. If there are several modes,
            "auto" passes over quadrature, whose lattice is laid around one.
        costly: Whether each value takes a factorization, so that quadrature must be sparing.
        nested: Whether each value takes many integrals, such as lots' effects or incomplete gamma
            functions. Then "auto" passes over quadrature, and a report's study over the bootstraps.
    """

    parameterization: Parameterization
    prior: Prior
    loglik: Callable[[Params], Array]
    pointwise: Callable[[Params, Params, Ops], Array]
    data: Callable[[], dict[str, Array]]
    derived: Callable[[Params, Ops], Params]
    rows: int
    key: Hashable = None
    source: tuple[Array, Array] | None = None
    observations: Callable[[Params], tuple[Array, Array] | None] | None = None
    undetermined: Callable[[Target | None], str | None] | None = None
    other_starts: tuple[Array, ...] = ()
    costly: bool = False
    nested: bool = False

    @property
    def dimension(self) -> int:
        return self.parameterization.start.size

    def params(self, u: Array) -> Params:
        if self.parameterization.values:
            return self.parameterization.values(u)
        return self.parameterization.evaluate(u, self.parameterization.constants, NUMPY)[0]

    def log_density(self, u: Array) -> Array:
        """Unnormalized, at coordinates `u` of shape (dimension, points)."""
        params, log_prior = self.parameterization.evaluate(
            u, self.parameterization.constants, NUMPY
        )
        total = log_prior + self.loglik(params)
        return np.where(total < np.inf, total, -np.inf)

    @cached_property
    def peak(self) -> Peak:
        return find_peak(self.log_density, self.parameterization.start, self.parameterization.scale)

    def peaks(self, rng: np.random.Generator) -> list[Peak]:
        """Every mode that a search from all the starts finds, heaviest first."""
        starts = (self.parameterization.start, *self.other_starts)
        return find_peaks(self.log_density, starts, self.parameterization.scale, rng)

    def by_observation(self, params: Params) -> tuple[Array, Array] | None:
        """The pointwise log-likelihood (draws, observations), and each observation's value.

        Observations follow the user's rows. A row that stands for several units is repeated,
        because leaving out all of them at once is not leave-one-out. Where that takes too much
        memory the rows stay whole; where even that does, the result is None.
        """
        if self.observations is not None:
            return self.observations(params)
        data, size = self.data(), draw_count(params)
        observed = next(iter(data.values()))
        rows, count = self.source or (
            np.arange(len(observed)),
            data.get("count", np.ones(len(observed))),
        )
        if count.sum() * size <= _MAX_POINTWISE and (count == np.rint(count)).all():
            rows, count = np.repeat(rows, count.astype(int)), np.ones(1)
        elif rows.size * size > 4 * _MAX_POINTWISE:
            return None
        result = np.empty((size, rows.size))
        for part in blocks(size, rows.size):
            columns = {name: values[part, None] for name, values in params.items()}
            result[part] = self.pointwise(columns, data, NUMPY)[:, rows] * count
        return result, observed[rows]
