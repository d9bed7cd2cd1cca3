"""The parametric bootstrap that `direct`, `gpq`, `calibration` and `expansion` share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from bayespred.errors import InferenceError, warn
from bayespred.methods.recent import Recent
from bayespred.numerics import BLOCK, Array, Index, Params, draw_count
from bayespred.problems.protocols import ChoosesItsModel, CostlyToRefit, Fittable, Resamplable

DEFAULT_RESAMPLES, LEAST_RESAMPLES = 10_000, 1_000
#: By default, large data get fewer resamples, so that about this many rows are simulated.
_DEFAULT_WORK = 2e7
#: More than this share of resamples without an estimate is warned about.
_FEW = 0.05

_P = TypeVar("_P", bound=Fittable)
#: As `Resamplable.refit`.
Refit = Callable[[dict[str, float], int, np.random.Generator], tuple[Params, Array, Params]]

# Comparing the bootstrap methods on one problem then costs one set of refits.
_latest: Recent[Resamples] = Recent(kept=1)


@dataclass(frozen=True)
class Resamples:
    """Estimates from data simulated at `estimate`, with the state of each simulated data set."""

    estimate: dict[str, float]
    params: Params
    state: Params
    redrawn: int

    @property
    def size(self) -> int:
        return draw_count(self.params)

    def diagnostics(self) -> dict[str, object]:
        return {"resamples": self.size, "redrawn": self.redrawn}


def most_resamples(problem: Fittable) -> int:
    return problem.default_resamples if isinstance(problem, CostlyToRefit) else DEFAULT_RESAMPLES


def resampled_form(problem: _P) -> _P:
    """The problem to bootstrap. One that chose its model from the data may offer a fuller one."""
    return problem.for_resampling() if isinstance(problem, ChoosesItsModel) else problem


def resample(problem: Resamplable, draws: int | None, seed: int) -> Resamples:
    """Simulate under the data's own design and refit; data without an estimate are redrawn."""
    estimate, rows = problem.estimate(), problem.resample_rows()
    size = draws or _default_size(rows, most_resamples(problem))
    resamples = _latest.get(
        problem,
        (size, seed),
        lambda: _collect(problem.refit, estimate, rows, size, np.random.default_rng(seed)),
    )
    return _reviewed(resamples)


def collect(
    refit: Refit, estimate: dict[str, float], rows: int, draws: int | None, seed: int
) -> Resamples:
    """The same for a method with its own way to make resamples, of about `rows` numbers each."""
    size = draws or _default_size(rows, DEFAULT_RESAMPLES)
    return _reviewed(_collect(refit, estimate, rows, size, np.random.default_rng(seed)))


def _default_size(rows: int, most: int) -> int:
    return int(np.clip(_DEFAULT_WORK / rows, LEAST_RESAMPLES, most))


def _reviewed(resamples: Resamples) -> Resamples:
    share = resamples.redrawn / (resamples.redrawn + resamples.size)
    if share > _FEW:
        warn(
            f"{resamples.redrawn:,} resamples ({share:.0%}) had no estimate, mostly for too few "
            "failures or events, and were redrawn. The bootstrap is unreliable with so little "
            "data: prefer method 'bayes'."
        )
    return resamples


def _collect(
    refit: Refit, estimate: dict[str, float], rows: int, size: int, rng: np.random.Generator
) -> Resamples:
    step = max(1, BLOCK // rows)
    parts: list[tuple[Params, Params]] = []
    kept = tried = 0
    while kept < size:
        if tried > 200 + 20 * kept:
            raise InferenceError(
                f"Only {kept:,} of {tried:,} resamples had an estimate, so the bootstrap cannot "
                "work on these data. Use method 'bayes'."
            )
        wanted = size - kept
        # A few extra make up for those without an estimate in the same pass.
        params, found, state = refit(estimate, min(step, wanted + wanted // 50 + 2), rng)
        good = np.flatnonzero(found)[:wanted]
        tried += good[-1] + 1 if good.size == wanted else found.size
        kept += good.size
        parts.append((_columns(params, good), _columns(state, good)))
    params, state = (_joined([part[i] for part in parts]) for i in (0, 1))
    return Resamples(estimate, params, state, int(tried - kept))


def _columns(arrays: Params, index: Index) -> Params:
    return {name: values[..., index] for name, values in arrays.items()}


def _joined(parts: list[Params]) -> Params:
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
