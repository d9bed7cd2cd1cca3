"""Running totals of a study's replicates, in memory that does not grow with their number."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayespred.numerics import Array

MEASURES = ("coverage", "lower_coverage", "upper_coverage", "interval_score", "kl")
#: A verdict other than "holds" needs this many standard errors: a 1% false alarm rate.
_VERDICT_Z = 2.58


def _zeros() -> Array:
    return np.zeros(len(MEASURES))


@dataclass
class Tally:
    """One method at one level. A replicate has weight 1, or its probability in an exact sum."""

    answered: float = 0.0
    failed: float = 0.0
    sums: Array = field(default_factory=_zeros)
    squares: Array = field(default_factory=_zeros)
    #: Weight by width to four significant digits, from which the median follows.
    widths: dict[float, float] = field(default_factory=dict)
    #: Of the answered, those whose sampler warned. NaN if a stored chunk did not count them.
    warned: float = 0.0

    def add(self, measures: Array, width: float, weight: float) -> None:
        self.answered += weight
        self.sums += weight * measures
        self.squares += weight * measures**2
        self._add_width(np.inf if np.isnan(width) else float(f"{width:.4g}"), weight)

    def _add_width(self, width: float, weight: float) -> None:
        self.widths[width] = self.widths.get(width, 0.0) + weight

    def merge(self, other: Tally) -> None:
        self.answered += other.answered
        self.failed += other.failed
        self.warned += other.warned
        self.sums += other.sums
        self.squares += other.squares
        for width, weight in other.widths.items():
            self._add_width(width, weight)

    def to_json(self) -> list[Any]:
        return [
            self.answered,
            self.failed,
            self.sums.tolist(),
            self.squares.tolist(),
            sorted(self.widths.items()),
            self.warned,
        ]

    @classmethod
    def from_json(cls, stored: list[Any]) -> Tally:
        answered, failed, sums, squares, widths, *warned = stored
        counted = float(warned[0]) if warned else np.nan
        return cls(answered, failed, np.array(sums), np.array(squares), dict(widths), counted)

    def row(self, level: float, exact: bool, scores: bool) -> dict[str, object]:
        n = np.float64(self.answered)
        means = self.sums / n
        errors = (
            0 * means if exact else np.sqrt(np.maximum(self.squares / n - means**2, 0) / (n - 1))
        )
        each_end = [_verdict(means[i], errors[i], (1 + level) / 2) for i in (1, 2)]
        row = dict(zip(MEASURES[:3], means, strict=False)) | {
            "se": errors[0],
            "width": self._median_width(),
            "failed": self.failed / (self.failed + self.answered),
            "verdict": _verdict(means[0], errors[0], level),
            "lower_verdict": each_end[0],
            "upper_verdict": each_end[1],
            "lower_se": errors[1],
            "upper_se": errors[2],
            "warned": self.warned / (self.failed + self.answered),
        }
        if scores:
            row |= {
                "interval_score": means[3],
                "interval_score_se": errors[3],
                "kl": means[4],
                "kl_se": errors[4],
            }
        return row

    def _median_width(self) -> float:
        if not self.widths:
            return np.nan
        widths, weights = np.array(sorted(self.widths.items())).T
        return widths[np.searchsorted(np.cumsum(weights), weights.sum() / 2)]


def _verdict(coverage: float, error: float, nominal: float) -> str:
    if np.isnan(coverage + error):
        return "unknown"
    if abs(coverage - nominal) <= _VERDICT_Z * error + 1e-9:
        return "holds"
    return "under" if coverage < nominal else "over"
