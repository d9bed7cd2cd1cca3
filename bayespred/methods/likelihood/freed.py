"""The likelihood-ratio statistic when the full model frees another parameter than the location (LR §5)."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.gamma import Gamma
from bayespred.families.location import LocationFamily
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.search import FINE, ROUGH
from bayespred.methods.likelihood.root import SignedRoot
from bayespred.numerics import Array, Params, ParamsLike, one_draw
from bayespred.numerics.climb import least_on
from bayespred.numerics.ops import NUMPY
from bayespred.problems.likelihood import HasLikelihood, LogLikelihood
from bayespred.targets import Next, Target

#: A statistic below this is the maximizer's rounding error.
_NIL = 1e-7
#: The weight of the location's root, which orders the values that a freed spread leaves tied.
_TIE_BREAK = 1e-3


class FreedRoot(SignedRoot):
    """The profiled density does not split into a term in y and one in the parameters, so the full
    model is fitted anew for each y."""

    def __init__(self, problem: HasLikelihood, target: Target) -> None:
        if not (isinstance(target, Next) and target.plain):
            raise DataError("For this target lr frees only the location: drop free.")
        super().__init__(problem, target)
        self._at = target.rows()[0]

    def _own(self, y: Array, p: Params) -> Params:
        """The family's parameters, with the freed one at its best for `y`."""
        raise NotImplementedError

    def _signed(self, size: Array, y: Array, p: Params, location_root: Array) -> Array:
        raise NotImplementedError

    def _family_params(self, params: Params) -> Params:
        return self.problem.population(self._at, params).params

    def _best_density(self, y: Array, params: Params) -> Array:
        return self.problem.family.log_pdf(y, self._own(y, self._family_params(params)), NUMPY)

    def _finished(self, gain: Array, y: Array, params: Params, location_root: Array) -> Array:
        statistic = np.nan_to_num(2 * gain, nan=np.inf)
        size = np.sqrt(np.where(statistic > _NIL, statistic, 0))
        return self._signed(size, y, self._family_params(params), location_root)

    def _fitted(
        self, likelihood: LogLikelihood, sets: Array, y: Array, tolerance: float, located: Array
    ) -> Array:
        reduced = likelihood.maximize(self.density_of(y), sets, self._starts, None, tolerance)
        starts: list[ParamsLike] = [reduced.params, self.estimate]
        full = likelihood.maximize(
            lambda params, which: self._best_density(y[which], params),
            sets,
            starts,
            None,
            tolerance,
        )
        return self._finished(full.value - reduced.value, y, reduced.params, located)

    def __call__(self, y: Array) -> Array:
        root = super().__call__(y)
        if (inside := np.isfinite(root)).any():
            sets = np.zeros(inside.sum(), int)
            root[inside] = self._fitted(self.likelihood, sets, y[inside], FINE, root[inside])
        return root

    def _of_resamples(self, likelihood: LogLikelihood, sets: Array, y: Array) -> Array:
        return self._fitted(likelihood, sets, y, ROUGH, super()._of_resamples(likelihood, sets, y))

    def in_the_limit(self, y: Array) -> Array:
        params = one_draw(self.estimate)
        gain = self._best_density(y, params) - self.plugin.logpdf(y)
        return self._finished(gain, y, params, super().in_the_limit(y))


class FreedGammaShape(FreedRoot):
    """At a fixed scale θ, the best shape for y solves ψ(α) = log(y/θ)."""

    def _own(self, y: Array, p: Params) -> Params:
        goal = np.log(y) - np.log(p["scale"])
        shape = np.where(goal >= -2.22, np.exp(goal) + 0.5, -1 / (goal + np.euler_gamma))
        # The density is flat in α at its top, so two Newton steps leave no error that shows.
        for _ in range(2):
            slope = (special.digamma(shape * 1.00001) - special.digamma(shape)) / (1e-5 * shape)
            shape = shape - (special.digamma(shape) - goal) / slope
        return {"shape": shape, "scale": p["scale"]}

    def _signed(self, size: Array, y: Array, p: Params, location_root: Array) -> Array:
        return np.where(np.log(y / p["scale"]) > special.digamma(p["shape"]), size, -size)


class FreedSpread(FreedRoot):
    """The future may have a larger σ than the data, but not a smaller one.

    A smaller one would make the likelihood infinite, at μ = y and σ = 0, for every y.
    """

    @property
    def _family(self) -> LocationFamily:
        assert isinstance(self.problem.family, LocationFamily)
        return self.problem.family

    @cached_property
    def _turning_points(self) -> tuple[float, float]:
        """On each side, the standardized value z for which σ = 1 is best: where |z| f(z) peaks."""
        family = self._family
        standard = family.assemble(np.zeros(1), [np.zeros(1)])

        def cost(z: Array) -> Array:
            y = family.unlinked(z)
            return -np.log(np.abs(z * self.stretch(y))) - family.log_pdf(y, standard, NUMPY)

        return least_on(cost, -6, -0.01), least_on(cost, 0.01, 6)

    def _own(self, y: Array, p: Params) -> Params:
        location, (log_sigma,) = self._family.split(p)
        gap = self.linked(y) - location
        best = np.log(gap / np.where(gap < 0, *self._turning_points))
        return self._family.assemble(location, [np.fmax(log_sigma, best)])

    def _signed(self, size: Array, y: Array, p: Params, location_root: Array) -> Array:
        return np.sign(location_root) * size + _TIE_BREAK * location_root


def root_for(problem: HasLikelihood, free: str) -> type[SignedRoot]:
    """The statistic that frees this parameter. All that move with the location give the same one."""
    family = problem.family
    moving = list(family.positions) if isinstance(family, LocationFamily) else []
    roots: dict[str, type[SignedRoot]] = dict.fromkeys(
        ["location", "mean", "median", *moving], SignedRoot
    )
    shapes = list(family.shapes) if isinstance(family, LocationFamily) else []
    if isinstance(family, Gamma):
        roots["shape"] = FreedGammaShape
    elif isinstance(family, LocationScale) and len(family.parameters) == 2:
        roots |= dict.fromkeys(shapes, FreedSpread)
    if free in shapes and free not in roots:
        raise DataError(
            f"lr cannot free {free!r} in this family, since one value does not fix it. Choose "
            f"from: {', '.join(roots)}."
        )
    return roots[checks.choice(free, "free", roots)]
