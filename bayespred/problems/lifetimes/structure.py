"""From a model's parameters and a row to the family's parameters.

A structure also gives the model working coordinates: unconstrained values, its locations first and
then its shapes, in which an objective prior is flat but for its terms in the shapes.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np

from bayespred.families.base import Family, read_params
from bayespred.families.batch import Batch
from bayespred.families.likelihood import log_likelihood
from bayespred.families.location import Estimates, LocationFamily, Shapes
from bayespred.families.quantities import percentile_named
from bayespred.families.search import SearchAxis
from bayespred.numerics import Array, Params, Real
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors import Belief, objective
from bayespred.priors.domains import DOMAINS, POSITIVE, REAL, Link
from bayespred.problems.lifetimes.observations import Observations

if TYPE_CHECKING:
    from bayespred.problems.lifetimes.beliefs import Beliefs


#: A belief about a coordinate's quantity, or the mean and sd of a normal prior on the coordinate.
ProperPrior = Belief | tuple[float, float]


class Step(Protocol):
    """A change of some working coordinates, given those that earlier steps have made final."""

    @property
    def indices(self) -> tuple[int, ...]: ...

    def forward(self, values: list[Array], xp: Ops) -> Real:
        """Turn its entries of `values` into working coordinates, and return the log Jacobian."""

    def inverse(self, working: Sequence[Array]) -> dict[int, Array]: ...


def constant(family: Family) -> Structure:
    """Every unit has the same distribution."""
    return Located(family) if isinstance(family, LocationFamily) else Structure(family)


class Structure:
    """Any family, with no location: each parameter's coordinate follows from its domain."""

    locations = 0
    #: The default comes first.
    prior_names: tuple[str, ...] = ("flat",)
    #: Equal for structures whose compiled PyMC models can be shared; None forbids that.
    key: Hashable = None
    #: Whether all units have the same distribution.
    pooled = True
    #: Whether it has its own starts and checks, for a likelihood with ridges or several peaks.
    guided = False
    #: Whether a prediction draws latent effects, as `realized` does.
    latent = False
    #: How the units are divided, as the end of a description.
    division = ""

    def __init__(self, family: Family) -> None:
        self.family, self.parameters = family, dict(family.parameters)

    @property
    def dimension(self) -> int:
        return len(self.parameters)

    def by_row(self, params: Params, group: Array | None) -> Params:
        """The family's parameters, which broadcast to (rows, draws)."""
        return params

    def symbolic_data(self, rows: Observations) -> dict[str, Array]:
        """What `by_data` needs to know of each row."""
        return {}

    def by_data(self, params: Params, data: Mapping[str, Array], xp: Ops) -> Params:
        """As `by_row`, for PyMC: the rows are on the last axis."""
        return params

    def loglik(self, batch: Batch, params: Params, sets: Array | None = None) -> Array:
        return log_likelihood(self.family, batch, params, sets, self.by_row)

    def derived(self, params: Params, xp: Ops = NUMPY) -> Params:
        return self.family.derived(params, xp)

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        return read_params(self.family, given)

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates | None:
        return None

    def estimable(self, batch: Batch) -> Array:
        """Which data sets have enough in them for an estimate."""
        return batch.identifies(self.dimension)

    def assemble(self, working: Sequence[Array], xp: Ops = NUMPY) -> Params:
        pairs = zip(self.parameters.items(), working, strict=True)
        return {name: DOMAINS[domain].value(w, xp) for (name, domain), w in pairs}

    def split(self, params: Params) -> list[Array]:
        """The inverse of `assemble`."""
        return [DOMAINS[domain].free(params[name]) for name, domain in self.parameters.items()]

    def quantities(self) -> dict[str, tuple[int, Link]]:
        """What a prior can name: the working coordinate that it moves with, and its link."""
        return {
            name: (i, DOMAINS[domain]) for i, (name, domain) in enumerate(self.parameters.items())
        }

    def quantity_named(self, name: str) -> tuple[str, int, Link] | None:
        known = self.quantities()
        own = name if name in known else self.family.aliases.get(name, name)
        return (own, *known[own]) if own in known else None

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        """What a quantity adds to its coordinate. It depends only on later coordinates."""
        return 0.0

    def log_spread(self, shapes: Shapes, xp: Ops = NUMPY) -> Real:
        return 0.0

    def log_objective(self, shapes: Shapes, stated: Collection[int], weight: Real, xp: Ops) -> Real:
        """The objective prior of the working coordinates, but for the shapes that are `stated`."""
        return 0.0

    def proper_priors(self) -> dict[int, ProperPrior]:
        """The factors of `log_objective` that are distributions, by their working coordinates."""
        return {}

    def weight(self, name: str, time_censored: float) -> Real:
        """The argument of `log_objective` for a prior's name."""
        return objective.jeffreys_weight(name, time_censored, self.locations)

    def shape_units(self) -> Array:
        """How much of each shape makes a change of order one."""
        return np.ones(self.dimension - self.locations)

    def search_axes(self) -> Mapping[int, SearchAxis]:
        return {}

    # What follows is for the structures in `richer`.

    def bound_to(self, rows: Observations) -> Self:
        return self

    def labels_of(self, rows: Observations) -> dict[str, Array]:
        """The rows' `mode` or `lot`, as the user gave them."""
        return {}

    def starts(self) -> Params | None:
        """Where to search from, if not from a generic grid."""
        return None

    def steps(self, searching: bool) -> list[Step]:
        return []

    def improper_parts(self) -> list[tuple[int, bool]]:
        """The place of each part's location that has an improper prior, and whether a spread follows."""
        return []

    def admissible(self, params: Params) -> Array:
        """Which maxima of the likelihood are estimates, and not spikes at an edge."""
        return np.ones(1, bool)

    def check(self, beliefs: Beliefs, data: Batch) -> None:
        """If it is `guided`: raise an error where the data and beliefs leave it undetermined."""

    def caution(self, beliefs: Beliefs, estimate: Params | None) -> None:
        """Warn where they barely determine it."""

    def for_posterior(self, rows: Observations) -> tuple[Observations, Real]:
        """The rows as a posterior takes them, and what restores the scale of each one's term."""
        return rows, 0.0

    def further_terms(self, params: Params, data: Mapping[str, Array], xp: Ops) -> Real:
        """What each row adds to the family's own likelihood, for PyMC."""
        return 0.0

    def marked(self, batch: Batch, params: Params, rng: np.random.Generator) -> Batch:
        """Simulated data sets, with whatever is recorded of a failure beside its age."""
        return batch

    def marked_rows(
        self, rows: Observations, params: Params, rng: np.random.Generator
    ) -> Observations:
        return rows


class Located(Structure):
    """A family with a location, which is the same for all units."""

    family: LocationFamily
    locations = 1
    #: The locations' design, with a row for each group.
    design = np.ones((1, 1))

    def __init__(self, family: LocationFamily) -> None:
        super().__init__(family)
        self.key, self.prior_names = family, objective.TABLE[family.priors].names

    def fast_fit(self, batch: Batch, near: Params | None) -> Estimates | None:
        return self.family.fast_fit(batch, near)

    def assemble(self, working: Sequence[Array], xp: Ops = NUMPY) -> Params:
        return self.family.assemble(working[0], working[1:], xp)

    def split(self, params: Params) -> list[Array]:
        location, shapes = self.family.split(params)
        return [location, *shapes]

    def quantities(self) -> dict[str, tuple[int, Link]]:
        linked = POSITIVE if self.family.is_lifetime else REAL
        positions = {**self.family.positions, "mean": linked, "median": linked}
        return self._shape_quantities() | {name: (0, link) for name, link in positions.items()}

    def search_axes(self) -> Mapping[int, SearchAxis]:
        return self.family.search_axes

    def _shape_quantities(self) -> dict[str, tuple[int, Link]]:
        return {name: (self.locations + i, link) for name, (i, link) in self.family.shapes.items()}

    def quantity_named(self, name: str) -> tuple[str, int, Link] | None:
        if percentile_named(name) and (median := self.quantities().get("median")):
            return name, *median
        return super().quantity_named(name)

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        return self.family.offset(name, link, shapes, xp)

    def log_spread(self, shapes: Shapes, xp: Ops = NUMPY) -> Real:
        return self.family.log_spread(shapes, xp)

    def proper_priors(self) -> dict[int, ProperPrior]:
        if self.family.priors != "gengamma":
            return {}
        return {self.quantities()["lam"][0]: (0.0, objective.LAM_PRIOR_SD)}

    def log_objective(self, shapes: Shapes, stated: Collection[int], weight: Real, xp: Ops) -> Real:
        family = self.family
        if len(stated) == len(shapes):
            return 0.0
        # The prior is flat in the location, so any location will do.
        params = family.assemble(0 * shapes[0], shapes, xp)
        factors = objective.TABLE[family.priors].factors(params, weight, xp)
        replaced = {name for name, (index, _) in family.shapes.items() if index in stated}
        return sum(
            factors.get(name, 0.0) + DOMAINS[domain].log_slope(params[name], xp)
            for name, domain in family.parameters.items()
            if name not in replaced
        )
