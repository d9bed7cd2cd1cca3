"""What the distribution-free methods ask of a problem."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Protocol

from bayespred.numerics import Array
from bayespred.predictive.region import Scatter
from bayespred.problems.protocols import Fittable, HasPopulation


class Exchangeable(Fittable, Protocol):
    """n values or rows whose order carries nothing. `DistributionFree` documents the members."""

    columns: tuple[Hashable, ...]

    @property
    def n(self) -> int: ...

    @property
    def ordered(self) -> Array: ...

    @property
    def rows(self) -> Array: ...

    @property
    def scatter(self) -> Scatter: ...


class LinearModel(Fittable, HasPopulation, Protocol):
    """Responses beside a design matrix, with `count` units in each row."""

    @property
    def design(self) -> Array: ...

    @property
    def response(self) -> Array: ...

    @property
    def count(self) -> Array: ...

    @property
    def censored(self) -> bool: ...

    def design_row(self, at: Mapping[str, object] | None) -> Array: ...
