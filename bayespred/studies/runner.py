"""A study from start to end: cut into chunks, run or resume them, and add them up in order."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayespred.problems.base import Problem
from bayespred.problems.protocols import Enumerable
from bayespred.studies import execution
from bayespred.studies.checkpoint import FIRST_RESULTS, SAME_RESULT, Checkpoint
from bayespred.studies.fingerprint import data_hashes, plain
from bayespred.studies.progress import progress_bar
from bayespred.studies.replicates import Cell, Chunk, run_chunk
from bayespred.studies.tally import Tally

#: Replicates per chunk. It is part of the checkpoint format, and fixes the order of every sum.
CHUNK = 20


@dataclass
class Totals:
    cell: Cell
    tallies: list[Tally]
    #: Every possible data set with its probability, where the sum is exact.
    outcomes: Sequence[tuple[Problem, float]] | None
    size: int

    def chunks(self) -> Iterator[Chunk]:
        for start in range(0, self.size, CHUNK):
            numbers = range(start, min(start + CHUNK, self.size))
            yield Chunk(self.cell, numbers, self.outcomes and self.outcomes[start : numbers.stop])

    @cached_property
    def first_results(self) -> list[Tally]:
        """The first three replicates, which change with anything that a description leaves out."""
        first = next(self.chunks())
        return run_chunk(Chunk(self.cell, first.numbers[:3], first.outcomes))


def run_study(
    cells: list[Cell],
    reps: int,
    workers: int | None,
    executor: Executor | None,
    folder: str | os.PathLike[str] | None,
    progress: bool | None,
) -> list[Totals]:
    execution.check_resources(workers, executor)
    totals = []
    for cell in cells:
        outcomes = (
            cell.problem.outcomes(cell.truth) if isinstance(cell.problem, Enumerable) else None
        )
        totals.append(
            Totals(cell, cell.empty_tallies(), outcomes, len(outcomes) if outcomes else reps)
        )
    checkpoint = None if folder is None else _open(folder, totals)

    def all_chunks() -> Iterator[tuple[int, tuple[Totals, Chunk]]]:
        return enumerate((total, chunk) for total in totals for chunk in total.chunks())

    missing = ((n, c) for n, (_, c) in all_chunks() if not (checkpoint and checkpoint.load(n)))
    finishing = execution.results(missing, workers, executor)
    early: dict[int, list[Tally]] = {}
    with progress_bar(sum(total.size for total in totals), progress) as advance:
        try:
            for number, (total, chunk) in all_chunks():
                tallies = early.pop(number, None) or (checkpoint and checkpoint.load(number))
                while not tallies:
                    finished, result = next(finishing)
                    if checkpoint:
                        checkpoint.save(finished, result)
                    early[finished] = result
                    tallies = early.pop(number, None)
                for running, new in zip(total.tallies, tallies, strict=True):
                    running.merge(new)
                advance(len(chunk.numbers))
            next(finishing, None)
        finally:
            finishing.close()
    return totals


def _open(folder: str | os.PathLike[str], totals: list[Totals]) -> Checkpoint:
    """Where the first replicates have no answer to compare, one stored chunk is computed again."""
    checkpoint, start = Checkpoint(folder, _settings(totals)), 0
    for total in totals:
        if not any(tally.answered for tally in total.first_results):
            loaded = ((c, checkpoint.load(n)) for n, c in enumerate(total.chunks(), start))
            stored = [(chunk, tallies) for chunk, tallies in loaded if tallies]
            if stored:
                chunk, tallies = max(stored, key=lambda pair: sum(t.answered for t in pair[1]))
                old, new = (
                    [[t.answered, *t.sums[:3]] for t in each]
                    for each in (tallies, run_chunk(chunk))
                )
                if not np.allclose(old, new, SAME_RESULT, 0, equal_nan=True):
                    raise checkpoint.refusal([FIRST_RESULTS])
        start += -(-total.size // CHUNK)
    return checkpoint


def _settings(totals: list[Totals]) -> dict[str, object]:
    """What must be the same for a study to resume."""
    cells = [total.cell for total in totals]
    return {
        "replicates": [total.size for total in totals],
        "seed": cells[0].seed,
        "levels": cells[0].levels,
        "kind": cells[0].kind,
        "scores": cells[0].scores,
        "methods": [
            [[m.label, m.name, {k: str(v) for k, v in m.options.items()}] for m in c.methods]
            for c in cells
        ],
        "designs": [cell.problem.describe() for cell in cells],
        "targets": [cell.target.describe() for cell in cells],
        "truth": [plain(cell.stated_truth) for cell in cells],
        "data": [data_hashes(cell.problem) for cell in cells],
        FIRST_RESULTS: [
            [f"{x:.6g}" for t in total.first_results for x in (*t.sums[:3], *sorted(t.widths))]
            for total in totals
        ],
    }
