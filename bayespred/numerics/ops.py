"""Elementwise functions under names that `bayespred.ppl.ops` repeats for PyTensor.

A density that takes such a namespace as `xp` is written once and serves quadrature and NUTS.
"""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Protocol, cast

import numpy as np
from scipy import special

from bayespred.numerics import Array, Real

Unary = Callable[[Real], Array]
Binary = Callable[[Real, Real], Array]


class Ops(Protocol):
    """The type of `xp`. PyTensor's variables pass for arrays, whose arithmetic they share."""

    exp: Unary
    expm1: Unary
    log: Unary
    log1p: Unary
    log1mexp: Unary
    softplus: Unary
    sigmoid: Unary
    sqrt: Unary
    square: Unary
    abs: Unary
    absolute: Unary
    sin: Unary
    cos: Unary
    arctan: Unary
    sinh: Unary
    cosh: Unary
    tanh: Unary
    arcsinh: Unary
    erf: Unary
    erfc: Unary
    gammaln: Unary
    log_ndtr: Unary
    power: Binary
    minimum: Binary
    maximum: Binary
    logaddexp: Binary
    where: Callable[[Array | bool, Real, Real], Array]
    stack: Callable[[Sequence[Array]], Array]
    pi: float
    inf: float

    def numerical(self, function: Callable[..., Array], *arguments: Real) -> Array:
        """An elementwise NumPy function, which PyTensor's side differentiates by differences."""

    def prior_logpdf(self, belief: Density, x: Real) -> Array:
        """The log-density of a `bayespred.priors.Belief`."""


class Density(Protocol):
    def logpdf(self, x: Real) -> Array: ...


#: This module, as the default value of `xp`.
NUMPY = cast(Ops, sys.modules[__name__])

exp, expm1, log, log1p = np.exp, np.expm1, np.log, np.log1p
sqrt, square, power, abs, absolute = np.sqrt, np.square, np.power, np.abs, np.abs
sin, cos, arctan = np.sin, np.cos, np.arctan
sinh, cosh, tanh, arcsinh = np.sinh, np.cosh, np.tanh, np.arcsinh
where, minimum, maximum, stack, pi, inf = np.where, np.minimum, np.maximum, np.stack, np.pi, np.inf
erf, erfc, gammaln = special.erf, special.erfc, special.gammaln
log_ndtr, sigmoid = special.log_ndtr, special.expit


def logaddexp(a: Real, b: Real) -> Array:
    """On long arrays, three times as fast as NumPy's, which is not vectorized."""
    if np.size(a) < 500:
        return np.logaddexp(a, b)
    with np.errstate(invalid="ignore"):
        # Equal infinities differ by NaN, which `fmin` replaces.
        return np.maximum(a, b) + np.log1p(np.exp(np.fmin(-np.abs(a - b), 0.0)))


def softplus(x: Real) -> Array:
    """log(1 + exp(x))."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log1mexp(x: Real) -> Array:
    """log(1 − exp(x)) for x ≤ 0, accurate at both ends."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def add_up(terms: Iterable[Array]) -> Array:
    """The sum of one or more arrays or PyTensor variables."""
    return reduce(operator.add, terms)


def numerical(function: Callable[..., Array], *arguments: Real) -> Array:
    return function(*arguments)


def prior_logpdf(belief: Density, x: Real) -> Array:
    return belief.logpdf(x)
