"""New data from the lifetime model under the same design, and their fits."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from bayespred.families.batch import Batch
from bayespred.families.bounded import BoundedFamily
from bayespred.families.competing import Competing
from bayespred.families.frozen import foreign_truth
from bayespred.families.likelihood import unchanged
from bayespred.families.location import LocationFamily, reflected
from bayespred.numerics import Array, Params, ParamsLike, as_arrays, quiet
from bayespred.problems.lifetimes import estimation, fleet
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.coordinates import Coordinates, coordinates
from bayespred.problems.lifetimes.fitted import Observed
from bayespred.problems.lifetimes.plans import Survivors, Truth
from bayespred.problems.lifetimes.predicted import Predicted
from bayespred.problems.lifetimes.richer.lots import Lots
from bayespred.problems.lifetimes.selection import common
from bayespred.problems.likelihood import LogLikelihood


class Resampled(Predicted):
    def _truth(self, params: ParamsLike) -> Truth:
        by_row = common if self.structure.latent else self.structure.by_row
        return Truth(self.family, as_arrays(params), by_row)

    def _with_lots(self, truth: Truth, size: int, rng: np.random.Generator) -> Truth:
        """Each simulated data set has lots of its own."""
        if not isinstance(self.structure, Lots) or "lot_sd" not in truth.params:
            return truth
        effects = truth.params["lot_sd"] * rng.standard_normal((len(self.structure.labels), size))
        return replace(truth, effects=effects)

    def _draw(
        self, params: ParamsLike, size: int, rng: np.random.Generator
    ) -> tuple[Batch, Survivors]:
        truth = self._truth(params)
        batch, survivors = self.plan.draw(self._with_lots(truth, size, rng), size, rng)
        return self.structure.marked(batch, truth.params, rng), survivors

    def read_truth(self, truth: object) -> Truth:
        """Parameters of this model; or without covariates, `{"dist": name, ...}` or frozen in SciPy."""
        if (
            self.structure.pooled
            and not self._labelled
            and (foreign := foreign_truth(truth, self.family.floor))
        ):
            return Truth(foreign, {"fixed": np.array(0.0)}, unchanged)
        return self._truth(super().read_truth(truth))

    @property
    def _labelled(self) -> bool:
        return self.structure.latent or isinstance(self.family, Competing)

    def replicate(self, truth: Truth, rng: np.random.Generator) -> Self:
        observed = Observed(self._observed.by_failure or self.plan.pivotal, plan=self.plan)
        rows = self.plan.draw_rows(self._with_lots(truth, 1, rng), rng)
        return self._twin(
            self.structure, self.structure.marked_rows(rows, truth.params, rng), observed
        )

    @cached_property
    @quiet
    def _space(self) -> Coordinates:
        """For searches near the estimate."""
        data, near = self._batch, as_arrays(self.estimate())
        space = coordinates(Beliefs(self.structure, {}), data, near, searching=True)
        return estimation.in_own_units(space, data, near)

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        batch, survivors = self._draw(truth, size, rng)
        near = as_arrays(truth)
        params, found = self.structure.fast_fit(batch, near) or estimation.refit(
            self._space, batch, near
        )
        ages, running = np.where(survivors.ages < np.inf, survivors.ages, 0), survivors.running
        group = np.zeros((1, 1), int) if survivors.group is None else survivors.group[:, None]
        if survivors.group is None:
            kept = np.flatnonzero((survivors.ages < np.inf)[:, 0])
            ages, running = fleet.pool(ages[kept], running[kept])
        state = {"group": group, "ages": ages, "running": running}
        return params, found, {k: np.broadcast_to(v, (len(v), size)) for k, v in state.items()}

    @property
    def default_resamples(self) -> int:
        """A generic search costs a hundred times what a family's own fast fit does."""
        return 1000 if self.structure.guided else 10_000

    def resample_rows(self) -> int:
        return self.plan.rows

    def pivot(self, estimate: Params, resampled: Params) -> Params:
        own, drawn = map(self.structure.split, (estimate, resampled))
        return self.structure.assemble(reflected(own, drawn, self.structure.locations))

    def likelihood(self) -> LogLikelihood:
        return self._likelihood(self._batch)

    def resampled_likelihood(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> LogLikelihood:
        return self._likelihood(self._draw(truth, size, rng)[0].tallied())

    def _likelihood(self, batch: Batch) -> LogLikelihood:
        family, structure = self.family, self.structure
        likelihood = LogLikelihood(
            partial(structure.loglik, batch), self._space, structure.estimable(batch)
        )
        if isinstance(family, BoundedFamily):
            likelihood = replace(
                likelihood, within_support=partial(family.maximize_in_support, batch)
            )
        if isinstance(family, LocationFamily) and structure.parameters == family.parameters:
            likelihood = replace(likelihood, natural=family.natural, reach=family.search_reach)
        return likelihood
