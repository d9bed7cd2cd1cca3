"""Correlation as a function of distance over range, and its matrices' eigendecompositions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayespred.numerics import Array

#: The most numbers that `Spectra` keeps.
_KEPT = 20_000_000
_MOST_SPECTRA = 400


@dataclass(frozen=True)
class Kernel:
    """P(s) exp(−s), with s = (rate · h)^power and P's coefficients from the highest."""

    polynomial: tuple[float, ...] = (1.0,)
    rate: float = 1.0
    power: int = 1

    def _scaled(self, h: Array) -> Array:
        # Subnormal numbers would slow every product that follows.
        return np.minimum((self.rate * h) ** self.power, 200)

    def correlation(self, h: Array) -> Array:
        s = self._scaled(h)
        return np.exp(-s) * (np.polyval(self.polynomial, s) if len(self.polynomial) > 1 else 1.0)

    def stretch(self, h: Array) -> Array:
        """The correlation's slope in the log of the range."""
        s, own = self._scaled(h), np.array(self.polynomial)
        falling = own - np.append(0, own[:-1] * np.arange(own.size - 1, 0, -1))
        return self.power * s * np.polyval(falling, s) * np.exp(-s)


KERNELS = {
    "exponential": Kernel(),
    "matern32": Kernel((1.0, 1.0), 3**0.5),
    "matern52": Kernel((1 / 3, 1.0, 1.0), 5**0.5),
    "gaussian": Kernel(power=2),
}


def distances(these: Array, those: Array) -> Array:
    from scipy.spatial.distance import cdist

    return cdist(these, those)


class Spectra:
    """Eigenvalues and eigenvectors by range. Recent ones are kept, but never pickled."""

    def __init__(self, kernel: Kernel, apart: Array) -> None:
        self.kernel, self.apart = kernel, apart
        self._kept: dict[float, tuple[Array, Array]] = {}

    def __reduce__(self) -> tuple[type, tuple[Kernel, Array]]:
        return Spectra, (self.kernel, self.apart)

    def at(self, reach: float) -> tuple[Array, Array]:
        if (found := self._kept.pop(reach, None)) is None:
            values, vectors = np.linalg.eigh(self.kernel.correlation(self.apart / reach))
            found = np.maximum(values, 0), vectors
        self._kept[reach] = found
        for stale in list(self._kept)[: -min(_KEPT // self.apart.size, _MOST_SPECTRA)]:
            self._kept.pop(stale, None)
        return found
