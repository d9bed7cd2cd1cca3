"""The objective priors of the lifetime families, as densities in their named parameters.

Each is flat in the family's location. A family has Jeffreys's rule and its modified form, which
treats the location as independent of the rest; every other named prior lies on the line through
those two. The sources are Tian, Nordman and Meeker, *Methods to Compute Prediction Intervals*,
Theorem 1, and for the inverse Gaussian's modified form and `matched`, this project's simulations.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bayespred.numerics import Array, Params
from bayespred.numerics.ops import Ops
from bayespred.numerics.special import trigamma_excess

#: The log of each parameter's factor in the density. One that is left out is flat.
Factors = Callable[[Params, Ops], dict[str, Array]]

#: The standard deviation of the generalized gamma's normal prior on λ, which must be proper.
LAM_PRIOR_SD = 1.5


@dataclass(frozen=True)
class Objective:
    modified_jeffreys: Factors
    jeffreys: Factors
    #: The default comes first.
    names: tuple[str, ...] = ("matched", "modified_jeffreys", "jeffreys")

    def factors(self, params: Params, weight: Array | float, xp: Ops) -> dict[str, Array]:
        """Those of modified_jeffreys^(1 − weight) × jeffreys^weight."""
        modified, full = self.modified_jeffreys(params, xp), self.jeffreys(params, xp)
        return {name: term + weight * (full[name] - term) for name, term in modified.items()}


def jeffreys_weight(name: str, time_censored: float, locations: int) -> float:
    """Where a named prior lies on that line. In a location-scale model it is σ^−(1 + weight)."""
    weights = {"flat": -1, "modified_jeffreys": 0, "matched": time_censored, "jeffreys": locations}
    return float(weights[name])


def _gamma(p: Params, xp: Ops) -> dict[str, Array]:
    return {"shape": xp.log(trigamma_excess(p["shape"])) / 2, "scale": -xp.log(p["scale"])}


def _normal_lam(p: Params) -> dict[str, Array]:
    return {"lam": -((p["lam"] / LAM_PRIOR_SD) ** 2) / 2}


TABLE = {
    # 1/σ and 1/σ²
    "location-scale": Objective(
        lambda p, xp: {"sigma": -xp.log(p["sigma"])},
        lambda p, xp: {"sigma": -2 * xp.log(p["sigma"])},
        ("matched", "modified_jeffreys", "jeffreys", "flat"),
    ),
    # √(ψ′(α) − 1/α)/θ, and √α times that
    "gamma": Objective(
        _gamma,
        lambda p, xp: (
            _gamma(p, xp) | {"shape": xp.log(p["shape"] * trigamma_excess(p["shape"])) / 2}
        ),
    ),
    # 1/(μ √(λ(μ + λ))), and μ^(−3/2) λ^(−1/2)
    "invgauss": Objective(
        lambda p, xp: {"mu": -xp.log(p["mu"]), "lam": -xp.log(p["lam"] * (p["mu"] + p["lam"])) / 2},
        lambda p, xp: {"mu": -1.5 * xp.log(p["mu"]), "lam": -xp.log(p["lam"]) / 2},
    ),
    # 1/σ and 1/σ², each with a normal density for λ
    "gengamma": Objective(
        lambda p, xp: {"sigma": -xp.log(p["sigma"])} | _normal_lam(p),
        lambda p, xp: {"sigma": -2 * xp.log(p["sigma"])} | _normal_lam(p),
    ),
}
