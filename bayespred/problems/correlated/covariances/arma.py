"""A stationary, invertible ARMA series in state-space form, so that gaps cost nothing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayespred import checks
from bayespred.errors import DataError
from bayespred.numerics import Array, Params
from bayespred.numerics.stencil import derivatives, stencil
from bayespred.problems.autoregression.problem import autocorrelation_check, check_spacing
from bayespred.problems.autoregression.process import step_down, step_up
from bayespred.problems.correlated.covariances import base
from bayespred.problems.correlated.domain import CORRELATION
from bayespred.problems.fit_check import FitCheck

MAX_ORDER = 12
#: Half the distance in w between the two covariances from which the information is read.
_STEP = 0.01


@dataclass(frozen=True)
class ARMA(base.Covariance):
    """Errors e(t) = Σ φₖ e(t − k) + σ [z(t) + Σ θₖ z(t − k)], with the rows in time order.

    The parameters are `phi1`, …, `theta1`, … and `sigma`, with statsmodels' signs. A row whose
    response is missing is a gap. `Ahead(steps)` counts from the last row, and the rows of a frame
    in `at` are the steps that follow it.

    Examples:
        >>> import bayespred as bp
        >>> data = {"y": [3, 4, 6, 7, 6, 4, 3, 2, 3, 5, 6, 7]}
        >>> round(bp.Correlated("y ~ 1", data, bp.covariance.ARMA(1, 0)).mle().params["phi1"], 2)
        0.68
    """

    p: int = 1
    q: int = 0

    keeps_gaps = True

    def __post_init__(self) -> None:
        vars(self).update({k: checks.whole(v, k, most=MAX_ORDER) for k, v in vars(self).items()})
        if not self.p + self.q:
            raise DataError("ARMA(0, 0) has no correlation: raise p or q, or use bp.Regression.")

    def bind(self, frame: pd.DataFrame, seen: Array) -> SeriesErrors:
        if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and len(frame) > 2:
            check_spacing(
                frame.index, checks.raw_column(frame.index.to_series().astype(str), "The time")
            )
        return SeriesErrors(self, seen)


class System(NamedTuple):
    """By draw: the transition's first column, the shock's loadings, and the stationary covariance."""

    phi: Array
    psi: Array
    start: Array

    def beside(self, other: System) -> System:
        """That of the sum of the two processes."""
        gap = np.zeros_like(self.start)
        start = np.block([[self.start, gap], [gap, other.start]])
        return System(np.hstack([self.phi, other.phi]), np.hstack([self.psi, other.psi]), start)


class SeriesErrors(base.Errors[Array]):
    """θ is the partial autocorrelations of each polynomial, the last of which is its last coefficient."""

    unidentified = "The series is too short or has too many gaps for this order: lower p or q."

    def __init__(self, stated: ARMA, seen: Array) -> None:
        self.stated, self.seen, self._order = stated, np.array(seen), max(stated.p, stated.q + 1)
        self._names = [
            [*(f"{partial}{k}" for k in range(1, lags)), f"{last}{lags}"][:lags]
            for partial, last, lags in (("pacf", "phi", stated.p), ("ma_pacf", "theta", stated.q))
        ]
        self.domains = dict.fromkeys(self._names[0] + self._names[1], CORRELATION)
        self.work = seen.size * self._order * len(self.domains) ** 2

    def describe(self) -> str:
        gaps = f" and {(~self.seen).sum():,} missing" * (not self.seen.all())
        return f"with ARMA({self.stated.p}, {self.stated.q}) errors{gaps}"

    def _system(self, theta: Array) -> System:
        p, q, r = self.stated.p, self.stated.q, self._order
        phi, psi = np.zeros((2, theta.shape[1], r))
        phi[:, :p] = -np.array(step_up(theta[:p])[-1][1:]).T
        psi[:, 0], psi[:, 1 : q + 1] = 1, np.array(step_up(-theta[p:])[-1][1:]).T
        power, start = np.tile(np.eye(r, k=1), (len(phi), 1, 1)), psi[:, :, None] * psi[:, None]
        power[:, :, 0] = phi
        # Each round doubles the number of past shocks that the sum takes in.
        going = np.arange(len(phi))
        for _ in range(60):
            start[going] += power @ start[going] @ power.mT
            power = power @ power
            left = np.abs(power).max(axis=(1, 2)) > 1e-10
            going, power = going[left], power[left]
            if not going.size:
                break
        start[going] = np.nan
        return System(phi, psi, start)

    def _filter(self, system: System, columns: Array) -> tuple[Array, Array, Array, Array, Array]:
        from bayespred.problems.correlated.kalman import run_filter

        phi, psi, start, data = (np.require(a, float, ["C", "W"]) for a in (*system, columns))
        return run_filter(phi, psi, start, self._order, self.seen, data)

    def gram(self, theta: Array, columns: Array) -> tuple[Array, Array]:
        return self._filter(self._system(theta), columns)[:2]

    def information(self, theta: Array, design: Array) -> tuple[Array, Array]:
        # With f(R) = log |R| + log |XᵀR⁻¹X| and R± at w ± δ, 2 f((R₊ + R₋)/2) − f(R₊) − f(R₋) is
        # Σ δᵢδⱼ tr WᵢWⱼ to fourth order. R₊ + R₋ is a sum of two series, which the filter takes.
        def f(system: System) -> Array:
            logs, grams = self._filter(system, design[None])[:2]
            return (logs + np.linalg.slogdet(grams)[1]).reshape(-1, theta.shape[1])

        d, w = len(theta), CORRELATION.linked(theta)[:, None]
        steps = np.split(stencil(d, _STEP)[:, 1:, None], 2, axis=1)
        up, down = (self._system(CORRELATION.value(w + step).reshape(d, -1)) for step in steps)
        above, below = f(up), f(down)
        between = f(up.beside(down)) - (len(design) - design.shape[1]) * np.log(2)
        gaps = between - (above + below) / 2
        products = derivatives(np.vstack([0 * gaps[:1], gaps, gaps]), d, _STEP)[1]
        return ((above - below)[:d] / (2 * _STEP)).T, np.moveaxis(products, -1, 0)

    def places(self, at: pd.DataFrame) -> Array:
        """How many steps each row lies past the first new one."""
        return np.arange(len(at))

    def _future(
        self, theta: Array, columns: Array, steps: int
    ) -> tuple[Array, Array, Array, Array]:
        """The next state's mean and covariance; each step's loading on it, and on a later shock."""
        system = self._system(theta)
        loadings = np.zeros((len(system.phi), steps, self._order))
        loadings[:, 0, 0] = 1
        for step in range(1, steps):
            loadings[:, step, 0] = (loadings[:, step - 1] * system.phi).sum(axis=1)
            loadings[:, step, 1:] = loadings[:, step - 1, :-1]
        responses = np.pad((loadings[:, :-1] * system.psi[:, None]).sum(axis=2), ((0, 0), (1, 0)))
        return *self._filter(system, columns)[2:4], loadings, responses

    def krige(
        self, theta: Array, columns: Array, places: Array, joint: bool
    ) -> tuple[Array, Array]:
        mean, covariance, loadings, responses = self._future(theta, columns, places.max() + 1)
        own = loadings[:, places]
        if joint:
            shocks = responses[:, np.maximum(places[:, None] - np.arange(places.max() + 1), 0)]
            return own @ mean, own @ covariance @ own.mT + shocks @ shocks.mT
        later = np.cumsum(responses**2, axis=1)[:, places]
        return own @ mean, ((own @ covariance) * own).sum(axis=2) + later

    def krige_mean(self, theta: Array, columns: Array, places: Array) -> tuple[Array, Array]:
        mean, covariance, loadings, responses = self._future(theta, columns, places.size)
        own, later = loadings.mean(axis=1, keepdims=True), responses.cumsum(axis=1) / places.size
        return own @ mean, (own @ covariance @ own.mT)[:, 0] + (later**2).sum(axis=1)[:, None]

    def simulate(self, theta: Array, size: int, rng: np.random.Generator) -> Array:
        from scipy.signal import lfilter

        phi, psi, start = (part[0] for part in self._system(theta))
        # The filter's own state is the first state, less the first shock's part in it.
        values, vectors = np.linalg.eigh(start - np.outer(psi, psi))
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        shocks, state = (rng.standard_normal((n, size)) for n in (self.seen.size, self._order))
        return lfilter(psi, np.r_[1, -phi], shocks, axis=0, zi=root @ state)[0][self.seen]

    def decorrelated(self, theta: Array, errors: Array) -> Array:
        steps, variances = self._filter(self._system(theta), errors[None, :, None])[4].T
        return steps / np.sqrt(variances)

    def pictures(self, theta: Array, errors: Array) -> list[FitCheck]:
        steps = np.zeros(self.seen.size)
        steps[self.seen] = self.decorrelated(theta, errors)
        return [autocorrelation_check(steps, self._order)]

    def candidates(self) -> Array:
        if (d := len(self.domains)) <= 3:
            # The offsets keep the points off the ridge where the two polynomials cancel.
            return super().candidates() + 0.1 * np.arange(1, d + 1)[:, None]
        return np.random.default_rng(0).normal(0, 1, (d, 60)) * np.linspace(0.1, 1.5, 60)

    def derived(self, params: Params) -> Params:
        found: Params = {}
        for names, name, sign in zip(self._names, ("phi", "theta"), (-1, 1), strict=True):
            polynomial = step_up([-sign * params[own] for own in names])[-1]
            found |= {f"{name}{k}": sign * np.asarray(polynomial[k]) for k in range(1, len(names))}
        return found

    def free_from(self, given: dict[str, float]) -> dict[str, float]:
        found: dict[str, float] = {}
        for names, name, sign in zip(self._names, ("phi", "theta"), (-1, 1), strict=True):
            quoted = [f"{name}{k}" for k in range(1, len(names) + 1)]
            if set(quoted) <= set(given):
                stages = step_down([1.0, *(sign * np.array([given[own] for own in quoted]))])[1:]
                found |= {own: sign * float(s[-1]) for own, s in zip(names, stages, strict=True)}
        return found

    def caution(self, estimate: dict[str, float]) -> str | None:
        polynomial = step_up([estimate[name] for name in self._names[0]])[-1]
        root = np.abs(np.roots(np.array(polynomial))).max(initial=0)
        if self.seen.size * (1 - root) >= 1:
            return None
        return (
            f"The fitted series is near a unit root ({root:.4g}): it would take longer than the whole "
            "record to return to its mean. Put a trend in the formula, or difference the series."
        )
