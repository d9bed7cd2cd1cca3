"""Which methods apply to lifetimes, and what theory says of each."""

from __future__ import annotations

from bayespred.families.location import LocationFamily
from bayespred.predictive.base import Guarantee
from bayespred.priors import Prior
from bayespred.problems.lifetimes.beliefs import Beliefs
from bayespred.problems.lifetimes.linear_spread import LinearSpread
from bayespred.problems.lifetimes.structure import Structure
from bayespred.targets import Failures, Target
from bayespred.targets.values import Value

RESAMPLING = ("gpq", "calibration", "direct", "expansion")


def has_pivot(structure: Structure) -> bool:
    """Whether complete data have one: their estimates shift and stretch with them."""
    family = structure.family
    equivariant = isinstance(family, LocationFamily) and family.equivariant
    return equivariant and not (isinstance(structure, LinearSpread) or structure.guided)


def guarantee_of(
    structure: Structure, method: str, target: Target, prior: Prior, pivotal: bool
) -> Guarantee:
    """`pivotal` says that the data are complete or Type II, with every failure seen exactly."""
    family = structure.family
    # A fleet's count stays as uncertain as the estimates do, so ignoring them never becomes right;
    # and the chi-square limit and the expansions behind the others need a smooth likelihood.
    unproven = ("plugin", "expansion") if family.regular else ("plugin", "lr", "profile", "direct")
    if len(prior.beliefs) > len(prior.fixed) or (
        method in unproven and isinstance(target, Failures)
    ):
        return "none"
    if not (
        pivotal and has_pivot(structure) and isinstance(target, Value) and target.is_pivotal(family)
    ):
        return "asymptotic"
    # A known spread leaves a location family, in which the flat prior is exact too.
    beliefs = Beliefs.of(structure, prior)
    invariant = prior.name in (None, "matched", "modified_jeffreys") or not beliefs.open_spread
    bayes_is_exact = invariant and len(beliefs.open_locations) == structure.locations
    exact = method in ("gpq", "calibration", "lr") or (
        method in ("bayes", "fiducial", "confidence") and bayes_is_exact
    )
    return "exact" if exact else "asymptotic"


def why_not(structure: Structure, method: str, complete: bool, weighted: bool) -> str | None:
    family = structure.family
    if weighted and method in (*RESAMPLING, "conformal"):
        return "it resamples or ranks whole units, and some counts here are fractional weights"
    if method in ("gpq", "fiducial") and isinstance(structure, LinearSpread):
        return "it needs a pivot, and there is none when sigma has a formula"
    if structure.guided and method not in ("bayes", "plugin", "direct", "calibration"):
        return "it needs a pivot or a likelihood with one smooth peak, and this model has neither"
    if structure.latent and method == "calibration":
        return "plug-in limits for lots are a simulation themselves, which it cannot calibrate"
    if method == "gpq" and not has_pivot(structure):
        return f"it needs a location-scale family, which {family.name} is not"
    if method == "fiducial" and not has_pivot(structure):
        if family.name not in ("gamma", "invgauss") or not structure.locations:
            return f"there is no fiducial sampler for {family.name}"
        if weighted or not complete:
            return f"the {family.name} sampler needs complete data, with nothing censored, truncated or weighted"
    if method == "lr" and not structure.locations:
        return f"it frees a location, and {family.name} declares none"
    if method in ("expansion", "davison") and not family.regular:
        return f"it expands a smooth likelihood, and that of {family.name} ends at a threshold"
    return None
