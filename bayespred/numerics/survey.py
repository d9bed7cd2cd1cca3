"""Looks far from a density's peak for what draws near it cannot show: other peaks, and no end."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bayespred.errors import InferenceError
from bayespred.numerics import Array
from bayespred.numerics.laplace import LogDensity, Peak, find_peak

#: Mass this far below the main peak's, in logs, is ignored.
_DEPTH = 25.0
#: Distances from the peak, in standard deviations, at which a ridge is followed.
_STATIONS = 4 * 3.0 ** np.arange(8)
#: The log of the mass that may still lie around the last station.
_MASS_LEFT = -12.0
_CORRECTIONS = 4
_RAYS, _RADII = 48, np.array([3, 5, 8, 12, 18, 28, 60, 150])
#: The radius whose highest point is always climbed from, and the most steps of such a climb.
_SHELL, _STEPS = 4, 12


def find_peaks(
    log_density: LogDensity, starts: Iterable[Array], scale: Array, rng: np.random.Generator
) -> list[Peak]:
    """The distinct peaks reached from `starts`, or seen from the best of those; heaviest first."""
    peaks: list[Peak] = []
    refusals: list[InferenceError] = []

    def climb(density: LogDensity, start: Array, scale: Array, steps: int = 200) -> None:
        peak = find_peak(density, start, scale, peaks, steps)
        if not any(other.holds(peak.mode) for other in peaks):
            peaks.append(peak)

    def by_mass() -> list[Peak]:
        masses = log_density(np.array([peak.mode for peak in peaks]).T)
        masses = masses + [np.log(np.diag(peak.scale)).sum() for peak in peaks]
        return [peaks[k] for k in np.argsort(-masses) if not masses[k] < masses.max() - _DEPTH]

    for start in starts:
        try:
            climb(log_density, start, scale)
        except InferenceError as refusal:
            refusals.append(refusal)
    if not peaks:
        raise refusals[0]
    main = by_mass()[0]
    floor, high_ground = log_density(main.mode[:, None])[0] - _DEPTH / 2, []
    for start in _leads(log_density, main, rng):
        trail = _Highest(log_density, start)
        try:
            climb(trail, start, main.scale, _STEPS)
        except InferenceError:
            # A ring or a funnel has no top, but may hold much of the mass.
            if trail.height > floor and not any(peak.holds(trail.point) for peak in peaks):
                high_ground.append(Peak(trail.point, main.scale, is_mode=False))
    return by_mass() + high_ground


class _Highest:
    """A log density that remembers the highest point at which it was evaluated."""

    def __init__(self, log_density: LogDensity, start: Array) -> None:
        self._log_density, self.point, self.height = log_density, start, -np.inf

    def __call__(self, points: Array) -> Array:
        values = self._log_density(points)
        if values.max() > self.height:
            self.point, self.height = points[:, values.argmax()], values.max()
        return values


def _leads(log_density: LogDensity, peak: Peak, rng: np.random.Generator) -> list[Array]:
    """Points on rays from the peak that may lie on the slope of another.

    They are the highest of those far out, and the highest at which the density has risen again.
    """
    dimension = peak.mode.size
    rays = np.hstack([peak.scale.T, rng.standard_normal((dimension, _RAYS // 2))])
    rays = peak.scale @ (rays / np.linalg.norm(rays, axis=0))
    points = peak.mode[:, None, None] + np.hstack([rays, -rays])[:, :, None] * _RADII
    values = log_density(points.reshape(dimension, -1)).reshape(-1, _RADII.size)
    leads = [points[:, values[:, _SHELL].argmax(), _SHELL]]
    if (risen := values > np.minimum.accumulate(values, axis=1) + 0.5).any():
        leads.append(points[:, risen][:, values[risen].argmax()])
    return leads


def falls_off(log_density: LogDensity, peak: Peak) -> bool:
    """Whether each coordinate's marginal density dies out, both ways, faster than Cauchy's.

    A plateau that makes a posterior improper may be too low and too narrow for any draw to land
    on it. So each coordinate is pushed outwards while the others follow the ridge, and the mass
    there is taken from the ridge's height and width.
    """
    dimension, top = peak.mode.size, log_density(peak.mode[:, None])[0]
    along = peak.scale / np.linalg.norm(peak.scale, axis=1, keepdims=True)
    across = np.linalg.qr(along[:, :, None], mode="complete").Q[:, :, 1:]
    along = np.vstack([along, -along]) @ peak.scale.T
    across = peak.scale @ np.concatenate([across, across])
    behind = np.tile(peak.mode, (2 * dimension, 1))
    points = behind + _STATIONS[0] * along
    for station in _STATIONS:
        points, height, width = _onto_ridge(log_density, points, across, top - _DEPTH, station)
        mass = height - top + width + np.log(station)
        going = mass > -_DEPTH
        if not going.any():
            return True
        points, behind, across = points[going], behind[going], across[going]
        # The next station is three times as far; the first step began at the peak itself.
        points, behind = points + (points - behind) * (2 if station == _STATIONS[0] else 3), points
    return bool(mass.max() < _MASS_LEFT)


def _onto_ridge(
    log_density: LogDensity, points: Array, across: Array, floor: float, widest: float
) -> tuple[Array, Array, Array]:
    """Climb from each of `points` (k, d) within the span of its `across` (k, d, d − 1).

    Returns the points reached, the log density there, and the log of the ridge's cross-section.
    """
    count, dimension = points.shape
    offsets = np.concatenate([np.zeros((count, dimension, 1)), across, -across], axis=2)
    best, trial = points.copy(), points.copy()
    height, width, active = np.full(count, -np.inf), np.zeros(count), np.arange(count)
    for _ in range(_CORRECTIONS):
        nodes = (trial[active, :, None] + offsets[active]).transpose(1, 0, 2)
        values = log_density(nodes.reshape(dimension, -1)).reshape(active.size, -1)
        middle, ahead, back = values[:, 0], values[:, 1:dimension], values[:, dimension:]
        smooth = np.isfinite(ahead + back)
        slope = np.where(smooth, ahead - back, 0) / 2
        curvature = np.where(smooth, np.abs(2 * middle[:, None] - ahead - back), 1)
        curvature = np.fmax(curvature, widest**-2)
        step = np.clip(slope / curvature, -widest, widest)
        better = middle > height[active]
        moved, stuck = active[better], active[~better]
        best[moved], height[moved] = trial[moved], middle[better]
        width[moved] = -np.log(curvature[better]).sum(axis=1) / 2
        trial[moved] += (across[moved] @ step[better, :, None])[:, :, 0]
        trial[stuck] = best[stuck] + (trial[stuck] - best[stuck]) / 4
        gain = (step * slope).sum(axis=1)
        hopeful = np.where(better, (gain > 0.5) & (middle + gain > floor), height[active] > floor)
        if not (active := active[hopeful]).size:
            break
    return best, height, width
