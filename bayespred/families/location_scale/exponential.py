"""The exponential distribution: a Weibull whose shape is known to be 1."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayespred import checks
from bayespred.families.base import Family
from bayespred.families.batch import Batch
from bayespred.families.gamma import Gamma
from bayespred.families.location import Estimates
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.location_scale.standard import SmallestExtreme
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.domains import Link


class Exponential(LocationScale):
    """μ is the log of the mean. With σ fixed, every named prior is flat in μ."""

    parameters = {"mu": "real"}
    shapes = {}
    positions = {"rate": Link(-1)}

    def derived(self, p: Params, xp: Ops = NUMPY) -> Params:
        return {"scale": xp.exp(p["mu"]), "rate": xp.exp(-p["mu"])}

    def completed(self, given: Mapping[str, float]) -> dict[str, float]:
        known = {"sigma": 1.0, "shape": 1.0}
        for name, sign in (("scale", 1), ("mean", 1), ("rate", -1)):
            if name in given:
                known["mu"] = sign * np.log(checks.number(given[name], name, above=0))
        return known

    # Optional: refinements and fast paths.

    def mean_of(self, p: Params, m: int, geometric: bool) -> tuple[Family, Params] | None:
        scale = self.mean(p)
        return Gamma().mean_of({"shape": np.ones(scale.shape), "scale": scale}, m, geometric)

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates:
        if (total := exposure(batch)) is None:
            return super().fast_fit(batch, near)
        mu = np.log(total / batch.failures())
        return {"mu": mu}, np.isfinite(mu) & batch.identifies(1)


def exposure(batch: Batch) -> Array | None:
    """Total time on test, where that and the number of failures are sufficient."""
    if not batch.has_only("exact", "right", "entry"):
        return None
    return sum((block.total(block.value) for _, block in batch), np.zeros(batch.size))


FAMILIES = (Exponential(SmallestExtreme(), logged=True, name="exponential"),)
