"""Which methods apply to values from one family, and what theory says of each."""

from __future__ import annotations

from bayespred.families.base import Family
from bayespred.predictive.base import Guarantee
from bayespred.priors import Prior
from bayespred.targets import Failures, Target
from bayespred.targets.values import Value


def guarantee_of(
    family: Family, method: str, target: Target, prior: Prior, pivotal: bool, exact_prior: bool
) -> Guarantee:
    """`pivotal` says that the data are complete or Type II; `exact_prior`, that the prior is 1/σ."""
    # A fleet's count stays as uncertain as the estimates do, so ignoring them never becomes right;
    # and the chi-square limit and the expansions behind the others need a smooth likelihood.
    unproven = ("plugin", "expansion") if family.regular else ("plugin", "lr", "profile", "direct")
    if prior.informative or (method in unproven and isinstance(target, Failures)):
        return "none"
    if pivotal and family.equivariant and isinstance(target, Value) and target.is_pivotal(family):
        if method in ("gpq", "calibration", "lr") or (
            method in ("bayes", "fiducial") and exact_prior
        ):
            return "exact"
    return "asymptotic"


def why_not(family: Family, method: str, complete: bool) -> str | None:
    if method == "gpq" and not family.equivariant:
        return f"it needs a location-scale family, which {family.name} is not"
    if method == "fiducial" and not family.equivariant:
        if family.name not in ("gamma", "invgauss"):
            return f"there is no fiducial sampler for {family.name}"
        if not complete:
            return (
                f"the {family.name} sampler needs complete data, with nothing censored or truncated"
            )
    if method in ("expansion", "davison") and not family.regular:
        return f"it expands a smooth likelihood, and that of {family.name} has an edge"
    return None
