"""The recursions of a stationary autoregression.

Coefficients travel as the lag polynomial β = (1, −φ₁, …, −φₚ): a list whose items are numbers,
arrays of draws or PyTensor scalars. The process is stationary exactly when each of its partial
autocorrelations lies in (−1, 1).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from bayespred.numerics import Array, Params, ParamsLike, Real
from bayespred.numerics.ops import NUMPY, Ops, add_up

Polynomial = list[Real]


def polynomial(params: ParamsLike) -> Polynomial:
    order = sum(name.startswith("phi") for name in params)
    return [1.0, *(-params[f"phi{lag}"] for lag in range(1, order + 1))]


def named(mu: Array, beta: Polynomial, sigma: Array) -> Params:
    return {
        "mu": mu,
        **{f"phi{lag}": -cast(Array, b) for lag, b in enumerate(beta) if lag},
        "sigma": sigma,
    }


def step_up(partials: Sequence[Real] | Array) -> list[Polynomial]:
    """The best predictors from 0, 1, …, p past values, by the Durbin-Levinson recursion."""
    stages: list[Polynomial] = [[1.0]]
    for r in partials:
        inner = stages[-1][1:]
        stages.append([1.0, *(b - r * c for b, c in zip(inner, inner[::-1], strict=True)), -r])
    return stages


def step_down(beta: Polynomial) -> list[Polynomial]:
    """The same stages from the last one. Each ends with minus its partial autocorrelation."""
    stages = [beta]
    while len(stages[0]) > 1:
        *inner, last = stages[0][1:]
        pairs = zip(inner, inner[::-1], strict=True)
        stages.insert(0, [1.0, *((b - last * c) / (1 - last * last) for b, c in pairs)])
    return stages


def log_inflations(stages: list[Polynomial], xp: Ops) -> list[Real]:
    """The log of each stage's error variance over σ²."""
    logs: list[Real] = [0.0]
    for stage in stages[:0:-1]:
        logs.insert(0, logs[0] - xp.log1p(-(stage[-1] ** 2)))
    return logs


def lagged(series: Array, order: int) -> dict[str, Array]:
    """What `innovations` reads. `stage` is how many past values each one is predicted from."""
    padded = np.append(np.zeros(order), series)
    lags = np.array([padded[order - lag : -lag] for lag in range(1, order + 1)])
    return {"y": series, "lags": lags, "stage": np.minimum(np.arange(series.size), order)}


def innovations(params: ParamsLike, data: Params, xp: Ops) -> tuple[Array, Array]:
    """Each value's error given those before it, and the log of that error's variance."""
    stages, mu = step_down(polynomial(params)), params["mu"]
    order = len(stages) - 1

    def error(beta: Polynomial, rows: int | slice) -> Array:
        lags = (b * (data["lags"][lag, rows] - mu) for lag, b in enumerate(beta[1:]))
        return sum(lags, data["y"][rows] - mu)

    # The first p values have stages of their own. Column p stands for all the later ones.
    masks, logs = np.eye(order + 1), log_inflations(stages, xp)
    first = add_up(masks[k] * error(stages[k], k) for k in range(order))
    inflation = add_up(masks[k] * logs[k] for k in range(order))
    stage = data["stage"]
    errors = xp.where(stage < order, first[..., stage], error(stages[-1], slice(None)))
    return errors, inflation[..., stage] + 2 * xp.log(params["sigma"])


def pointwise(params: Params, data: Params, xp: Ops) -> Array:
    errors, log_variance = innovations(params, data, xp)
    return -(errors**2 * xp.exp(-log_variance) + log_variance + np.log(2 * np.pi)) / 2


def simulate(truth: ParamsLike, length: int, size: int, rng: np.random.Generator) -> Array:
    """Series of shape (length, size), started from the stationary distribution."""
    return driven_by(truth, rng.standard_normal((length, size)))


def driven_by(truth: ParamsLike, errors: Array) -> Array:
    """The series whose standardized one-step errors are `errors`, (length, size)."""
    from scipy.signal import lfilter

    stages = step_down(polynomial(truth))
    beta, order = stages[-1], len(stages) - 1
    shocks, first = errors.copy(), np.zeros((order, errors.shape[1]))
    for t, log_inflation in enumerate(log_inflations(stages, NUMPY)[:-1]):
        first[t] = shocks[t] * np.exp(log_inflation / 2) - np.dot(
            np.array(stages[t][:0:-1]), first[:t]
        )
    # These shocks make the filter, started from rest, reproduce the first values.
    shocks[:order] = lfilter(beta, 1.0, first, axis=0)
    return truth["mu"] + truth["sigma"] * lfilter([1.0], beta, shocks, axis=0)


def impulse_response(params: ParamsLike, steps: int) -> Array:
    """What a standardized error adds to the series 0, 1, … steps later."""
    from scipy.signal import lfilter

    return params["sigma"] * lfilter([1.0], polynomial(params), np.eye(1, steps)[0])


def forecast(params: Params, recent: Array, steps: int) -> tuple[Array, Array]:
    """The mean and standard deviation `steps` ahead, given the last p values, latest first."""
    phi = [-b for b in polynomial(params)[1:]]

    def advance(past: list[Real]) -> list[Real]:
        return [sum(f * value for f, value in zip(phi, past, strict=True)), *past[:-1]]

    deviations = [value - params["mu"] for value in recent]
    responses: list[Real] = [1.0, *[0.0] * (len(phi) - 1)]
    variance: Real = 0.0
    for _ in range(steps):
        variance = variance + responses[0] ** 2
        deviations, responses = advance(deviations), advance(responses)
    return params["mu"] + deviations[0], params["sigma"] * np.sqrt(variance)
