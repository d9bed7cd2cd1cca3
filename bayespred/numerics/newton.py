"""Safeguarded Newton ascent on many independent problems at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayespred.numerics import Array
from bayespred.numerics.stencil import decomposable

#: (points (d, k), which k of the problems) -> value (k,), gradient (d, k), Hessian (d, d, k).
Objective = Callable[[Array, Array | slice], tuple[Array, Array, Array]]


def maximize(
    objective: Objective, start: Array, *, tolerance: float = 1e-10, iterations: int = 100
) -> tuple[Array, Array]:
    """Maximize each column's objective; return the maximizers and which of them converged.

    A step that fails to raise the objective, or gives NaN, is halved. A problem ends when its
    Newton decrement (the squared step, in standard errors) is below `tolerance`. That last step
    is still taken, so the error left is about `tolerance` standard errors.
    """
    size = start.shape[1]
    result, converged = np.full(start.shape, np.nan), np.zeros(size, bool)
    active, point = np.arange(size), np.array(start, float)
    value, step = np.full(size, -np.inf), np.zeros_like(point)
    for _ in range(iterations):
        trial = point + step
        reached, gradient, hessian = objective(trial, active if active.size < size else slice(None))
        proposal, concave = ascent_step(gradient, hessian)
        decrement = (proposal * gradient).sum(axis=0)
        # The slack lets a step through when its gain is below the rounding error of the sum.
        better = np.isfinite(reached + decrement) & (reached >= value - 1e-12 * np.abs(reached))
        point = np.where(better, trial, point)
        value = np.where(better, reached, value)
        step = np.where(better, proposal, step / 2)
        done = better & concave & (decrement < tolerance)
        going = ~done & np.isfinite(value)
        if not going.all():
            result[:, active[done]] = (point + step)[:, done]
            converged[active[done]] = True
            active, point, step, value = (
                active[going],
                point[:, going],
                step[:, going],
                value[going],
            )
            if not active.size:
                break
    return result, converged


def ascent_step(gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """The Newton step, turned uphill where the Hessian is not negative definite; and where it is."""
    if len(gradient) == 1:
        return gradient / np.abs(hessian[0]), hessian[0, 0] < 0
    if len(gradient) > 2:
        return _eigen_step(gradient, hessian)
    (aa, ab), (_, bb) = hessian
    determinant = aa * bb - ab * ab
    step = np.array([ab * gradient[1] - bb * gradient[0], ab * gradient[0] - aa * gradient[1]])
    step /= determinant
    concave = (aa < 0) & (determinant > 0)
    if not concave.all():
        step[:, ~concave] = _eigen_step(gradient[:, ~concave], hessian[:, :, ~concave])[0]
    return step, concave


def _eigen_step(gradient: Array, hessian: Array) -> tuple[Array, Array]:
    usable = decomposable(hessian)
    curvature, axes = np.linalg.eigh(np.where(usable, -hessian, 0).transpose(2, 0, 1))
    size = np.abs(curvature)
    size = np.maximum(size, 1e-13 * size.max(axis=1, keepdims=True))
    along = np.einsum("kij,ik->kj", axes, gradient) / size
    return np.einsum("kij,kj->ik", axes, along), usable & (curvature[:, 0] > 0)
