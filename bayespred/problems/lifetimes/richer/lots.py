"""Partly pooled lots: each lot's location is the common one plus a normal effect."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from bayespred import checks
from bayespred.errors import DataError, warn
from bayespred.families.base import Family, read_params
from bayespred.families.batch import Batch
from bayespred.families.location import LocationFamily, Shapes
from bayespred.families.search import EndAtZero, SearchAxis
from bayespred.numerics import BLOCK, Array, Params, Real, blocks, draw_count, one_draw, take
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.priors.beliefs import ScipyBelief
from bayespred.priors.domains import POSITIVE, Link
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.identification import check_identified, unidentified
from bayespred.problems.lifetimes.observations import Observations
from bayespred.problems.lifetimes.richer.guided import rough_fit
from bayespred.problems.lifetimes.richer.lot_effects import LotEffects, has_proportional_hazards
from bayespred.problems.lifetimes.structure import Located, ProperPrior
from bayespred.problems.posterior import Posterior


class Lots(Located):
    """The effects have the standard deviation `lot_sd`, and are integrated out of the likelihood.

    The prior on `lot_sd` is exponential, with the spread of the family fitted to all lots as its
    mean. Parameters that have been `realized` also hold `effects`, as (draws, lots).
    """

    rows: Observations
    guided = latent = True

    def __init__(self, family: Family, labels: Sequence[str]) -> None:
        if not isinstance(family, LocationFamily) or not family.regular:
            raise DataError(
                f"Lots differ in a location, and {family.name} has none that they can share. Use a family "
                "such as weibull or lognormal, or drop lot=."
            )
        super().__init__(family)
        self.labels, self.design, self.key = tuple(labels), np.ones((len(labels), 1)), None
        self.parameters |= {"lot_sd": "positive"}
        self.division = f", in {len(labels):,} lots"
        self._latest: tuple[Array, Array] | None = None

    def bound_to(self, rows: Observations) -> Self:
        twin = type(self)(self.family, self.labels)
        twin.rows = rows
        return twin

    @cached_property
    def _pooled(self) -> Params:
        return rough_fit(self.family, self.rows.thinned() if self.rows.large else self.rows)

    @cached_property
    def _scale(self) -> float:
        return float(np.exp(np.mean(self.family.log_spread(self.family.split(self._pooled)[1]))))

    @cached_property
    def _lots_seen(self) -> int:
        return np.unique(self.rows.group[self.rows.informative]).size

    def labels_of(self, rows: Observations) -> dict[str, Array]:
        return {"lot": np.array(self.labels, object)[rows.group]}

    def index(self, lot: str) -> int:
        if lot not in self.labels:
            raise DataError(
                f"There is no lot {lot!r}. The lots are: {', '.join(self.labels[:12])}"
                f"{', ...' * (len(self.labels) > 12)}. For a new lot, leave lot= out."
            )
        return self.labels.index(lot)

    def _effects(
        self, batch: Batch, params: Params, sets: Array | None = None
    ) -> Iterator[tuple[slice, LotEffects]]:
        for part in blocks(draw_count(params), max(batch.rows, 4 * len(self.labels)), 2 * BLOCK):
            some = batch if batch.size == 1 else batch.take(part if sets is None else sets[part])
            yield part, LotEffects(self.family, len(self.labels), some, take(params, part))

    def loglik(self, batch: Batch, params: Params, sets: Array | None = None) -> Array:
        total = np.concatenate(
            [e.marginal().sum(axis=0) for _, e in self._effects(batch, params, sets)]
        )
        return np.where(total < np.inf, total, -np.inf)

    def by_lots(self, posterior: Posterior, data: Batch) -> Posterior:
        """The same with each lot as one observation, for PyMC and ArviZ."""
        quick = has_proportional_hazards(self.family) and data.has_only("exact", "right", "entry")
        return replace(
            posterior, pointwise=self._pointwise, data=self._lot_data, source=None, nested=not quick
        )

    def _lot_data(self) -> dict[str, Array]:
        return {"lot": np.arange(float(len(self.labels)))}

    def _pointwise(self, params: Params, data: Mapping[str, Array], xp: Ops) -> Array:
        return xp.numerical(self._marginal_of, data["lot"], *self._working(params, xp))

    def _working(self, params: Params, xp: Ops) -> list[Array]:
        return [
            params[k] if domain == "real" else xp.log(params[k])
            for k, domain in self.parameters.items()
        ]

    def _marginal_of(self, lot: Array, *working: Array) -> Array:
        lot, *columns = np.broadcast_arrays(lot, *working)
        points, place = np.unique(
            [column.ravel() for column in columns], axis=1, return_inverse=True
        )
        params = {
            k: w if d == "real" else np.exp(w)
            for (k, d), w in zip(self.parameters.items(), points, strict=True)
        }
        each = np.hstack(
            [effects.marginal() for _, effects in self._effects(self.rows.batch, params)]
        )
        return each[np.rint(lot).astype(int).ravel(), place.ravel()].reshape(lot.shape)

    def realized(self, params: Params, new: int, known: bool = True) -> Params:
        """With a draw of every lot's effect given the data, and of `new` more lots' in `new_effects`."""
        size = draw_count(params)

        def levels(rows: int, seed: int) -> Array:
            rng = np.random.default_rng(seed)
            return (rng.permuted(np.tile(np.arange(size), (rows, 1)), axis=1) + 0.5) / size

        fresh = {"new_effects": special.ndtri(levels(new, 1)).T * params["lot_sd"][:, None]}
        if not known:
            return params | fresh
        # Every target and horizon of one fit shares the effects, which are costly to draw.
        if self._latest is None or self._latest[0] is not params["lot_sd"]:
            shares = levels(len(self.labels), 0)
            drawn = [
                e.quantiles(shares[:, part]) for part, e in self._effects(self.rows.batch, params)
            ]
            self._latest = params["lot_sd"], np.hstack(drawn).T
        return params | fresh | {"effects": self._latest[1]}

    def shifted(self, params: Params, effects: Real) -> Params:
        """The family's parameters in a lot with these effects."""
        location, shapes = self.family.split(
            {name: params[name] for name in self.family.parameters}
        )
        return self.family.assemble(location + effects, shapes)

    def by_row(self, params: Params, group: Array | None) -> Params:
        """Unless they are `realized`, each lot has its most likely effect."""
        lots = np.zeros(1, int) if group is None else group
        if "effects" in params:
            return self.shifted(params, params["effects"][:, lots].T)
        likeliest = np.hstack([e.peak[0] for _, e in self._effects(self.rows.batch, params)])
        return self.shifted(params, likeliest[lots])

    def pooled_log_sf(self, params: Params, ages: Array) -> Array:
        """Of all the data's units together, each lot at its most likely effect."""
        units = np.bincount(self.rows.group, self.rows.count, len(self.labels))
        members = self.by_row(one_draw(params), np.arange(units.size))
        return np.log(units / units.sum() @ np.exp(self.family.log_sf(ages, members, NUMPY)))

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        if "lot_sd" not in given:
            raise DataError(
                f"Data in lots need the parameter lot_sd too; got {', '.join(given) or 'none'}."
            )
        own = read_params(
            self.family, {name: value for name, value in given.items() if name != "lot_sd"}
        )
        return own | {"lot_sd": checks.number(given["lot_sd"], "lot_sd", least=0)}

    def assemble(self, working: Sequence[Array], xp: Ops = NUMPY) -> Params:
        return super().assemble(working[:-1], xp) | {"lot_sd": xp.exp(working[-1])}

    def split(self, params: Params) -> list[Array]:
        return [
            *super().split({k: params[k] for k in self.family.parameters}),
            np.log(params["lot_sd"]),
        ]

    def quantities(self) -> dict[str, tuple[int, Link]]:
        return super().quantities() | {"lot_sd": (self.dimension - 1, POSITIVE)}

    def offset(self, name: str, link: Link, shapes: Shapes, xp: Ops) -> Real:
        return 0.0 if name == "lot_sd" else super().offset(name, link, shapes[:-1], xp)

    def log_spread(self, shapes: Shapes, xp: Ops = NUMPY) -> Real:
        """The common location's error, for one failure. It grows with `lot_sd` where lots are few."""
        per_lot = max(self.rows.failures, 1) / max(self._lots_seen, 1)
        return (
            xp.logaddexp(2 * super().log_spread(shapes[:-1], xp), 2 * shapes[-1] + np.log(per_lot))
            / 2
        )

    def log_objective(self, shapes: Shapes, stated: Collection[int], weight: Real, xp: Ops) -> Real:
        last = len(shapes) - 1
        own = 0.0 if last in stated else shapes[last] - xp.exp(shapes[last]) / self._scale
        return own + super().log_objective(shapes[:last], set(stated) - {last}, weight, xp)

    def proper_priors(self) -> dict[int, ProperPrior]:
        from scipy.stats import expon

        return super().proper_priors() | {self.dimension - 1: ScipyBelief(expon(scale=self._scale))}

    def search_axes(self) -> Mapping[int, SearchAxis]:
        return {**super().search_axes(), self.dimension - 2: EndAtZero(1, self._scale / 2)}

    def starts(self) -> Params:
        sd = self._scale * np.array([0.2, 0.7])
        location, *shapes = super().split(self._pooled)
        narrower = [shape - np.array([0, 0.5]) * (i == 0) for i, shape in enumerate(shapes)]
        return self.assemble([location + 0 * sd, *narrower, np.log(sd)])

    def fast_fit(self, batch: Batch, near: Params | None) -> None:
        return None

    def estimable(self, batch: Batch) -> Array:
        return batch.identifies(self.dimension - 1)

    def check(self, beliefs: Beliefs, data: Batch) -> None:
        last, plain = self.dimension - 1, Located(self.family)
        check_identified(
            Beliefs(plain, {i: s for i, s in beliefs.own.items() if i != last}, beliefs.second),
            data,
        )
        if self._lots_seen < 2 and last not in beliefs.own:
            raise unidentified(self, data, "one lot says nothing of how lots differ", "lot_sd")

    def caution(self, beliefs: Beliefs, estimate: Params | None) -> None:
        if self._lots_seen < 4 and self.dimension - 1 not in beliefs.own:
            warn(
                f"With {self._lots_seen} lots, how much lots differ rests largely on the prior of lot_sd, and "
                "so does any prediction for a new lot."
            )
