"""PyTensor's side of `bayespred.numerics.ops`. Every gradient stays finite in the tails."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.tensor import TensorVariable

from bayespred.numerics import Array, Real
from bayespred.priors import Belief
from bayespred.priors.beliefs import SymbolicOps

exp, expm1, log, log1p, logaddexp = pt.exp, pt.expm1, pt.log, pt.log1p, pt.logaddexp
sqrt, square, power, abs, absolute = pt.sqrt, pt.square, pt.power, pt.abs, pt.abs
sin, cos, arctan = pt.sin, pt.cos, pt.arctan
sinh, cosh, tanh, arcsinh = pt.sinh, pt.cosh, pt.tanh, pt.arcsinh
where, minimum, maximum, stack, pi, inf = pt.switch, pt.minimum, pt.maximum, pt.stack, np.pi, np.inf
erf, erfc, gammaln, sigmoid, softplus = pt.erf, pt.erfc, pt.gammaln, pt.sigmoid, pt.softplus

#: This module, as `xp`.
SYMBOLIC = cast(SymbolicOps, sys.modules[__name__])
_STEP = 1e-6


def log1mexp(x: TensorVariable) -> TensorVariable:
    # An unused branch of a `where` may be evaluated at 0, and 0 × ∞ would poison the gradient.
    return pt.log1mexp(pt.minimum(x, -1e-300))


def log_ndtr(z: TensorVariable) -> TensorVariable:
    low, high = pt.switch(z < -1, z, -1.0), pt.switch(z < -1, -1.0, z)
    far = pt.log(pt.erfcx(-low / np.sqrt(2)) / 2) - low * low / 2
    return pt.switch(z < -1, far, pt.log1p(-pt.erfc(high / np.sqrt(2)) / 2))


def prior_logpdf(belief: Belief, x: TensorVariable) -> TensorVariable:
    return belief.symbolic_logpdf(x, SYMBOLIC)


#: SciPy's name to the PyMC distribution of (x − loc)/scale.
_STANDARD: dict[str, Callable[..., TensorVariable]] = {
    "beta": lambda a, b: pm.Beta.dist(a, b),
    "cauchy": lambda: pm.Cauchy.dist(0, 1),
    "chi2": lambda df: pm.Gamma.dist(df / 2, 0.5),
    "expon": lambda: pm.Exponential.dist(1),
    "gamma": lambda a: pm.Gamma.dist(a, 1),
    "halfcauchy": lambda: pm.HalfCauchy.dist(1),
    "halfnorm": lambda: pm.HalfNormal.dist(1),
    "invgamma": lambda a: pm.InverseGamma.dist(a, 1),
    "logistic": lambda: pm.Logistic.dist(0, 1),
    "lognorm": lambda s: pm.LogNormal.dist(0, s),
    "norm": lambda: pm.Normal.dist(0, 1),
    "t": lambda df: pm.StudentT.dist(df),
    "uniform": lambda: pm.Uniform.dist(0, 1),
    "weibull_min": lambda c: pm.Weibull.dist(c, 1),
}


def scipy_logpdf(name: str, arguments: dict[str, float], x: TensorVariable) -> TensorVariable:
    """A SciPy distribution's log-density as a native graph; None if PyMC has no twin of it."""
    if name not in _STANDARD:
        return None
    shapes = {key: np.float64(value) for key, value in arguments.items()}
    loc, scale = shapes.pop("loc"), shapes.pop("scale")
    return pm.logp(_STANDARD[name](**shapes), (x - loc) / scale) - np.log(scale)


class _Differentiable(Op):
    """Newer versions of PyTensor ask for `pullback` where older ones ask for `grad`."""

    def pullback(
        self,
        inputs: list[TensorVariable],
        outputs: list[TensorVariable],
        gradients: list[TensorVariable],
    ) -> list[TensorVariable]:
        return self.grad(inputs, gradients)


class _Numerical(_Differentiable):
    """A scalar Python function, or its derivative by differences that stay inside `support`."""

    def __init__(
        self, function: Callable[[Real], Array], support: tuple[float, float], slope: bool
    ) -> None:
        self.function, self.support, self.slope = function, support, slope

    def make_node(self, x: TensorVariable) -> Apply:
        return Apply(self, [pt.as_tensor_variable(x)], [pt.dscalar()])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        x = float(inputs[0])
        with np.errstate(all="ignore"):
            if self.slope:
                step = 1e-6 * min(np.abs(x) or 1.0, x - self.support[0], self.support[1] - x)
                value = np.diff(self.function(np.array([x - step, x + step])))[0] / (2 * step)
            else:
                value = self.function(x)
        outputs[0][0] = np.asarray(value, float)

    def grad(
        self, inputs: list[TensorVariable], gradients: list[TensorVariable]
    ) -> list[TensorVariable]:
        return [gradients[0] * _Numerical(self.function, self.support, slope=True)(inputs[0])]


def wrap_numerical(
    function: Callable[[Real], Array], support: tuple[float, float], x: TensorVariable
) -> TensorVariable:
    return _Numerical(function, support, slope=False)(x)


class _Elementwise(_Differentiable):
    """A NumPy function of arrays that broadcast, or its derivative in argument `slope`.

    Derivatives are central differences, so the arguments must be of order one, as logs are.
    """

    __props__ = ("function", "slope")

    def __init__(self, function: Callable[..., Array], slope: int | None = None) -> None:
        self.function, self.slope = function, slope

    def make_node(self, *arguments: TensorVariable) -> Apply:
        return Apply(self, list(arguments), [arguments[0].type()])

    def infer_shape(self, *graph_node_and_shapes: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
        return graph_node_and_shapes[-1][:1]

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        with np.errstate(all="ignore"):
            if self.slope is None:
                value = self.function(*inputs)
            else:
                moved = list(inputs)
                moved[self.slope] = np.add.outer([-_STEP, _STEP], inputs[self.slope])
                value = np.diff(self.function(*moved), axis=0)[0] / (2 * _STEP)
                value = np.where(np.isfinite(value), value, 0.0)
        outputs[0][0] = np.array(value, float)

    def grad(
        self, inputs: list[TensorVariable], gradients: list[TensorVariable]
    ) -> list[TensorVariable]:
        return [gradients[0] * _Elementwise(self.function, i)(*inputs) for i in range(len(inputs))]


def numerical(function: Callable[..., Array], *arguments: TensorVariable) -> TensorVariable:
    tensors = [pt.as_tensor_variable(x, dtype="float64") for x in arguments]
    return _Elementwise(function)(*pt.broadcast_arrays(*tensors))
