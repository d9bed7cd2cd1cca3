"""A later value of a series."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from bayespred import checks
from bayespred.targets.base import Target
from bayespred.targets.values import At, read_at

MAX_STEPS = 10_000


@dataclass(frozen=True)
class Ahead(Target):
    """The series' value `steps` after its last one.

    Given an autoregression's parameters it is normal, with the mean that the recursion gives when
    future errors are 0, and the variance σ² Σ ψⱼ² over the first `steps` impulse responses ψ (the
    plug-in forecast of Tian, Nordman and Meeker, *Methods to Compute Prediction Intervals*, §8.1).

    Args:
        steps: How far ahead.
        at: For a `Correlated` series with covariates: those of that step, or a frame with a row
            for each step from the next one on.

    Examples:
        >>> import bayespred as bp
        >>> fit = bp.Autoregression([3, 4, 6, 7, 6, 4, 3, 2, 3, 5, 6, 7]).fit("plugin")
        >>> fit.predict(bp.Ahead(1)).std() < fit.predict(bp.Ahead(3)).std()
        True
    """

    steps: int = 1
    _: KW_ONLY
    at: At = None

    def __post_init__(self) -> None:
        self._set(
            steps=checks.whole(self.steps, "steps", least=1, most=MAX_STEPS), at=read_at(self.at)
        )

    def describe(self) -> str:
        return f"the value {self.steps:,} step{'s' * (self.steps > 1)} ahead"

    def at_horizon(self, horizon: float) -> Target:
        return Ahead(horizon, at=self.at)  # type: ignore[arg-type]
