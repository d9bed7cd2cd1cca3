"""A NumPy function in a PyTensor graph, differentiated by one batch of central differences."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.tensor import TensorVariable

from bayespred.numerics import Array, quiet
from bayespred.problems.posterior import Posterior

STEP = 1e-4


class _WithGradient(Op):
    def __init__(self, function: Callable[..., Array], steps: Callable[[Array], Array]) -> None:
        self._function, self._steps = function, steps

    def make_node(self, *inputs: TensorVariable) -> Apply:
        return Apply(self, [pt.as_tensor(x) for x in inputs], [pt.dscalar(), pt.dvector()])

    @quiet
    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        point, *data = inputs
        steps = self._steps(point)
        offsets = np.hstack([np.zeros((point.size, 1)), np.diag(steps), -np.diag(steps)])
        try:
            values = self._function(point[:, None] + offsets, *data)
        except np.linalg.LinAlgError:
            values = np.full(offsets.shape[1], -np.inf)
        ahead, behind = values[1:].reshape(2, -1)
        outputs[0][0] = np.array(-np.inf if np.isnan(values[0]) else values[0])
        outputs[1][0] = np.nan_to_num((ahead - behind) / (2 * steps), posinf=0, neginf=0)

    def grad(
        self, inputs: Sequence[TensorVariable], weights: Sequence[TensorVariable]
    ) -> list[TensorVariable]:
        rest = [grad_not_implemented(self, k, x) for k, x in enumerate(inputs) if k]
        return [weights[0] * self(*inputs)[1], *rest]


def numerical(
    function: Callable[..., Array],
    steps: Callable[[Array], Array],
    point: TensorVariable,
    *data: TensorVariable,
) -> TensorVariable:
    """`function` takes points (k, n) and then the data; `steps` gives the differences at a point."""
    return _WithGradient(function, steps)(point, *data)[0]


def opaque_model(posterior: Posterior, free: str) -> pm.Model:
    """For NUTS alone: the whitened coordinates, under a density that only NumPy can evaluate."""
    peak = posterior.peak

    def log_density(points: Array) -> Array:
        return posterior.log_density(peak.mode[:, None] + peak.scale @ points)

    with pm.Model(model=None) as model:
        whitened = pm.Flat(free, shape=posterior.dimension)
        pm.Potential("posterior", numerical(log_density, lambda v: np.full(v.size, STEP), whitened))
    return model
