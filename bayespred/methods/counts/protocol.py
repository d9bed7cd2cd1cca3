"""What the methods for one count ask of a problem."""

from __future__ import annotations

from typing import ClassVar, Protocol

from bayespred.numerics import Array, Real
from bayespred.problems.counts.base import Conjugate
from bayespred.problems.protocols import Estimable, HasPosterior
from bayespred.targets import Target


class OneCount(Estimable, HasPosterior, Protocol):
    """A count x from a sample of size n. `CountProblem` documents the members."""

    largest: ClassVar[float]
    x: int
    n: float

    @property
    def extreme(self) -> bool: ...

    def size_of(self, target: Target) -> float: ...

    def ceiling(self, size: float) -> float: ...

    def cells(self, count: Real, size: float) -> list[Real]: ...

    def moved_in(self, count: Real, size: float) -> Array: ...

    def objective_shapes(self, shape: float) -> tuple[float, float]: ...

    def conjugate(self, shapes: tuple[float, float]) -> Conjugate: ...
