"""Each lot's effect on the location: its likelihood, its integral, and draws of it."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from bayespred.families.base import Family
from bayespred.families.batch import FAILED, TRUNCATED, Batch, Block
from bayespred.families.likelihood import row_terms
from bayespred.families.location import LocationFamily
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.location_scale.standard import SmallestExtreme
from bayespred.numerics import Array, Params
from bayespred.numerics.ops import NUMPY

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
#: Where an effect's density is tabulated for drawing it, in standard deviations from its mode.
_GRID = 2 * np.sinh(np.linspace(-2, 2, 33))
# A fixed number of steps keeps the integral a smooth function of the parameters.
_NEWTON_STEPS = 4


def has_proportional_hazards(family: Family) -> bool:
    return isinstance(family, LocationScale) and isinstance(family.standard, SmallestExtreme)


class LotEffects:
    """For some draws, each with its own data set or all with one. Results are (lots, draws)."""

    def __init__(
        self, family: LocationFamily, lots: int, batch: Batch, params: Params, fast: bool = True
    ) -> None:
        from scipy import sparse

        self._family, self._batch, self._sd = family, batch, params["lot_sd"]
        self._location, self._shapes = family.split(
            {name: params[name] for name in family.parameters}
        )
        self._spread, self._lots = np.exp(family.log_spread(self._shapes)), lots
        self._members = {
            kind: sparse.csc_array(
                (np.ones(len(b.value)), b.groups, np.arange(len(b.value) + 1)), (lots, len(b.value))
            )
            for kind, b in batch
        }
        self._hazards = (
            self._by_hazard()
            if fast
            and has_proportional_hazards(family)
            and batch.has_only(*FAILED, "right", "entry")
            else None
        )

    def _total(self, kind: str, block: Block, terms: Array | float) -> Array:
        weighted = block.count * terms
        return self._members[kind] @ (
            np.where(block.count == 0, 0, weighted) if self._batch.size > 1 else weighted
        )

    def _by_hazard(self) -> tuple[Array, Array, Array, dict[str, Array]]:
        """An effect multiplies a Weibull's hazard, so all but the intervals reduce to three sums."""
        family, base = self._family, self._family.assemble(self._location, self._shapes)
        constant, failures, exposure, widths = np.zeros(1), np.zeros(1), np.zeros(1), {}
        for kind, block in self._batch:
            hazard = -family.log_sf(block.value, base, NUMPY)
            if kind == "left":
                widths[kind] = hazard
                continue
            exposure = exposure + self._total(kind, block, hazard)
            if block.upper is not None:
                widths[kind] = -family.log_sf(block.upper, base, NUMPY) - hazard
            elif kind == "exact":
                x = family.linked(block.value)
                rate = (
                    (x - self._location) / self._spread
                    - np.log(self._spread)
                    - family.is_lifetime * x
                )
                constant, failures = self._total(kind, block, rate), self._total(kind, block, 1.0)
        return constant, failures, exposure, widths

    def loglik(self, effect: Array) -> Array:
        if self._hazards is None:
            total = np.zeros(effect.shape)
            for kind, block in self._batch:
                members = self._family.assemble(self._location + effect[block.groups], self._shapes)
                total += self._total(
                    kind, block, row_terms(self._family, kind, block.value, block.upper, members)
                )
            return total
        constant, failures, exposure, widths = self._hazards
        log_factor = -effect / self._spread
        factor = np.exp(log_factor)
        total = constant + failures * log_factor - exposure * factor
        for kind, width in widths.items():
            block = self._batch.blocks[kind]
            total += self._total(kind, block, np.log(-np.expm1(-width * factor[block.groups])))
        return total

    def _first_guess(self) -> Array:
        """From each lot's mean failure and its failed share, shrunk towards 0."""
        family, sums = self._family, np.zeros((4, self._lots, 1))
        for kind, block in self._batch:
            if kind not in TRUNCATED:
                x, failed = block.map(family.linked).middle, float(kind in FAILED)
                sums = sums + np.array(
                    np.broadcast_arrays(
                        *(self._total(kind, block, t) for t in (failed, failed * x, 1.0, x))
                    )
                )
        failures = np.maximum(sums[0], 0.5)
        ages = np.where(sums[0] > 0, sums[1] / sums[0], sums[3] / sums[2])
        units = sums[2]
        share = np.log(failures / (2 * np.maximum(units, 1)))
        standard = family.linked(
            family.from_logcdf(share, family.assemble(0 * self._location, self._shapes))
        )
        effect = np.nan_to_num(ages - standard - self._location)
        # A lot without failures says only that its lives are not short.
        effect = np.where(
            sums[0] > 0, effect, self._spread * NUMPY.softplus(effect / self._spread - 1)
        )
        return effect / (1 + (self._spread / self._sd) ** 2 / failures)

    @cached_property
    def peak(self) -> tuple[Array, Array]:
        """The mode of each effect's conditional density, and its standard deviation there."""
        effect = self._first_guess()
        h = 0.05 * self._spread
        precision = 1 / np.maximum(self._sd, 1e-100) ** 2
        for _ in range(_NEWTON_STEPS):
            below, here, above = (self.loglik(effect + step) for step in (-h, 0.0, h))
            bend = np.maximum(np.nan_to_num((2 * here - below - above) / h**2), 0) + precision
            step = np.nan_to_num(((above - below) / (2 * h) - effect * precision) / bend)
            effect = effect + 2 * self._spread * np.tanh(step / (2 * self._spread))
        return effect, bend**-0.5

    def _log_density(self, z: float) -> Array:
        effect = self.peak[0] + z * self.peak[1]
        logs = self.loglik(effect) - (effect / np.maximum(self._sd, 1e-100)) ** 2 / 2
        return np.where(logs < np.inf, logs, -np.inf)

    def marginal(self) -> Array:
        """Each lot's log-likelihood with its effect integrated out, by adaptive Gauss-Hermite rules."""
        logs = np.array(
            [
                self._log_density(z) + z * z / 2 + np.log(w)
                for z, w in zip(_NODES, _WEIGHTS, strict=True)
            ]
        )
        top = np.maximum(logs.max(axis=0), -1e300)
        scale = self.peak[1] / np.maximum(self._sd, 1e-100) / np.sqrt(2 * np.pi)
        return top + np.log(np.exp(logs - top).sum(axis=0) * scale)

    def quantiles(self, levels: Array) -> Array:
        """The effects at these levels of their conditional distributions."""
        middles, widths = (_GRID[1:] + _GRID[:-1]) / 2, np.diff(_GRID)
        mass = special.softmax(
            [self._log_density(z) + np.log(w) for z, w in zip(middles, widths, strict=True)], axis=0
        )
        passed = np.clip(
            (levels - (np.cumsum(mass, axis=0) - mass)) / np.maximum(mass, 1e-300), 0, 1
        )
        return self.peak[0] + self.peak[1] * (
            _GRID[0] + np.tensordot(widths, np.nan_to_num(passed, nan=0.5), 1)
        )
