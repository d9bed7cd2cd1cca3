"""The user's `prior=` argument in one normal form."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from bayespred.errors import DataError
from bayespred.priors.beliefs import Belief, FrozenDistribution, Known, as_belief

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

#: What may be said of one quantity: `between`, a SciPy or PyMC distribution, or its known value.
BeliefLike: TypeAlias = "Belief | FrozenDistribution | TensorVariable | float"
#: The user's `prior=`.
PriorLike: TypeAlias = "Prior | str | BeliefLike | Mapping[str, BeliefLike] | None"


@dataclass(frozen=True)
class Prior:
    """Beliefs about some quantities, and the name of the objective prior for the rest.

    `name` is None for the problem's default. Each problem says which names and quantities it
    knows. A lone distribution is filed under the empty key, for one-parameter problems.
    """

    name: str | None = None
    beliefs: Mapping[str, Belief] = field(default_factory=dict)

    @classmethod
    def of(cls, prior: PriorLike) -> Prior:
        if isinstance(prior, Prior):
            return prior
        if prior is None:
            return cls()
        if isinstance(prior, str):
            return cls(prior.strip().lower())
        if not isinstance(prior, Mapping):
            return cls(None, {"": as_belief(prior, "the parameter")})
        if not all(isinstance(key, str) for key in prior):
            raise DataError(f"A prior's keys must be names such as 'shape'; got {list(prior)}.")
        return cls(None, {key: as_belief(value, key) for key, value in prior.items()})

    @property
    def informative(self) -> bool:
        return bool(self.beliefs)

    @property
    def fixed(self) -> dict[str, float]:
        return {name: b.value for name, b in self.beliefs.items() if isinstance(b, Known)}

    @property
    def key(self) -> tuple[tuple[str, Belief], ...]:
        """Equal for priors that compile to the same PyMC graph."""
        return tuple(self.beliefs.items())

    def __str__(self) -> str:
        stated = [
            f"{key} {'=' if key in self.fixed else '~'} {belief!r}" if key else repr(belief)
            for key, belief in self.beliefs.items()
        ]
        return ", ".join(stated) or self.name or "default"
