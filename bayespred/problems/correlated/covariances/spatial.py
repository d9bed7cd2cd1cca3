"""A stationary, isotropic random field, seen with or without independent noise.

One eigendecomposition at each range serves every nugget, every data set and every new site.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import BLOCK, Array, Params, blocks
from bayespred.problems.correlated.covariances import base
from bayespred.problems.correlated.domain import Domain
from bayespred.problems.correlated.kernels import KERNELS, Spectra, distances
from bayespred.problems.fit_check import FitCheck

MAX_SITES = 2000
#: The longest range, in diameters of the sites. The field is then a random trend, to three digits.
_LONGEST = 1000.0
#: Added to the diagonal, so that a smooth kernel without a nugget can be factored.
_JITTER = 1e-10


@dataclass(frozen=True)
class Spatial(base.Covariance):
    """The covariance at distance d is `partial_sill` · k(d/`range`), plus `nugget` for a row with itself.

    With h = d/range, k is exp(−h) for `"exponential"`, (1 + √3h) exp(−√3h) for `"matern32"`,
    (1 + √5h + 5h²/3) exp(−√5h) for `"matern52"` and exp(−h²) for `"gaussian"`. Distances are
    Euclidean, so project longitude and latitude first. A prediction is of a new measurement, nugget
    included. Up to 2,000 rows are taken.

    Examples:
        >>> import bayespred as bp
        >>> data = {"x": [0, 1, 2, 3, 5, 6, 7, 8], "z": [1.0, 1.8, 2.9, 3.3, 3.1, 2.2, 1.6, 0.7]}
        >>> fit = bp.Correlated("z ~ 1", data, bp.covariance.Spatial(["x"])).fit()
        >>> round(fit.predict(bp.Next(at={"x": 4})).median())
        3
    """

    coordinates: Sequence[str]
    kernel: str = "exponential"
    nugget: bool = True

    def __post_init__(self) -> None:
        given = self.coordinates
        names = given if np.iterable(given) and not isinstance(given, str) else [given]
        names = tuple(base.column_name(name, "a coordinate") for name in names)
        if not names or len(set(names)) < len(names):
            raise DataError(f"Name each coordinate's column once, as in ['x', 'y']; got {given!r}.")
        kernel = checks.choice(self.kernel, "kernel", KERNELS)
        nugget = checks.switch(self.nugget, "nugget")
        vars(self).update(coordinates=names, kernel=kernel, nugget=nugget)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.coordinates)

    def bind(self, frame: pd.DataFrame, seen: Array) -> SpatialErrors:
        if len(frame) > MAX_SITES:
            raise DataError(
                f"Spatial takes up to {MAX_SITES:,} rows, since its cost grows as their cube; got "
                f"{len(frame):,}. Keep those nearest to where you predict, or average nearby ones."
            )
        return SpatialErrors(self, frame)


class SpatialErrors(base.Errors[Array]):
    unidentified = (
        "These sites cannot tell the range, the sill and the nugget apart. Add sites at other "
        "distances, or set nugget=False."
    )

    def __init__(self, stated: Spatial, frame: pd.DataFrame) -> None:
        self.stated, self._kernel = stated, KERNELS[stated.kernel]
        self.sites = self.places(frame)
        apart = distances(self.sites, self.sites)
        if not apart.any():
            raise DataError("Every row is at the same site: add sites, or use bp.Regression.")
        if not stated.nugget:
            base.column_of(frame, stated.columns[0], "a coordinate").refuse(
                np.tril(apart == 0, -1).any(axis=1),
                "an earlier row is at the same site, and without a nugget a site has one value. "
                "Set nugget=True, or average the repeats",
            )
        self._spectra, self.work = Spectra(self._kernel, apart), len(apart) ** 2
        self._nearest, self._diameter = apart[apart > 0].min(), apart.max()
        limits = np.log(self._nearest / 50), np.log(self._diameter * _LONGEST)
        self.domains = {"range": Domain(limits, centre=np.log(np.median(apart[apart > 0]) / 2))}
        if stated.nugget:
            self.domains["nugget_ratio"] = Domain((-23.0, 12.0), may_vanish=True)
            self.scaled = {"nugget": ("nugget_ratio", 2)}

    def describe(self) -> str:
        nugget = "a" if self.stated.nugget else "no"
        return f"over {', '.join(self.stated.columns)}, {self.stated.kernel} kernel with {nugget} nugget"

    def places(self, at: pd.DataFrame) -> Array:
        return np.column_stack(
            [base.numbers_of(at, c, "a coordinate") for c in self.stated.columns]
        )

    def _noise(self, theta: Array) -> Array:
        return _JITTER + (theta[1] if self.stated.nugget else 0 * theta[0])

    def _by_range(self, theta: Array) -> Iterator[tuple[float, Array, Array, Array]]:
        """Each distinct range, its draws, the eigenvectors, and R's inverse eigenvalues by draw."""
        noise = self._noise(theta)
        for reach in np.unique(theta[0]):
            draws, (values, vectors) = np.flatnonzero(theta[0] == reach), self._spectra.at(reach)
            yield reach, draws, vectors, 1 / (values + noise[draws, None])

    def gram(self, theta: Array, columns: Array) -> tuple[Array, Array]:
        size, c = theta.shape[1], columns.shape[2]
        logs, grams = np.full(size, np.nan), np.full((size, c, c), np.nan)
        for _, draws, vectors, inverse in self._by_range(theta):
            turned = _turned(vectors, columns, draws)
            logs[draws] = -np.log(inverse).sum(axis=1)
            grams[draws] = (turned.mT * inverse[:, None]) @ turned
        return logs, grams

    def information(self, theta: Array, design: Array) -> tuple[Array, Array]:
        (d, size), noise = theta.shape, self._noise(theta) - _JITTER
        traces, products = np.zeros((size, 2)), np.zeros((size, 2, 2))
        white, moved = np.ones((size, *design.shape)), np.zeros((size, 2, *design.shape))
        for reach, draws, vectors, inverse in self._by_range(theta):
            slope = vectors.T @ self._kernel.stretch(self._spectra.apart / reach) @ vectors
            root, share = np.sqrt(inverse)[:, :, None], noise[draws, None] * inverse
            white[draws] = own = root * (vectors.T @ design)
            moved[draws, 0] = root * np.tensordot(root * own, slope, (1, 0)).mT
            moved[draws, 1] = share[:, :, None] * own
            diagonals = np.stack([np.diag(slope) * inverse, share], axis=1)
            traces[draws], products[draws] = diagonals.sum(axis=2), diagonals @ diagonals.mT
            products[draws, 0, 0] = ((inverse @ slope**2) * inverse).sum(axis=1)
        return base.restricted(traces[:, :d], products[:, :d, :d], white, moved[:, :d])

    def krige(
        self, theta: Array, columns: Array, places: Array, joint: bool
    ) -> tuple[Array, Array]:
        size, new, apart = theta.shape[1], len(places), distances(places, self.sites)
        explained, noise = np.empty((size, new, columns.shape[2])), self._noise(theta)
        left = np.empty((size, new, new) if joint else (size, new))
        for reach, draws, vectors, inverse in self._by_range(theta):
            cross = self._kernel.correlation(apart / reach) @ vectors
            weighted = inverse[:, :, None] * _turned(vectors, columns, draws)
            explained[draws] = np.tensordot(weighted, cross, (1, 1)).mT
            if joint:
                among = self._kernel.correlation(distances(places, places) / reach)
                left[draws] = among - (cross * inverse[:, None]) @ cross.T
            else:
                left[draws] = np.maximum(1 - inverse @ (cross**2).T, 0)
        return explained, left + (noise[:, None, None] * np.eye(new) if joint else noise[:, None])

    def krige_mean(self, theta: Array, columns: Array, places: Array) -> tuple[Array, Array]:
        explained = np.empty((theta.shape[1], 1, columns.shape[2]))
        left, apart = self._noise(theta) / len(places), distances(places, self.sites)
        gaps, pairs = np.unique(distances(places, places), return_counts=True)
        for reach, draws, vectors, inverse in self._by_range(theta):
            cross = self._kernel.correlation(apart / reach).mean(axis=0) @ vectors
            explained[draws] = (inverse * cross)[:, None] @ _turned(vectors, columns, draws)
            among = self._kernel.correlation(gaps / reach) @ pairs / pairs.sum()
            left[draws] += np.maximum(among - inverse @ cross**2, 0)
        return explained, left[:, None]

    def simulate(self, theta: Array, size: int, rng: np.random.Generator) -> Array:
        # The symmetric root does not depend on the signs that LAPACK gives the eigenvectors.
        _, _, vectors, inverse = next(self._by_range(theta))
        return (vectors / np.sqrt(inverse)) @ (
            vectors.T @ rng.standard_normal((len(vectors), size))
        )

    def decorrelated(self, theta: Array, errors: Array) -> Array:
        _, _, vectors, inverse = next(self._by_range(theta))
        return vectors @ (np.sqrt(inverse[0]) * (errors @ vectors))

    def pictures(self, theta: Array, errors: Array) -> list[FitCheck]:
        first, second = np.triu_indices(errors.size, 1)
        apart, halves = (
            self._spectra.apart[first, second],
            (errors[first] - errors[second]) ** 2 / 2,
        )
        nearer = np.argsort(apart)[: max(3, apart.size // 2)]
        bins = np.array_split(nearer, int(np.clip(nearer.size // 15, 3, 20)))
        seen = np.array([(apart[pairs].mean(), halves[pairs].mean()) for pairs in bins]).T
        lags = np.linspace(0, seen[0, -1], 101)
        fitted = self._noise(theta) + 1 - self._kernel.correlation(lags / theta[0])
        caption = "The points should follow the curve, above all at short distances."
        return [
            FitCheck(
                "variogram", "Variogram of the residuals", caption,
                "distance", "semivariance / partial sill", (seen[0], seen[1]), (lags, fitted),
            )
        ]  # fmt: skip

    def candidates(self, fine: bool = False) -> Array:
        near, far, end = np.log([self._nearest / 4, 3 * self._diameter, _LONGEST * self._diameter])
        step, nuggets = (0.1, 0.25) if fine else (0.7, 1.0)
        ranges = np.r_[np.arange(near, far, step), np.arange(far, end, 5 * step)]
        ratios = np.r_[np.arange(-22, -7, 3 * nuggets), np.arange(-7, 5, nuggets)]
        return base.product([ranges, ratios][: len(self.domains)])

    def scan(self, design: Array, responses: Array) -> Array:
        theta, (rows, sets) = np.exp(self.candidates(fine=True)), responses.shape
        best, highest = np.zeros(sets, int), np.full(sets, -np.inf)
        for _, draws, vectors, inverse in self._by_range(theta):
            root = np.sqrt(inverse)[:, :, None]
            basis = (root * np.linalg.qr(root * (vectors.T @ design)).Q).mT.reshape(-1, rows)
            for part in blocks(sets, len(basis), 16 * BLOCK):
                turned = vectors.T @ responses[:, part]
                fitted = (
                    ((basis @ turned) ** 2).reshape(draws.size, design.shape[1], -1).sum(axis=1)
                )
                squares = np.maximum(inverse @ turned**2 - fitted, 1e-300)
                heights = np.log(inverse).sum(axis=1)[:, None] - rows * np.log(squares)
                top = heights.max(axis=0)
                best[part] = np.where(
                    top > highest[part], draws[heights.argmax(axis=0)], best[part]
                )
                highest[part] = np.fmax(top, highest[part])
        return theta[:, best]

    def derived(self, params: Params) -> Params:
        return {"partial_sill": params["sigma"] ** 2} | super().derived(params)

    def free_from(self, given: dict[str, float]) -> dict[str, float]:
        sigma = {"sigma": np.sqrt(given["partial_sill"])} if "partial_sill" in given else {}
        return sigma | super().free_from(sigma | given)

    def caution(self, estimate: dict[str, float]) -> str | None:
        if estimate["range"] < self._nearest / 4 or estimate.get("nugget_ratio", 0) > 1e3:
            return (
                "The spatial correlation is estimated at zero, so its range means nothing, and plug-in "
                "and bootstrap limits treat the sites as independent. Method 'bayes' does not."
            )
        if estimate["range"] > self._diameter * _LONGEST / 10:
            return (
                "The likelihood has no finite maximum: range and sill grow without limit, as with a "
                "trend. They are shown where the search ends. Predictions hardly depend on that place."
            )
        return None


def _turned(vectors: Array, columns: Array, draws: Array) -> Array:
    return np.tensordot(columns[draws] if len(columns) > 1 else columns, vectors, (1, 0)).mT
