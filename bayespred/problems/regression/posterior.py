"""Coordinates for a regression's posterior, its priors, and when it is proper.

A coefficient with a belief is a coordinate of its own. The others are a weighted least-squares
centre plus σ times whitened coordinates, which keeps them nearly independent of σ.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayespred.errors import DataError, InferenceError
from bayespred.families.location_scale.beliefs import spread_names
from bayespred.families.location_scale.family import LocationScale
from bayespred.families.location_scale.standard import Normal, SmallestExtreme
from bayespred.numerics import Array, Params
from bayespred.priors import Prior
from bayespred.priors.chart import Axis, Chart, Coordinate
from bayespred.problems.regression.formula import dependent_columns
from bayespred.problems.regression.likelihood import least_squares, whitener
from bayespred.problems.regression.units import Units

PRIORS = ("modified_jeffreys", "matched", "jeffreys", "flat")


def prior_power(name: str | None, coefficients: int, time_censored: float) -> float:
    """p in the objective prior σ^−p."""
    powers = {"matched": 1 + time_censored, "jeffreys": coefficients + 1, "flat": 0}
    return float(powers.get(name or "", 1))


@dataclass(frozen=True)
class Beliefs:
    spread: Coordinate | None
    #: By the coefficient's place among the columns.
    coefficients: dict[int, Coordinate]

    @classmethod
    def of(cls, family: LocationScale, columns: tuple[str, ...], prior: Prior) -> Beliefs:
        spreads, coefficients = [], {}
        places = {_plain(column): j for j, column in enumerate(columns)}
        for name, belief in prior.beliefs.items():
            if name in spread_names(family):
                spreads.append(Coordinate.of(belief, name, 1 if name == "sigma" else -1))
            elif name in columns or _plain(name) in places:
                place = columns.index(name) if name in columns else places[_plain(name)]
                coefficients[place] = Coordinate.of(belief, name, 0)
            else:
                raise DataError(
                    f"This regression has no parameter {name!r}. Pass a dict whose keys are "
                    f"among: {', '.join([*columns, *spread_names(family)])}."
                )
        if len(spreads) > 1 or len(spreads) + len(coefficients) < len(prior.beliefs):
            raise DataError(f"The priors on {', '.join(prior.beliefs)} name one parameter twice.")
        return cls(spreads[0] if spreads else None, coefficients)


def _plain(name: str) -> str:
    return name.replace(" ", "").lower()


def lack(
    family: LocationScale, units: Units, columns: tuple[str, ...], beliefs: Beliefs
) -> InferenceError | None:
    """What neither the failures nor the beliefs determine, as an error; None if nothing."""
    free = [j for j in range(len(columns)) if j not in beliefs.coefficients]
    design, value = units.design[units.failed], units.value[units.failed]
    failures = units.count[units.failed].sum()
    cause = needs = None
    if free and (found := dependent_columns(design[:, free], tuple(columns[j] for j in free))):
        cause = "the failures occur at too few settings of the covariates"
        cause, needs = cause if failures else "there are no failures", found[0]
    elif "sigma" in family.parameters and beliefs.spread is None:
        needs = spread_names(family)[-1]
        if failures <= len(free):
            cause = f"there are {failures:.0f} failures for {len(free)} coefficients and the spread"
        elif _fits_exactly(design, value) and failures > np.linalg.matrix_rank(design):
            cause = "the failures lie exactly on the regression line"
    if cause is None:
        return None
    return InferenceError(
        f"The data cannot identify this {family.name} regression: {cause}. Use method 'bayes' with "
        f"a proper prior on {needs}, such as prior={{{needs!r}: bp.priors.between(low, high)}}."
    )


def _fits_exactly(design: Array, value: Array) -> bool:
    unit = design / np.maximum(np.abs(design).max(axis=0), 1e-300)
    residuals = value - unit @ np.linalg.lstsq(unit, value)[0]
    return bool(np.abs(residuals).max() <= 1e-12 * np.abs(value).max())


def information_weights(family: LocationScale, units: Units, beta: Array, sigma: float) -> Array:
    """How much each row says about its own location, in failures."""
    z = (units.value - units.design @ beta) / sigma
    standard = family.standard
    bend = np.where(units.failed, standard.density_terms(z)[2], standard.survival_terms(z)[2])
    return units.count * np.clip(np.nan_to_num(-bend), 1e-3 * units.failed, 1e3)


def _start(
    family: LocationScale, units: Units, beliefs: Beliefs, ml: tuple[Array, float] | None
) -> tuple[Array, float, Array]:
    """Coefficients and σ of fair posterior density, and the rows' weights."""
    if ml:
        (beta, sigma), weights = ml, information_weights(family, units, *ml)
    else:
        weights = np.where(units.failed, units.count, 1 / units.count.size)
        beta, sigma = least_squares(units.design, weights, units.value), 1.0
    fitted, beta = beta, beta.copy()
    for j, belief in beliefs.coefficients.items():
        if not (ml and belief.axis.low < beta[j] < belief.axis.high):
            beta[j] = belief.middle()[0]
    free = [j for j in range(beta.size) if j not in beliefs.coefficients]
    if free:
        beta[free] += least_squares(units.design[:, free], weights, units.design @ (fitted - beta))
    if "sigma" in family.parameters and not (ml and (beta == fitted).all()):
        residuals = units.value - units.design @ beta
        sigma = np.abs(np.where(units.failed, residuals, np.maximum(residuals, 0))).max() / 2
    if (spread := beliefs.spread) and not (
        ml and spread.axis.low < np.log(sigma) < spread.axis.high
    ):
        sigma = np.exp(spread.middle()[0])
    return beta, sigma, weights


def chart(
    family: LocationScale,
    units: Units,
    columns: tuple[str, ...],
    prior: Prior,
    power: float,
    ml: tuple[Array, float] | None,
) -> Chart:
    """`units` holds only rows that enter the likelihood; `ml` is their estimate, if any."""
    beliefs = Beliefs.of(family, columns, prior)
    if error := lack(family, units, columns, beliefs):
        raise error
    held = list(beliefs.coefficients)
    free = [j for j in range(len(columns)) if j not in held]
    spread, has_sigma = beliefs.spread, "sigma" in family.parameters
    failures = units.count[units.failed].sum()
    if has_sigma and not spread and failures + power - len(free) <= 1:
        raise InferenceError(
            f"The posterior under the prior {prior.name!r} is improper with only {failures:.0f} "
            "failures. Use the default prior, or a proper one on sigma."
        )
    beta, sigma, weights = _start(family, units, beliefs, ml)
    constants: dict[str, Any] = {"power": power}
    spread_axis = spread.axis if spread else Axis()
    start = [spread_axis.inverse(np.log(sigma))] * has_sigma
    scale = [1 / np.sqrt(failures + 2)] * has_sigma
    errors = sigma * np.linalg.norm(whitener(units.design, weights + 1e-9), axis=1)
    for j, belief in beliefs.coefficients.items():
        start.append(belief.axis.inverse(beta[j]))
        scale.append(min(belief.middle_on_axis()[1], np.inf if belief.axis.bounded else errors[j]))
    if free:
        design = units.design[:, free]
        root, centre = whitener(design, weights), least_squares(design, weights, units.value)
        trade = least_squares(design, weights, units.design[:, held])
        constants |= {"centre": centre, "mixing": np.hstack([-trade, root])}
        start += list(np.linalg.solve(root, beta[free] - centre + trade @ beta[held]) / sigma)
        scale += [1.0] * len(free)

    def evaluate(u: Any, constants: Mapping[str, Any], xp: Any) -> tuple[Params, Any]:
        values, log_prior, sigma = {}, 0.0 * u[0], 1.0
        if has_sigma:
            log_sigma, log_slope = spread_axis.forward(u[0], xp)
            own = spread.logpdf(log_sigma, xp) if spread else (1 - constants["power"]) * log_sigma
            sigma, log_prior = xp.exp(log_sigma), own + log_slope + len(free) * log_sigma
        for i, (j, belief) in enumerate(beliefs.coefficients.items(), has_sigma):
            values[j], log_slope = belief.axis.forward(u[i], xp)
            log_prior = log_prior + log_slope + belief.logpdf(values[j], xp)
        if free:
            inputs = [*values.values(), *(sigma * u[i] for i in range(-len(free), 0))]
            mixed = constants["mixing"] @ xp.stack(inputs)
            values |= {j: constants["centre"][i] + mixed[i] for i, j in enumerate(free)}
        params = {column: values[j] for j, column in enumerate(columns)}
        return params | ({"sigma": sigma} if has_sigma else {}), log_prior

    key = (family.name, columns, prior.key)
    return Chart(evaluate, np.array(start, float), np.array(scale), constants, key)


def finite_moments(
    family: LocationScale, units: Units, row: Array, spread: Coordinate | None, freedom: float
) -> float:
    """An order below which a value predicted at `row` is sure to have moments."""
    if not family.logged:
        return np.inf if spread else freedom
    largest = (
        np.exp(spread.axis.high) if spread else np.inf if "sigma" in family.parameters else 1.0
    )
    if largest < np.inf and isinstance(family.standard, Normal):
        return np.inf
    design, count = units.design[units.failed], units.count[units.failed]
    if not isinstance(family.standard, SmallestExtreme) or np.linalg.matrix_rank(design) < row.size:
        return float(1 / largest)
    # Write the row as a combination of the failures' rows. As a location rises, the likelihood
    # falls at the rate 1/σ for each failure, so it outweighs any power below 1/(σ · weight).
    root = whitener(design, count)
    return float(1 / (largest * np.abs(design @ root @ (row @ root)).max()))
