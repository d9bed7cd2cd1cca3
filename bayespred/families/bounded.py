"""Families whose support ends at a parameter."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial

import numpy as np

from bayespred.families.batch import Batch
from bayespred.families.likelihood import log_likelihood
from bayespred.families.location import Estimates, LocationFamily
from bayespred.families.search import Objective, Optimum
from bayespred.numerics import Array, Params


class BoundedFamily(LocationFamily):
    """The likelihood has a cliff or a kink at its peak, so Newton steps cannot find the bound."""

    equivariant = True
    regular = False

    @abstractmethod
    def location_bound(self, data: Batch) -> tuple[float, int]:
        """The bound that the data put on the location, which may be infinite, and its allowed side."""

    @abstractmethod
    def maximize_in_support(
        self, batch: Batch, objective: Objective, sets: Array, start: Params, reach: Array | None
    ) -> Optimum:
        """Maximize over the supports that hold the data sets and the values `reach`."""

    def _searched(self, batch: Batch, start: Params) -> Estimates:
        batch = batch.tallied()
        objective = partial(log_likelihood, self, batch)
        best = self.maximize_in_support(batch, objective, np.arange(batch.size), start, None)
        return best.params, best.converged & batch.identifies(len(self.parameters))
