"""A mixture of multivariate Student t distributions, as a proposal for importance sampling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from bayespred.numerics import Array
from bayespred.numerics.laplace import Peak

#: The share, degrees of freedom and relative width of the component that guards the tails.
_GUARD_SHARE, _GUARD_DF, _GUARD_WIDTH = 0.12, 2.0, 1.4
#: A component that is added covers a tail, and must reach beyond the draws that showed it.
_GROWN_DF = 3.0
#: A component with less weight than this is dropped, unless it stands for a peak.
_LEAST_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class StudentMixture:
    """k components in d dimensions.

    Attributes:
        shares: (k,), summing to 1.
        centres: (k, d).
        roots: (k, d, d), the lower-triangular roots of the scale matrices.
        df: (k,), the degrees of freedom.
    """

    shares: Array
    centres: Array
    roots: Array
    df: Array

    @classmethod
    def at_peaks(cls, peaks: Sequence[Peak]) -> StudentMixture:
        centres = np.array([peak.mode for peak in peaks])
        count, dimension = centres.shape
        # With many dimensions, a low df would put most draws at the wrong radius.
        df = np.full(count, max(7.0, dimension))
        return cls(np.full(count, 1 / count), centres, np.array([p.scale for p in peaks]), df)

    @cached_property
    def _whiteners(self) -> Array:
        return np.linalg.inv(self.roots)

    def _distances(self, points: Array) -> Array:
        """Squared, from each component in its own metric: (k, n) for points (d, n)."""
        whitened = self._whiteners @ (points - self.centres[:, :, None])
        return np.einsum("kdn,kdn->kn", whitened, whitened)

    def _log_terms(self, distances: Array) -> Array:
        df, dimension = self.df[:, None], self.centres.shape[1]
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
        constant = special.gammaln((df + dimension) / 2) - special.gammaln(df / 2) - volumes
        constant += np.log(self.shares[:, None]) - dimension / 2 * np.log(df * np.pi)
        return constant - (df + dimension) / 2 * np.log1p(distances / df)

    def log_density(self, points: Array) -> Array:
        terms = self._log_terms(self._distances(points))
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """(d, size) scrambled Sobol points, in random order. `size` is a power of two."""
        from scipy.stats import qmc

        dimension = self.centres.shape[1]
        # Half a cell keeps the points off 0, where the normal quantile is infinite.
        levels = qmc.Sobol(dimension + 2, seed=rng).random(size).T + 2.0**-31
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], levels[0])
        scores, points = special.ndtri(levels[1:]), np.empty((dimension, size))
        for k, (centre, root, df) in enumerate(zip(self.centres, self.roots, self.df, strict=True)):
            own = scores[:, chosen == k]
            stretch = np.exp(np.interp(own[0], *_log_stretch(df)))
            points[:, chosen == k] = centre[:, None] + root @ (own[1:] * stretch)
        return points[:, rng.permutation(size)]

    def guarded(self) -> StudentMixture:
        """With one more component, wide and heavy-tailed, which bounds the weights (Hesterberg)."""
        centre = self.shares @ self.centres
        offsets = self.centres - centre
        spread = self.roots @ self.roots.transpose(0, 2, 1) + offsets[:, :, None] * offsets[:, None]
        root = _GUARD_WIDTH * _root(np.tensordot(self.shares, spread, 1))
        return self._joined(_GUARD_SHARE, centre, root, _GUARD_DF)

    def widened(self, factor: float) -> StudentMixture:
        """With equal shares, since the light components are those at the edges."""
        shares = np.full(self.shares.size, 1 / self.shares.size)
        return StudentMixture(shares, self.centres, factor * self.roots, self.df)

    def grown(self, point: Array, points: Array) -> StudentMixture:
        """With one more component, shaped like the `points` that lie nearest to `point`."""
        nearest = int(self._log_terms(self._distances(point[:, None])).argmax())
        gaps = ((self._whiteners[nearest] @ (points - point[:, None])) ** 2).sum(axis=0)
        close = points[:, np.argsort(gaps)[: 8 * (point.size + 1)]]
        centre = (point + close.mean(axis=1)) / 2
        offsets, borrowed = close - centre[:, None], self.roots[nearest] @ self.roots[nearest].T
        root = _root(offsets @ offsets.T / close.shape[1] + borrowed / 10)
        return self._joined(0.1, centre, root, _GROWN_DF)

    def _joined(self, share: float, centre: Array, root: Array, df: float) -> StudentMixture:
        return StudentMixture(
            np.append(self.shares * (1 - share), share),
            np.vstack([self.centres, centre]),
            np.concatenate([self.roots, root[None]]),
            np.append(self.df, df),
        )

    def refitted(self, points: Array, weights: Array, kept: int) -> StudentMixture:
        """One EM step towards weighted points. The first `kept` components are never dropped.

        Each component is shrunk towards its old self, the more so the fewer points it owns.
        """
        dimension, distances = len(points), self._distances(points)
        terms = self._log_terms(distances)
        owned = np.exp(terms - terms.max(axis=0))
        owned = owned * (weights / owned.sum(axis=0)) + 1e-150
        shares = owned.sum(axis=1)
        size = np.minimum(shares**2 / (owned**2).sum(axis=1), shares / (weights @ weights) * 10)
        trust = size / (size + dimension + 2)
        pull = owned * (self.df[:, None] + dimension) / (self.df[:, None] + distances)
        pull /= pull.sum(axis=1, keepdims=True)
        centres = self.centres + trust[:, None] * (pull @ points.T - self.centres)
        offsets = points - centres[:, :, None]
        seen = (offsets * pull[:, None]) @ offsets.transpose(0, 2, 1)
        old = self.roots @ self.roots.transpose(0, 2, 1)
        roots = _root(old + trust[:, None, None] * (seen - old))
        live = (shares > _LEAST_SHARE / 4) | (np.arange(shares.size) < kept)
        shares = np.maximum(shares[live], _LEAST_SHARE)
        return StudentMixture(shares / shares.sum(), centres[live], roots[live], self.df[live])


def _root(scale: Array) -> Array:
    """Cholesky's, with a nudge that keeps a nearly singular matrix positive definite."""
    return np.linalg.cholesky(scale * (1 + 1e-12 * np.eye(scale.shape[-1])))


@cache
def _log_stretch(df: float) -> tuple[Array, Array]:
    """log sqrt(df / χ²) against its normal score: a table is far faster than the χ² quantile."""
    scores = np.linspace(-6.5, 6.5, 2601)
    return scores, np.log(df / (2 * special.gammaincinv(df / 2, special.ndtr(scores)))) / 2
