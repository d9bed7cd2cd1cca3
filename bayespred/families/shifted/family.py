"""What the shifted families share: maximum likelihood, objective priors and informative ones."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError
from bayespred.families.base import FORM_RANGE, Family
from bayespred.families.batch import Batch
from bayespred.families.search import FINE, ROUGH, Frame, search
from bayespred.families.shifted import posterior
from bayespred.families.shifted.beliefs import Beliefs
from bayespred.numerics import Array, Params, take
from bayespred.numerics.ops import NUMPY
from bayespred.priors import Prior
from bayespred.priors.chart import Chart

Shapes = Sequence[Any]


class Shifted(Family):
    """The linked value is `location` plus noise that depends only on the `shapes`.

    The first shape, if there is one, is a log and grows with the spread.
    """

    #: Quantities that are a function of one shape: its index, and the power as in `Coordinate`.
    shape_quantities: ClassVar[dict[str, tuple[int, int]]] = {}
    #: Quantities that move with the location, and their powers. The mean and percentiles also do.
    position_quantities: ClassVar[dict[str, int]] = {}
    #: Other names by which users may give a parameter.
    aliases: ClassVar[dict[str, str]] = {}
    #: Values of the later shapes from which searches start.
    later_shapes: tuple[tuple[float, ...], ...] = ((),)

    @abstractmethod
    def assemble(self, location: Any, shapes: Shapes, xp: Any = NUMPY) -> Params: ...

    @abstractmethod
    def split(self, params: Params) -> tuple[Any, list[Any]]:
        """The inverse of `assemble`."""

    @abstractmethod
    def from_score(self, z: Any, params: Params) -> Array:
        """The quantile whose normal score is `z`."""

    def from_logcdf(self, logcdf: Any, params: Params) -> Array:
        return self.from_score(special.ndtri_exp(logcdf), params)

    def from_logsf(self, logsf: Any, params: Params) -> Array:
        return self.from_score(-special.ndtri_exp(logsf), params)

    def log_spread(self, shapes: Shapes, xp: Any = NUMPY) -> Any:
        """About the log of the linked value's standard deviation."""
        return shapes[0] + self.lean(shapes[1:], xp) if len(shapes) else 0.0

    def lean(self, later: Shapes, xp: Any = NUMPY) -> Any:
        """What the later shapes add to the first in `log_spread`."""
        return 0.0

    def log_prior(self, index: int, shape: Any, tilt: Any, xp: Any) -> Any:
        """A shape's objective prior: `modified_jeffreys` at `tilt` 0, and `jeffreys` at 1."""
        return -tilt * shape

    def edge(self, data: Batch) -> tuple[float, int] | None:
        """A bound that the data put on the location, and the side of it that is allowed."""
        return None

    def default_prior(self) -> str:
        return "matched"

    def objective_priors(self) -> tuple[str, ...]:
        return ("matched", "modified_jeffreys", "jeffreys")

    def tilt(self, prior: Prior | None, time_censored: float) -> float:
        name = "modified_jeffreys" if prior is None else prior.name or self.default_prior()
        return {"matched": time_censored, "jeffreys": 1.0}.get(name, 0.0)

    def prior_is_exact(self, prior: Prior) -> bool:
        untilted = len(self.parameters) == 1 or self.tilt(prior, 0.0) == 0
        return self.equivariant and untilted and not prior.informative

    def chart(self, data: Batch, prior: Prior, time_censored: float) -> Chart:
        return posterior.chart(self, data, prior, self.tilt(prior, time_censored))

    def finite_moments(self, data: Batch, prior: Prior | None, time_censored: float) -> float:
        """The mean grows faster with the spread than any of the priors falls, unless it is held."""
        beliefs = Beliefs.of(self, prior or Prior())
        bounded = 0 in beliefs.shapes and np.isfinite(beliefs.shapes[0].axis.high)
        held = any(position.name == "mean" for position in beliefs.positions)
        return np.inf if held or (bounded and beliefs.positions) else 0.0

    def prior_hint(self, data: Batch) -> str:
        names = list(self.shape_quantities)[:1]
        names += [] if names and data.locates() else ["B10"]
        example = ", ".join(f"'{name}': bp.priors.between(low, high)" for name in names)
        return f"{' and '.join(names)}, such as prior={{{example}}}"

    def canonical(self, given: Mapping[str, float]) -> dict[str, float]:
        values: dict[str, float] = {}
        for name, value in given.items():
            own = self.aliases.get(name, name)
            if not np.isclose(values.setdefault(own, value), value, rtol=1e-6, atol=0):
                raise DataError(f"{own} is given twice, as {name} too, and the two disagree.")
        if set(self.parameters) <= set(values):
            for name in self.positive_parameters:
                checks.number(values[name], name, above=0)
            for name, value in self.derived(values).items():
                if not np.isclose(values.pop(name, value), value, rtol=1e-6, atol=0):
                    raise DataError(
                        f"{name} disagrees with {' and '.join(self.parameters)}: drop it."
                    )
        return values

    def form(self, params: Params, linear: bool) -> Array:
        if not self.is_lifetime or len(self.parameters) == 1:
            return np.zeros(1)
        return np.clip(self.split(params)[1][0], *FORM_RANGE)

    def with_form(self, form: float, linear: bool) -> Params:
        return self.assemble(0.0, [form])

    def loosen(self, shapes: Shapes) -> list[Any]:
        """Coordinates for maximization, in which an end of a shape's range is a turning point."""
        return list(shapes)

    def tighten(self, loose: Shapes) -> list[Any]:
        """The inverse of `loosen`."""
        return list(loose)

    def frame(self, near: Params, centre: float) -> Frame:
        def point(params: Params) -> Array:
            location, shapes = self.split(params)
            position = (centre - location) * np.exp(-self.log_spread(shapes))
            return np.array([position, *self.loosen(shapes)])

        def params(u: Array) -> Params:
            shapes = self.tighten(list(u[1:]))
            return self.assemble(centre - u[0] * np.exp(self.log_spread(shapes)), shapes)

        return Frame(point, params)

    def fit(self, batch: Batch, near: Params | None = None) -> tuple[Params, Array]:
        batch = batch.tallied()
        centre = batch.map(self.linked).typical()
        frame, estimable = self.frame(near or {}, centre), self.estimable(batch)
        if near is not None:

            def loglik(params: Params, sets: Array) -> Array:
                return np.where(estimable[sets], self.loglik_of(batch, params, sets), -np.inf)

            best = search(loglik, frame, [near], batch.size, ROUGH)
            return best.params, best.converged
        # Each value of the later shapes is a search of its own, for there may be several peaks.
        later = list(np.array(self.later_shapes).T)
        count = len(self.later_shapes)
        starts = [
            self.assemble(centre + position * np.exp(self.log_spread(shapes)), shapes)
            for shapes in (
                [np.full(count, w) - self.lean(later), *later] for w in np.arange(-9, 3, 1.5)
            )
            for position in (0, 1, 4)
        ]
        best = search(partial(self.loglik_of, batch), frame, starts, count, FINE)
        highest = [np.argmax(best.value + 1e-6 * best.converged)]
        return take(best.params, highest), best.converged[highest] & estimable
