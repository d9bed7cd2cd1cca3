"""The mode and local scale of a log-density known only by its values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.numerics.stencil import decomposable, derivatives, stencil

#: Points (d, k) -> log-density (k,), minus infinity where it is undefined.
LogDensity = Callable[[Array], Array]

_SPACING = 0.25
_STEP_LENGTHS = 2.0 ** -np.arange(12)


@dataclass(frozen=True)
class Peak:
    """`mode + scale @ v` maps roughly standard normal `v` to the density.

    Attributes:
        is_mode: False for high ground on which a climb found no single top.
    """

    mode: Array
    scale: Array
    is_mode: bool = True

    def holds(self, point: Array) -> bool:
        """Whether `point` is too close to belong to another peak."""
        return bool(np.linalg.norm(np.linalg.solve(self.scale, point - self.mode)) < 1.5)


def find_peak(
    log_density: LogDensity,
    start: Array,
    scale: Array,
    known: Sequence[Peak] = (),
    steps: int = 200,
) -> Peak:
    """Climb from `start`, given rough standard deviations `scale`, or a root of the covariance.

    A climb that comes close to one of the `known` peaks ends there.

    Derivatives are differences over a quarter of a standard deviation. That is immune to rounding
    noise in a sum over a million rows, and a centre for quadrature needs no more precision.
    """
    point, frame = np.array(start, float), np.asarray(scale, float)
    frame = np.diag(frame) if frame.ndim == 1 else frame
    for _ in range(steps):
        if reached_before := [peak for peak in known if peak.holds(point)]:
            return reached_before[0]
        values = log_density(point[:, None] + frame @ stencil(point.size, _SPACING))
        if not np.isfinite(values[0]):
            break
        gradient, hessian = derivatives(values, point.size, _SPACING)
        if not decomposable(hessian):
            frame = frame / 4
            continue
        curvature, axes = np.linalg.eigh(-hessian)
        size = np.clip(np.abs(curvature), 1 / 16, 1e8)
        step = axes @ (axes.T @ gradient / size)
        scaled = curvature[0] > 0.25 and curvature[-1] < 4
        whitened = frame @ axes / np.sqrt(size)
        if scaled and step @ gradient < 0.1:
            return Peak(point + frame @ step, _triangular(whitened))
        trials = point[:, None] + np.outer(frame @ step, _STEP_LENGTHS)
        reached = log_density(trials)
        if reached.max() > values[0]:
            point = trials[:, reached.argmax()]
        elif scaled:
            return Peak(point, _triangular(whitened))
        frame = whitened
    raise InferenceError(
        "The posterior has no peak: the data do not identify every parameter under this prior. "
        "Give a proper prior on what the data leave open."
    )


def _triangular(frame: Array) -> Array:
    """The same covariance with a lower-triangular root, which keeps the first axis unmixed."""
    root = np.linalg.qr(frame.T).R.T
    return root * np.sign(np.diag(root))
