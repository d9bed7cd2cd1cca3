"""Informative priors on quantities such as shape and B10, restated for (μ, log σ)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayespred.errors import DataError
from bayespred.families.base import percentile_named
from bayespred.priors import Belief, Prior
from bayespred.priors.chart import Coordinate

if TYPE_CHECKING:
    from bayespred.families.location_scale.family import LocationScale


@dataclass(frozen=True)
class Position:
    """A belief about a quantity that is μ + offset(σ) on the linked scale.

    Its derivative in μ is 1, so a density on it is a density on μ for each σ.
    """

    family: LocationScale
    coordinate: Coordinate
    #: The standard quantile for a percentile, 0 for μ itself, None for the mean.
    z: float | None

    def offset(self, sigma: Any, xp: Any) -> Any:
        return self.family.mean_offset(sigma, xp) if self.z is None else self.z * sigma


@dataclass(frozen=True)
class Beliefs:
    """At most two beliefs: on the spread and a position, or on two percentiles."""

    spread: Coordinate | None
    positions: tuple[Position, ...]

    @classmethod
    def of(cls, family: LocationScale, prior: Prior) -> Beliefs:
        spreads, positions = [], []
        for name, belief in prior.beliefs.items():
            if name in spread_names(family):
                spreads.append(Coordinate.of(belief, name, 1 if name == "sigma" else -1))
            else:
                positions.append(_position(family, name, belief))
        z = {position.z for position in positions}
        clash = len(positions) == 2 and (None in z or len(z) == 1)
        if len(spreads) > 1 or len(prior.beliefs) > len(family.parameters) or clash:
            raise DataError(
                f"The priors on {', '.join(prior.beliefs)} cannot hold together. Give at most one "
                "per parameter: one on the spread and one on a position such as B10, or two on "
                "different percentiles."
            )
        # A bounded belief goes first, where it can become a coordinate with its edges mapped away.
        positions.sort(key=lambda position: not position.coordinate.axis.bounded)
        return cls(spreads[0] if spreads else None, tuple(positions))

    @property
    def proper_spread(self) -> bool:
        return self.spread is not None or len(self.positions) == 2

    @property
    def gap(self) -> float:
        """With two percentiles, their distance in units of σ."""
        first, second = (position.z or 0.0 for position in self.positions)
        return abs(first - second)

    def logpdf(self, mu: Any, log_sigma: Any, power: Any, xp: Any) -> Any:
        """The log density of (μ, log σ); what no belief covers has the prior σ^−power."""
        sigma = xp.exp(log_sigma)
        total = sum(p.coordinate.logpdf(mu + p.offset(sigma, xp), xp) for p in self.positions)
        if self.spread is not None:
            return total + self.spread.logpdf(log_sigma, xp)
        if len(self.positions) == 2:
            return total + np.log(self.gap) + log_sigma
        return total + (1 - power) * log_sigma

    def typical_log_sigma(self) -> float:
        """A value of log σ that a proper belief about the spread finds likely."""
        if self.spread is not None:
            return self.spread.middle()[0]
        (first, width), (second, _) = (p.coordinate.middle() for p in self.positions)
        return float(np.log(max(abs(first - second), width / 10) / self.gap))


def spread_names(family: LocationScale) -> tuple[str, ...]:
    if "sigma" not in family.parameters:
        return ()
    return ("sigma", "shape") if family.has_shape else ("sigma",)


def _position(family: LocationScale, name: str, belief: Belief) -> Position:
    power = int(family.logged)
    # Name -> the power that turns the linked scale into the quantity, and z.
    known: dict[str, tuple[int, float | None]] = {"mu": (0, 0.0), "mean": (power, None)}
    if family.logged:
        known["scale"] = (1, 0.0)
    if "sigma" not in family.parameters:
        known["rate"] = (-1, 0.0)
    if (p := percentile_named(name)) is not None:
        known[name] = (power, float(family.standard.from_logcdf(np.log(p))))
    if name not in known:
        opening = (
            f"{family.name} has no quantity {name!r}" if name else "A prior must name its quantity"
        )
        raise DataError(
            f"{opening}. Pass a dict whose keys are among: "
            f"{', '.join([*spread_names(family), *known])}, median, or a percentile such as B10."
        )
    power, z = known[name]
    return Position(family, Coordinate.of(belief, name, power), z)
