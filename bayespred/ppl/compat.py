"""The differences between PyMC 5 with ArviZ 0.x and PyMC 6 with ArviZ 1.x."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

from bayespred.numerics import Array

with warnings.catch_warnings():
    # ArviZ 0.x announces its successor on import, which is handled here.
    warnings.simplefilter("ignore", FutureWarning)
    import arviz as az

try:
    from pytensor.graph.traversal import ancestors
except ImportError:
    from pytensor.graph.basic import ancestors

__all__ = ["ancestors", "convergence", "inference_data", "leave_one_out"]

_TREES = int(az.__version__.split(".")[0]) >= 1


def inference_data(
    groups: dict[str, dict[str, Array]],
    dims: dict[str, list[str]],
    coords: dict[str, Sequence[Hashable]],
) -> Any:
    """An `InferenceData` or a `DataTree`, whichever this ArviZ works on."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*[Mm]ore chains.*")
        if _TREES:
            return az.from_dict(groups, dims=dims, coords=coords)
        return az.from_dict(**groups, dims=dims, coords=coords)


def convergence(chains: Array) -> tuple[float, float]:
    """R-hat, and the lesser of the bulk and tail effective sample sizes, of (chains, draws)."""
    tail = az.ess(chains, method="tail", prob=(0.05, 0.95))
    # R-hat splits each chain in two anyway, but ArviZ wants at least two to start from.
    halves = chains if len(chains) > 1 else chains[:, : chains.size // 2 * 2].reshape(2, -1)
    return float(az.rhat(halves)), float(min(az.ess(chains, method="bulk"), tail))


def leave_one_out(data: Any) -> tuple[float, float, int]:
    """PSIS-LOO's expected log predictive density, its standard error, and the unreliable points."""
    with warnings.catch_warnings():
        # The count of high Pareto k is returned instead.
        warnings.simplefilter("ignore")
        result = az.loo(data, pointwise=True)
    elpd = result.elpd if _TREES else result.elpd_loo
    return float(elpd), float(result.se), int((result.pareto_k > 0.7).sum())
