"""Free variables in PyMC: each has its own name and prior, and a transform that suits NUTS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayespred.errors import DataError
from bayespred.numerics import Array, Params, Real, quiet
from bayespred.numerics.ops import NUMPY
from bayespred.ppl.compat import ancestors
from bayespred.ppl.ops import SYMBOLIC
from bayespred.priors import Belief
from bayespred.priors.beliefs import Between, ScipyBelief
from bayespred.problems.generative import Generative, LinkedNormal, Variable
from bayespred.problems.posterior import variable_name

#: An earlier variable is left out of a transform unless it explains this share of the variance.
_WORTH_AN_EDGE = 0.1


@dataclass(frozen=True)
class Whitening:
    """Near the peak, a variable's z is about normal, with a mean that is linear in earlier ones' z."""

    intercept: float = 0.0
    slopes: tuple[tuple[Variable, float], ...] = ()
    sd: float = 1.0

    def mean(self, earlier: Params) -> Real:
        terms = (b * v.axis.inverse(earlier[v.name], earlier, SYMBOLIC) for v, b in self.slopes)
        return sum(terms, np.float64(self.intercept))


@quiet
def whitenings(model: Generative) -> dict[str, Whitening]:
    """From the posterior's peak, carried over to the variables' axes by differences."""
    scalars = [variable for variable in model.variables if variable.dim is None]
    if not scalars:
        return {}
    peak, step = model.posterior.peak, 0.05
    points = peak.mode[:, None] + step * np.hstack([peak.scale, -peak.scale])
    values = model.locate(model.posterior.params(points))
    above, below = np.hsplit(
        np.array([v.axis.inverse(values[v.name], values, NUMPY) for v in scalars]), 2
    )
    centre, root = (above + below).mean(axis=1) / 2, (above - below) / (2 * step)
    found = {}
    for j, variable in enumerate(scalars):
        kept, slopes, sd = _regression(root[:j], root[j])
        pairs = tuple((scalars[i], float(b)) for i, b in zip(kept, slopes, strict=True))
        found[variable.name] = Whitening(centre[j] - slopes @ centre[kept], pairs, sd)
    return found


def _regression(earlier: Array, own: Array) -> tuple[Array, Array, float]:
    """The rows of `earlier` that matter, by backward elimination; their slopes; the residual's size."""
    sizes, kept = np.linalg.norm(earlier, axis=1), np.arange(len(earlier))
    while True:
        rows = earlier[kept] / sizes[kept, None]
        inverse = np.linalg.inv(rows @ rows.T + 1e-12 * np.eye(kept.size))
        slopes = inverse @ rows @ own
        residual = float(np.linalg.norm(own - slopes @ rows))
        gains = slopes**2 / np.diag(inverse) / residual**2
        if (gains > _WORTH_AN_EDGE).all():
            return kept, slopes / sizes[kept], residual
        kept = kept[gains > max(gains.min(), 1e-3)]


class Whitened(Transform):
    """From a standard normal, roughly, to a variable given the earlier ones.

    Those arrive as the distribution's parameters. That is the only way in which a PyMC transform
    can depend on other variables and survive `pm.do`, `pm.observe` and other copies of the model.
    """

    name, ndim_supp = "whitened", 0

    def __init__(self, variable: Variable, whitening: Whitening, earlier: Sequence[str]) -> None:
        self.variable, self.whitening, self.earlier = variable, whitening, list(earlier)
        self.parents = self.earlier
        given = {name: pt.dscalar() for name in earlier}
        value = pt.dvector() if variable.dim else pt.dscalar()
        graphs = [*self._map(value, *given.values()), variable.log_prior(value, given, SYMBOLIC)]
        used = set(ancestors([pt.as_tensor_variable(graph) for graph in graphs]))
        self.parents = [name for name in earlier if given[name] in used]

    def given(self, inputs: Sequence[TensorVariable]) -> Params:
        """The parents come last in a random variable's inputs. The rest are unused, so any value does."""
        parents = [pt.squeeze(x) for x in inputs[len(inputs) - len(self.parents) :]]
        unused = dict.fromkeys(self.earlier, pt.constant(np.float64(0.5)))
        return unused | dict(zip(self.parents, parents, strict=True))

    def _map(self, u: TensorVariable, *inputs: TensorVariable) -> tuple[Array, Real]:
        earlier = self.given(inputs)
        z = self.whitening.mean(earlier) + self.whitening.sd * u
        return self.variable.axis.forward(z, earlier, SYMBOLIC)

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self._map(value, *inputs)[0]

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self._map(value, *inputs)[1] + pt.zeros_like(value)

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        earlier = self.given(inputs)
        z = self.variable.axis.inverse(value, earlier, SYMBOLIC)
        return (z - self.whitening.mean(earlier)) / self.whitening.sd


def _prior_name(variable: Variable) -> str:
    prior, link = variable.prior, variable.link
    if prior is None:
        return "HalfFlat" if link.power else "Flat"
    if isinstance(prior, Between | LinkedNormal):
        link = prior.link if isinstance(prior, Between) else link
        return "LogitNormal" if link.logit else "LogNormal" if link.power else "Normal"
    return prior.frozen.dist.name.title() if isinstance(prior, ScipyBelief) else "Prior"


def free_variable(variable: Variable, whitening: Whitening, earlier: Params) -> TensorVariable:
    """Add it to the current model.

    PyMC's own distributions would start a chain at the prior's mean, and `initval`, which moves
    that, makes `pm.do` and `pm.observe` refuse the model. So each is a `CustomDist`.
    """
    transform = Whitened(variable, whitening, [k for k, v in earlier.items() if v.ndim == 0])

    def logp(value: Array, *parents: TensorVariable) -> Array:
        return variable.log_prior(value, transform.given(parents), SYMBOLIC)

    def random(*parents: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> Array:
        given = dict.fromkeys(transform.earlier, np.array(0.5))
        given |= dict(zip(transform.parents, parents, strict=True))
        return variable.draw(given, () if size is None else tuple(size), rng)

    def support_point(rv: TensorVariable, size: TensorVariable, *parents: TensorVariable) -> Array:
        return transform.backward(pt.zeros(size if variable.dim else ()), *parents)

    return pm.CustomDist(
        variable_name(variable.name),
        *(earlier[name] for name in transform.parents),
        logp=logp,
        random=quiet(random),
        support_point=support_point,
        class_name=_prior_name(variable),
        default_transform=transform,
        dims=variable.dim,
    )


def plain_variable(
    name: str, belief: Belief | None, ends: tuple[float, float], start: float
) -> TensorVariable:
    """A variable with its own prior, or a flat one, whose transform depends on no other."""

    def logp(value: Array) -> Array:
        return pt.zeros_like(value) if belief is None else SYMBOLIC.prior_logpdf(belief, value)

    def random(rng: np.random.Generator, size: tuple[int, ...] | None) -> Array:
        if belief is None:
            raise DataError(
                f"{name} has an objective prior, which cannot be sampled. Give every parameter a "
                "prior of its own in to_pymc(prior={...})."
            )
        values = belief.ppf(rng.random(size))
        while (outside := (values <= ends[0]) | (values >= ends[1])).any():
            values = np.where(outside, belief.ppf(rng.random(size)), values)
        return values

    if belief is not None:
        ends = max(ends[0], belief.support()[0]), min(ends[1], belief.support()[1])
    bounds = [float(end) if np.isfinite(end) else None for end in ends]
    return pm.CustomDist(
        variable_name(name),
        logp=logp,
        random=random,
        support_point=lambda variable, size: pt.constant(np.float64(start)),
        default_transform=pm.distributions.transforms.Interval(*bounds)
        if bounds != [None] * 2
        else None,
    )
