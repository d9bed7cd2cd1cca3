"""The Kalman filter for a sum of ARMA processes, compiled: a long series is one long recursion."""

from __future__ import annotations

import numpy as np
from numba import njit

from bayespred.numerics import Array


@njit(cache=True, error_model="numpy")
def run_filter(
    phi: Array, psi: Array, start: Array, order: int, seen: Array, columns: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """Filter each column as if it were the series, for each draw.

    The state is one or more blocks of `order` entries, whose first entries add up to the value.
    Entry i becomes phi[i] times its block's first, plus entry i + 1, plus psi[i] times the block's
    shock. `start` is the stationary covariance, and `columns` has a row for each `seen` time.

    Returns log |R|, CᵀR⁻¹C, and the mean and covariance of the state after the last time; and for
    the last draw and column, each one-step error and its variance.
    """
    (draws, size), c = phi.shape, columns.shape[2]
    logs, grams = np.zeros(draws), np.zeros((draws, c, c))
    means, covariances = np.zeros((draws, size, c)), start.copy()
    gain, errors, steps = np.zeros(size), np.zeros(c), np.zeros((columns.shape[1], 2))
    before, half = np.zeros((size, size)), np.zeros((size, size))
    for k in range(draws):
        mean, p, gram, data = means[k], covariances[k], grams[k], columns[k % len(columns)]
        row, steady, variance, log_variance, lost = 0, False, 1.0, 0.0, 0.0
        for present in seen:
            if not (steady and present):
                variance = 0.0
                for i in range(size):
                    gain[i] = 0.0
                    for head in range(0, size, order):
                        gain[i] += p[i, head]
                for head in range(0, size, order):
                    variance += gain[head]
                log_variance = np.log(variance)
                for i in range(size):
                    for j in range(size):
                        before[i, j] = p[i, j]
                        if present:
                            p[i, j] -= gain[i] * gain[j] / variance
                for head in range(0, size, order):
                    for i in range(head, head + order):
                        for j in range(size):
                            following = p[i + 1, j] if i + 1 < head + order else 0.0
                            half[i, j] = phi[k, i] * p[head, j] + following
                change = 0.0
                for head in range(0, size, order):
                    for j in range(head, head + order):
                        for i in range(size):
                            following = half[i, j + 1] if j + 1 < head + order else 0.0
                            shock = psi[k, i] * psi[k, j] if head <= i < head + order else 0.0
                            p[i, j] = phi[k, j] * half[i, head] + following + shock
                            change += abs(p[i, j] - before[i, j])
                steady = present and change < 1e-15
            if present:
                # A compensated sum, for the prior takes second differences of it.
                total = logs[k] + (log_variance - lost)
                lost, logs[k] = (total - logs[k]) - (log_variance - lost), total
                for a in range(c):
                    error = data[row, a]
                    for head in range(0, size, order):
                        error -= mean[head, a]
                    errors[a], scaled = error, error / variance
                    for i in range(size):
                        mean[i, a] += gain[i] * scaled
                    for b in range(a + 1):
                        gram[a, b] += errors[b] * scaled
                        gram[b, a] = gram[a, b]
                steps[row, 0], steps[row, 1] = errors[c - 1], variance
                row += 1
            for a in range(c):
                for head in range(0, size, order):
                    first = mean[head, a]
                    for i in range(head, head + order):
                        following = mean[i + 1, a] if i + 1 < head + order else 0.0
                        mean[i, a] = phi[k, i] * first + following
    return logs, grams, means, covariances, steps
