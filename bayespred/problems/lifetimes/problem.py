"""The lifetime model, to which `Sample` and `Regression` are the front doors."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Self

import numpy as np

from bayespred.errors import BayespredError, collecting_warnings, warn
from bayespred.families import family_named
from bayespred.families.base import Family
from bayespred.families.likelihood import unchanged
from bayespred.numerics import Array, as_arrays, one_draw, quiet
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee, readable
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.generative import Generative
from bayespred.problems.lifetimes import closed_forms, guarantees, posterior
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.fitted import Observed
from bayespred.problems.lifetimes.generative import generative
from bayespred.problems.lifetimes.history import LifetimeHistory
from bayespred.problems.lifetimes.identification import check_identified, prior_hint, unidentified
from bayespred.problems.lifetimes.linear_spread import LinearSpread
from bayespred.problems.lifetimes.plans import Truth
from bayespred.problems.lifetimes.pointwise import pointwise, symbolic_data
from bayespred.problems.lifetimes.posterior import Direction
from bayespred.problems.lifetimes.predicted import Setting
from bayespred.problems.lifetimes.resampled import Resampled
from bayespred.problems.lifetimes.richer.lots import Lots
from bayespred.problems.lifetimes.selection import selected_failures
from bayespred.problems.lifetimes.structure import Structure
from bayespred.problems.lifetimes.timeline import MOST_LOST, Moment
from bayespred.problems.past import Past
from bayespred.problems.posterior import Posterior
from bayespred.problems.protocols import ClosedForm
from bayespred.targets import Failures, Next, Target

_LIFETIMES = ("weibull", "lognormal", "loglogistic", "frechet")
_REAL = ("normal", "logistic", "sev", "gumbel")
#: From this many censored or truncated rows of a costly family, sampling is several times as fast
#: as quadrature.
_COSTLY_TAILS = 100


class Lifetimes(Resampled):
    """Adds the posterior and the past to the data, laws and simulation that it inherits."""

    def true_predictive(self, target: Target, truth: Truth) -> Predictive:
        world: Lifetimes = self
        if truth.by_row is unchanged:
            world = Lifetimes()._hold(Structure(truth.family), self.given, self._observed)
        size = 512 if self.structure.latent else 1
        params = {name: np.full(size, value) for name, value in truth.params.items()}
        return target.predict_with(lambda t: world.law(t, params).mix(Weights.equal(size)))

    # The posterior.

    def posterior(self, prior: Prior) -> Posterior:
        structure = self.structure
        rows = self.rows
        prior = replace(prior, name=self._prior_name(prior))
        beliefs = Beliefs.of(structure, prior)
        if prior.informative or not self._peak:
            check_identified(beliefs, rows.batch)
        if isinstance(structure, LinearSpread) and not (self._peak or prior.informative):
            raise unidentified(structure, rows.batch, "the likelihood has no maximum")
        peak, taken = one_draw(self._peak) if self._peak else None, structure.for_posterior(rows)[0]
        data = self._batch if taken is rows else taken.batch
        structure.caution(beliefs, peak)
        weight, near = self._weight(prior), as_arrays(self._peak) if self._peak else None
        parameterization, others = posterior.parameterize(beliefs, data, weight, near, prior.key)
        unbounded = parameterization.open_before_entry
        tails = sum(len(block.value) for kind, block in data if kind != "exact")
        found = Posterior(
            parameterization,
            prior,
            loglik=partial(structure.loglik, data),
            pointwise=partial(pointwise, structure),
            data=self._symbolic_data,
            derived=structure.derived,
            rows=data.rows * (2 * structure.dimension if structure.guided else 1),
            key=structure.key,
            source=None if rows.large else (self._merged[1], self._data.count),
            undetermined=partial(self._before_entry, unbounded) if unbounded else None,
            other_starts=others,
            nested=self.family.costly_tails and tails >= _COSTLY_TAILS,
        )
        return structure.by_lots(found, data) if isinstance(structure, Lots) else found

    def generative(self, prior: Prior, grouped: bool | None) -> Generative:
        return generative(self.posterior(prior), self._data, grouped)

    def _symbolic_data(self) -> dict[str, Array]:
        return symbolic_data(self.structure, self._merged[0])

    def _before_entry(self, unbounded: Direction, target: Target | None) -> str | None:
        """Why a target, or with None a population quantity, is open when all units entered late."""
        first, asked = self.rows.entry.min(), target and target.underlying
        if isinstance(asked, Next) and (asked.age or -np.inf) >= first:
            return None
        if isinstance(asked, Failures) and asked.shipments is None:
            if (self._risk_set(asked).ages >= first).all():
                return None
        return (
            f"Every unit entered late, at {readable(first)} or after, and the data do not rule out an "
            f"arbitrarily {unbounded.towards}. They determine Failures among units of that age or more, "
            "but nothing about younger ones or the population. Give a proper prior on "
            f"{prior_hint(self.structure, self._batch, *unbounded.needs)}."
        )

    def closed_form(self, prior: Prior) -> ClosedForm | None:
        if prior.informative or self.structure.guided or not self._peak:
            return None
        decay = posterior.decay(Beliefs(self.structure, {}), self.rows.batch, self._weight(prior))
        return closed_forms.closed_form(
            self.structure, self.rows.batch, self._peak, decay, self._setting
        )

    def _setting(self, at: Setting) -> Array:
        """The row of the locations' design at these covariates."""
        self._members(at)
        return np.ones(1)

    def fiducial_prior(self) -> Prior | None:
        return Prior("modified_jeffreys") if guarantees.has_pivot(self.structure) else None

    def default_priors(self) -> dict[str, object]:
        return {name: name for name in self.structure.prior_names}

    def why_not(self, method: str) -> str | None:
        weighted = self.given is not None and self.rows.weighted
        return guarantees.why_not(self.structure, method, self._complete, weighted)

    def guarantee(self, method: str, target: Target, prior: Prior) -> Guarantee:
        if self.rows.weighted:
            return "none"
        return guarantees.guarantee_of(self.structure, method, target, prior, self._pivotal)

    # The past, for drift, the check of the model and backtests.

    def history(self) -> LifetimeHistory:
        return LifetimeHistory(self.rows, self.structure, lambda: self._better_family)

    def rival_families(self) -> tuple[list[Family], list[Family]]:
        """The plain families to compare this one with, and the richer ones."""
        names = _LIFETIMES if self.family.is_lifetime else _REAL
        return [family_named(name) for name in names], []

    @cached_property
    def _better_family(self) -> tuple[str, float] | None:
        """The rival of least AIC and its lead, if that is clear."""
        own = self._under(self.structure, self.rows.thinned()) if self.rows.large else self
        leads = {}
        with collecting_warnings():
            for family in chain(*self.rival_families()):
                with suppress(BayespredError):
                    leads[family.name] = own.mle().aic - own.with_dist(family).mle().aic
        best = max(leads, key=leads.__getitem__, default="")
        return (best, leads[best]) if best and leads[best] > 4 else None

    def with_dist(self, dist: str | Family) -> Self:
        """The same data under another family."""
        raise NotImplementedError

    def past(self, target: Target) -> Past | None:
        if not isinstance(target, Failures):
            return None
        counted = selected_failures(self.structure, self._data, target)
        return self._observed.timeline.past(self._data, counted, target.within)

    def default_cutoffs(self) -> list[Moment]:
        return self._observed.timeline.default_cutoffs(self._data)

    @quiet
    def rewind(self, cutoff: Moment, within: float | None) -> tuple[Self, Target, int]:
        """The data as they were known at `cutoff`, and the failures among the units then at risk."""
        past = self._observed.timeline.rewind(self._data, cutoff, within)
        if within is not None and past.lost > MOST_LOST:
            warn(
                f"{past.lost:.0%} of the units at risk at the cutoff {cutoff} left observation within "
                "the window, so the actual count is too low. Choose a shorter window."
            )
        observed = Observed(inspections=self._observed.inspections, timeline=past.timeline)
        return (
            self._twin(self.structure, past.rows, observed),
            Failures(past.within),
            round(past.actual),
        )
