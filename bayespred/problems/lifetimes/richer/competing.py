"""Fitting and simulating failure modes. A failure's mode adds its chance, given the failure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayespred.families.batch import FAILED, Batch, Block
from bayespred.families.competing import Competing
from bayespred.families.likelihood import row_terms, summed
from bayespred.numerics import Array, Params, Real, one_draw
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.richer.guided import Composed, failure_ages, rough_fit
from bayespred.problems.lifetimes.structure import Step


class CompetingFitting(Composed):
    """In a `Batch`, the group of a failed row is its mode: 0 if unknown, and from 1 the family's."""

    family: Competing
    #: The share of the failures whose mode was not recorded, which simulation keeps.
    _unknown = 0.0

    def __init__(self, family: Competing) -> None:
        super().__init__(family)
        self.division = f", by the modes {', '.join(family.modes)}"

    def labels_of(self, rows: Observations) -> dict[str, Array]:
        return {"mode": np.array([None, *self.family.modes], object)[rows.mode]}

    def bound_to(self, rows: Observations) -> CompetingFitting:
        twin, failures = super().bound_to(rows), rows.count[rows.failed]
        twin._unknown = failures[rows.mode[rows.failed] == 0].sum() / max(failures.sum(), 1)
        return twin

    def _alone(self, mode: int) -> Observations:
        """The data of one mode, which the other failures censor."""
        rows = self.rows
        return replace(
            rows, upper=np.where(rows.mode == mode, rows.upper, np.inf), mode=0 * rows.mode
        )

    def _mode_terms(
        self, kind: str, ends: tuple[Array, Array | None], mode: Array, p: Params, xp: Ops
    ) -> Real:
        shares = self.family.log_shares(kind, *ends, p, xp)
        return sum(
            xp.where(xp.abs(mode - j) < 0.5, share, 0.0) for j, share in enumerate(shares, 1)
        )

    def loglik(self, batch: Batch, params: Params, sets: Array | None = None) -> Array:
        def terms(kind: str, block: Block, some: Params) -> Array:
            whole = row_terms(self.family, kind, block.value, block.upper, some)
            if kind not in FAILED or block.group is None:
                return whole
            ends, mode = (block.value, block.upper), block.group[:, None]
            return whole + self._mode_terms(kind, ends, mode, some, NUMPY)

        return summed(terms, batch, params, sets)

    def symbolic_data(self, rows: Observations) -> dict[str, Array]:
        return {"mode": rows.mode.astype(float)}

    def further_terms(self, params: Params, data: Mapping[str, Array], xp: Ops) -> Real:
        return sum(
            self._mode_terms(
                kind,
                (data["value"], data.get(f"{kind}_end")),
                data["mode"] * data[f"is_{kind}"],
                params,
                xp,
            )
            for kind in FAILED
            if f"is_{kind}" in data
        )

    def weight(self, name: str, time_censored: float) -> Array:
        if name != "matched":
            return super().weight(name, time_censored)
        rows, modes = self.rows, np.arange(len(self.parts)) + 1
        units = rows.count[rows.informative].sum()
        return 1 - np.array([rows.count[rows.mode == mode].sum() for mode in modes]) / units

    def starts(self) -> Params:
        parts = enumerate(self.family.parts.values(), 1)
        return self.joined([rough_fit(part, self._alone(mode)) for mode, part in parts])

    def steps(self, searching: bool) -> list[Step]:
        ages = [
            failure_ages(self._alone(mode), [0.75])[0] for mode in range(1, len(self.parts) + 1)
        ]
        return [
            s
            for suffix, age in zip(self.parts, ages, strict=True)
            for s in self.by_failed_share(suffix, age)
        ]

    def check(self, beliefs: Beliefs, data: Batch) -> None:
        for mode, suffix in enumerate(self.parts, 1):
            self.check_part(
                suffix, beliefs, self._alone(mode).batch, f" for the mode {suffix[1:]!r}"
            )

    def estimable(self, batch: Batch) -> Array:
        failed = [block for kind, block in batch if kind in FAILED]
        enough = [
            sum(
                (block.count[block.groups == mode].sum(axis=0) for block in failed),
                np.zeros(batch.size),
            )
            >= part.dimension
            for mode, part in enumerate(self.parts.values(), 1)
        ]
        return np.all(enough, axis=0)

    def _split(self, kind: str, block: Block, params: Params, rng: np.random.Generator) -> Array:
        """The failures of each row by mode, unknown first: (modes + 1, rows, samples)."""
        shares = (
            np.nan_to_num(
                np.exp(self.family.log_shares(kind, block.value, block.upper, params, NUMPY))
            )
            + 1e-300
        )
        shares = np.concatenate(
            [0 * shares[:1] + self._unknown, (1 - self._unknown) * shares / shares.sum(axis=0)]
        )
        count = np.broadcast_to(
            block.count, np.broadcast_shapes(block.count.shape, block.value.shape)
        )
        return np.moveaxis(
            rng.multinomial(count.astype(np.int64), np.moveaxis(shares, 0, -1)), -1, 0
        )

    def marked(self, batch: Batch, params: Params, rng: np.random.Generator) -> Batch:
        marked = dict(batch.blocks)
        for kind, block in batch:
            if kind in FAILED:
                count = self._split(kind, block, one_draw(params), rng)
                mode, row = np.nonzero(count.any(axis=2))
                upper = None if block.upper is None else block.upper[row]
                marked[kind] = Block(block.value[row], 1.0 * count[mode, row], upper, mode)
        return Batch.of(batch.size, **marked)

    def marked_rows(
        self, rows: Observations, params: Params, rng: np.random.Generator
    ) -> Observations:
        count = np.zeros((len(self.parts) + 1, rows.count.size))
        count[0] = rows.count
        for kind in FAILED:
            count[:, rows.kinds[kind]] = self._split(kind, rows.block(kind), one_draw(params), rng)[
                ..., 0
            ]
        mode, row = np.nonzero(count)
        return replace(rows.select(row), count=count[mode, row], mode=mode)


STRUCTURES = {Competing: CompetingFitting}
