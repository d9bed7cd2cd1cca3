"""The law of a new group's count, whose own chance comes from a beta distribution."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayespred.numerics import Array, Real, blocks
from bayespred.predictive.count_laws import CountLaw


@dataclass(frozen=True)
class BetaBinomialLaw(CountLaw):
    """`ceiling` trials. `terms` gives each draw's mean chance p and its θ = 1/(a + b)."""

    @classmethod
    def with_spread(cls, p: Array, theta: Array, trials: float) -> BetaBinomialLaw:
        return cls(_Terms(np.clip(p, 1e-300, 1 - 1e-16), theta), (1, p.size), trials)

    def _log_masses(self) -> Iterator[tuple[slice, Array]]:
        """Unnormalized, (draws, values), from the ratios of neighbouring masses."""
        m = int(self.ceiling)
        y = np.arange(m)
        for part in blocks(self.size, m + 1):
            p, theta = (values[:, None] for values in self.terms(part))
            ratios = (m - y) / (y + 1) * (p + y * theta) / (1 - p + (m - 1 - y) * theta)
            logs = np.pad(np.log(ratios), ((0, 0), (1, 0))).cumsum(axis=1)
            yield part, logs - logs.max(axis=1, keepdims=True)

    def tables(self) -> Iterator[tuple[Array, Array, Array]]:
        for part, logs in self._log_masses():
            pmf = np.exp(logs)
            pmf /= pmf.sum(axis=1, keepdims=True)
            yield np.arange(self.size)[part], np.zeros(len(pmf), int), pmf

    def moments(self) -> tuple[Array, Array]:
        (p, theta), m = self.terms(slice(None)), self.ceiling
        return m * p, m * p * (1 - p) * (1 + m * theta) / (1 + theta)

    def log_odds(self, y: Array, share: Real) -> Array:
        odds, shares = np.empty(y.size), np.broadcast_to(share, y.shape)
        for part, logs in self._log_masses():
            which = slice(None) if self.size == 1 else part
            rows, at = np.arange(len(logs)), y[which].astype(int) + 1
            logs = np.pad(logs, ((0, 0), (1, 1)), constant_values=-np.inf)
            below = np.logaddexp.accumulate(logs, axis=1)[rows, at - 1]
            above = np.logaddexp.accumulate(logs[:, ::-1], axis=1)[:, ::-1][rows, at + 1]
            odds[which] = np.logaddexp(below, logs[rows, at] + np.log(shares[which]))
            odds[which] -= np.logaddexp(above, logs[rows, at] + np.log1p(-shares[which]))
        return odds


@dataclass(frozen=True, eq=False)
class _Terms:
    p: Array
    theta: Array

    def __call__(self, draws: Array | slice) -> tuple[Array, Array]:
        return self.p[draws], self.theta[draws]
