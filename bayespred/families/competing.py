"""Independent failure modes, the earliest of which ends a unit's life."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.base import Family
from bayespred.families.composite import Composite
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import Ops
from bayespred.numerics.special import TANH_SINH


class Competing(Composite):
    """One lifetime from `dist` for each failure mode, and the least is seen: S(t) = Π Sⱼ(t).

    A failure by mode j adds hⱼ(t) S(t) to the likelihood, so the other modes are censored by it
    (Meeker and Escobar, *Statistical Methods for Reliability Data*). Parameters end in their mode's
    label, as in `shape_wear`. The modes are taken to be independent, which no data can check.

    Args:
        dist: A family, or a dict from each mode to its own.
        modes: The labels; by default those in the `mode` of the `Sample`.

    Examples:
        >>> import bayespred as bp
        >>> data = bp.Sample([2, 5, 9, 20, 26, 28, 31], bp.Competing("weibull"),
        ...                  mode=["surge"] * 4 + ["wear"] * 3)
        >>> data.mle().params["shape_surge"] < 1 < data.mle().params["shape_wear"]
        True
    """

    def __init__(
        self, dist: str | Family | Mapping[object, str | Family], modes: Iterable[object] = ()
    ) -> None:
        self._dist, given = dist, dist if isinstance(dist, Mapping) else dict.fromkeys(modes, dist)
        self.modes = tuple(map(checks.label, given))
        named = {f"_{mode}": part for mode, part in zip(self.modes, given.values(), strict=True)}
        if not named and isinstance(dist, Mapping):
            raise DataError("Competing needs a family, or a dict with one for each mode.")
        super().__init__(named or {"": dist}, {})  # type: ignore[dict-item]
        self.name = f"competing({', '.join(dict.fromkeys(p.name for p in self.parts.values()))})"

    def with_modes(self, modes: Iterable[str]) -> Competing:
        return self if self.modes else Competing(self._dist, modes)

    def log_sf(self, t: Array, p: Params, xp: Ops) -> Array:
        return reduce(
            lambda a, b: a + b, (f.log_sf(t, self.of(s, p), xp) for s, f in self.parts.items())
        )

    def log_pdf(self, t: Array, p: Params, xp: Ops) -> Array:
        return reduce(xp.logaddexp, self._log_densities(t, p, xp))

    def _log_densities(self, t: Array, p: Params, xp: Ops) -> list[Array]:
        """Of a failure at t by each mode."""
        tails = {s: part.log_sf(t, self.of(s, p), xp) for s, part in self.parts.items()}
        return [
            sum((tails[other] for other in tails if other != s), part.log_pdf(t, self.of(s, p), xp))
            for s, part in self.parts.items()
        ]

    def log_shares(
        self, kind: str, value: Array, upper: Array | None, p: Params, xp: Ops
    ) -> list[Array]:
        """The chance of each mode, given a failure in a row of this kind."""
        if kind == "exact":
            each = self._log_densities(value, p, xp)
        else:
            low, high = (0.0, value) if upper is None else (value, upper)
            each = [-np.inf] * len(self.parts)  # type: ignore[list-item]
            for node, weight in zip(*TANH_SINH, strict=True):
                at_node = self._log_densities(low + node * (high - low), p, xp)
                each = [
                    xp.logaddexp(a, b + np.log(weight)) for a, b in zip(each, at_node, strict=True)
                ]
        total = reduce(xp.logaddexp, each)
        return [term - total for term in each]


COMPOSITES = (Competing,)
