"""The unit of work of a coverage study: a few replicates of one design under one truth."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from bayespred.errors import DataError, InferenceError, collecting_warnings, discarding_warnings
from bayespred.methods.chains import from_a_sampler
from bayespred.methods.fit import Fit
from bayespred.methods.model_check import unchecked
from bayespred.numerics import Array, quiet
from bayespred.predictive import Predictive
from bayespred.problems.base import Problem
from bayespred.problems.protocols import AnyTruth, SelfScoring
from bayespred.studies.scores import interval_score, kullback_leibler
from bayespred.studies.specs import Method
from bayespred.studies.tally import Tally
from bayespred.targets import Target


@dataclass(frozen=True)
class Cell:
    """One design under one truth. Its tallies run over the methods, and within each the levels."""

    problem: Problem
    target: Target
    truth: AnyTruth
    methods: list[Method]
    levels: list[float]
    kind: str
    scores: bool
    seed: int
    #: The truth as the user gave it, for a checkpoint's record.
    stated_truth: object = None

    def empty_tallies(self) -> list[Tally]:
        return [Tally() for _ in self.methods for _ in self.levels]


@dataclass(frozen=True)
class Chunk:
    """Replicates by number, or for an exact sum, the listed data sets with their probabilities."""

    cell: Cell
    numbers: range
    outcomes: Sequence[tuple[Problem, float]] | None = None

    def data_sets(self) -> Iterator[tuple[Problem | None, float, int]]:
        """Each data set (None if it could not be formed), its weight, and the seed for its fits."""
        for place, number in enumerate(self.numbers):
            # A replicate's stream depends on its number alone, so no schedule can change results.
            rng = np.random.default_rng([self.cell.seed, number])
            seed = int(rng.integers(2**53))
            if self.outcomes:
                yield *self.outcomes[place], seed
                continue
            try:
                data = self.cell.problem.replicate(self.cell.truth, rng)
            except InferenceError:
                if number == 0:
                    raise
                data = None
            yield data, 1.0, seed


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@quiet
def run_chunk(chunk: Chunk) -> list[Tally]:
    cell, tallies = chunk.cell, chunk.cell.empty_tallies()
    # One BLAS thread avoids oversubscription, and makes sums the same wherever a chunk runs.
    with _thread_pools().limit(limits=1), discarding_warnings(), unchecked():
        for data, weight, seed in chunk.data_sets():
            results = [None] * len(tallies) if data is None else _replicate(cell, data, seed)
            for tally, result in zip(tallies, results, strict=True):
                if result is None:
                    tally.failed += weight
                else:
                    tally.add(*result[:2], weight)
                    tally.warned += weight * result[2]
    return tallies


def _replicate(cell: Cell, data: Problem, seed: int) -> Iterator[tuple[Array, float, bool] | None]:
    """For each method and level: the measures, the width, and whether the sampler warned."""

    @cache
    def true() -> Predictive:
        return data.true_predictive(cell.target, cell.truth)

    for method in cell.methods:
        try:
            with collecting_warnings() as cautions:
                results = list(_assess(cell, data, method.fit(data, seed), true))
        except InferenceError:
            results = [None] * len(cell.levels)
        except DataError:
            # A method that suits the design may still not suit one simulated data set.
            if data.why_not(method.name) is None:
                raise
            results = [None] * len(cell.levels)
        warned = any(map(from_a_sampler, cautions))
        yield from (result and (*result, warned) for result in results)


def _assess(
    cell: Cell, data: Problem, fit: Fit, true: Callable[[], Predictive]
) -> Iterator[tuple[Array, float] | None]:
    predictive, divergence = None, np.nan
    for level in cell.levels:
        if isinstance(data, SelfScoring) and (
            own := data.score(fit, cell.target, cell.truth, level)
        ):
            yield np.array([*own[:3], np.nan, np.nan]), own[3]
            continue
        if predictive is None:
            predictive = fit.predict(cell.target)
            divergence = kullback_leibler(true(), predictive) if cell.scores else np.nan
        try:
            lower, upper = predictive.interval(level, cell.kind)
        except InferenceError:
            yield None
            continue
        score = interval_score(true(), lower, upper, level) if cell.scores else np.nan
        yield np.array([*true().chances(lower, upper), score, divergence]), upper - lower
