"""Elementwise functions under names that `bayespred.ppl.ops` repeats for PyTensor.

A density that takes such a namespace as `xp` is written once and serves quadrature and NUTS.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from scipy import special

#: This module, as the default value of `xp`.
NUMPY: Any = sys.modules[__name__]

exp, expm1, log, log1p, sqrt = np.exp, np.expm1, np.log, np.log1p, np.sqrt
where, minimum, maximum, absolute = np.where, np.minimum, np.maximum, np.absolute
stack = np.stack
gammaln, log_ndtr, sigmoid = special.gammaln, special.log_ndtr, special.expit


def softplus(x: Any) -> Any:
    """log(1 + exp(x))."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log1mexp(x: Any) -> Any:
    """log(1 − exp(x)) for x ≤ 0, accurate at both ends."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def numerical(function: Any, *arguments: Any) -> Any:
    """An elementwise NumPy function, which PyTensor's side differentiates by differences."""
    return function(*arguments)


def prior_logpdf(belief: Any, x: Any) -> Any:
    """The log-density of a `bayespred.priors.Belief`."""
    return belief.logpdf(x)
