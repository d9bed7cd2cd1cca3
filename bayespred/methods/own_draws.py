"""Predictions from draws that a user made elsewhere."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayespred import _seam, checks
from bayespred.errors import DataError, InferenceError, collecting_warnings
from bayespred.methods.chains import warn_unless_converged
from bayespred.methods.fit import Draws, Fit, ObjectiveDrawsFit
from bayespred.numerics import Array, Params, draw_count, quiet
from bayespred.predictive import Predictive
from bayespred.predictive.base import Guarantee
from bayespred.predictive.functions import FunctionLaw
from bayespred.predictive.weights import Weights
from bayespred.priors import Prior
from bayespred.problems.base import ParametricProblem
from bayespred.problems.protocols import HasPopulation, HasPosterior
from bayespred.targets import Target


class OwnDrawsFit(ObjectiveDrawsFit):
    """The prior is unknown, so the tails are assumed to be like the objective posterior's."""

    #: The sampler's statistics as (chains, draws), where the draws are equally weighted chains.
    stats: Params | None = None

    def _guarantee(self, target: Target) -> Guarantee:
        return "none"

    def _sample_stats(self) -> Params:
        return self.stats or {}


def _chain_stats(idata: Any) -> Params:
    """`sample_stats`, always with `diverging`, whose shape gives the chains."""
    sizes = getattr(idata, "posterior", idata).sizes
    stats = {"diverging": np.zeros((sizes["chain"], sizes["draw"]), bool)}
    for name, values in getattr(getattr(idata, "sample_stats", None), "data_vars", {}).items():
        if dict(values.sizes) == {"chain": sizes["chain"], "draw": sizes["draw"]}:
            stats[name] = np.asarray(values.transpose("chain", "draw"))
    return stats


def _checked_chains(params: Params, stats: Params) -> dict[str, float]:
    with warnings.catch_warnings():
        # Chains that never moved divide by zero in ArviZ, and are reported below.
        warnings.simplefilter("ignore")
        diagnostics = _seam.ppl().diagnose(params, stats["diverging"])
    warn_unless_converged(diagnostics, "Your sampler")
    return diagnostics


def _constants(idata: Any, size: int) -> Params:
    """Scalars that were held fixed, as by `pm.do`."""
    held = getattr(getattr(idata, "constant_data", None), "data_vars", {})
    scalars = {name: v for name, v in held.items() if v.size == 1 and not name.startswith("data_")}
    return {name: np.full(size, v.item()) for name, v in scalars.items()}


def _variables(draws: Any) -> tuple[Params, bool]:
    """Each variable with its draws on the first axis, chain after chain; and whether they are chains."""
    posterior = getattr(draws, "posterior", draws)
    if hasattr(posterior, "data_vars") and {"chain", "draw"} <= set(posterior.dims):
        stacked = {
            name: np.asarray(v.transpose("chain", "draw", ...))
            for name, v in posterior.data_vars.items()
        }
        found, chains = {name: v.reshape(-1, *v.shape[2:]) for name, v in stacked.items()}, True
    elif hasattr(posterior, "keys") and not hasattr(posterior, "data_vars"):
        found, chains = {str(name): np.atleast_1d(posterior[name]) for name in posterior}, False
    else:
        found, chains = {}, False
    if len({len(values) for values in found.values()}) != 1 or not draw_count(found):
        raise DataError(
            "The draws must be ArviZ data with a posterior group, or a dict or frame of arrays of equal length."
        )
    return found, chains


def _weights(weights: ArrayLike | None, size: int, chains: bool) -> Weights:
    if weights is None:
        return Weights.equal(size, "chain" if chains else "independent")
    column = checks.number_column(
        np.ravel(weights), "weights", checks.Column("the draws", np.empty(size))
    )
    column.refuse(column.values < 0, "a weight cannot be negative")
    return Weights(
        column.values / checks.number(column.values.sum(), "The sum of the weights", above=0),
        "chain" if chains else "independent",
    )


def _wanted(problem: ParametricProblem, present: Params, renamed: bool) -> list[str]:
    """The variables that the problem knows: its free parameters, or failing that their aliases too."""
    names = problem.family.parameters if isinstance(problem, HasPopulation) else ()
    ones: Params = dict.fromkeys(names, np.ones(1))
    with suppress(InferenceError):
        ones = dict.fromkeys(problem.estimate(), np.ones(1))
    if not ones:
        return list(present)
    # A posterior may have more parameters than the ML fit, such as a polynomial's higher terms.
    extra: Params = {}
    with suppress(InferenceError), collecting_warnings():
        if isinstance(problem, HasPosterior):
            posterior = problem.posterior(Prior())
            extra = posterior.params(posterior.parameterization.start[:, None])
    aliases = problem.derived(ones) if renamed or not ones.keys() <= present.keys() else {}
    return [name for name in ones | extra | aliases if name in present]


@quiet
def from_draws(
    problem: ParametricProblem,
    idata: Any,
    *,
    var_names: Mapping[str, str] | None = None,
    weights: ArrayLike | None = None,
) -> Fit:
    """Your own posterior as a `Fit`, with every target and credible interval of the problem.

    The predictive is Σ w G(y | θ) over your draws θ (Tian, Nordman and Meeker, *Methods to Compute
    Prediction Intervals*, eq. 7). Its guarantee is "none", since your prior is not known here.
    ArviZ data keep their chains and `sample_stats`, and get the warnings of our own runs: R-hat
    above 1.01, an effective sample size below 400, or any divergence.

    Args:
        problem: The data that the draws were conditioned on.
        idata: ArviZ data with a posterior, or a dict or frame of draws. It needs the parameters
            under the names in `problem.mle().params`, such as `mu` and `sigma` or `shape` and `scale`.
        var_names: From those names to yours, such as `{"shape": "alpha", "scale": "beta"}`.
        weights: One per draw, for importance samples.

    Examples:
        >>> import bayespred as bp
        >>> data = bp.Sample([60, 80, 95, 130], "weibull")
        >>> fit = bp.from_draws(data, {"shape": [2.0, 2.0], "scale": [100.0, 100.0]})
        >>> round(fit.predict().median(), 2)
        83.26
    """
    if not isinstance(problem, ParametricProblem):
        raise DataError(f"{type(problem).__name__} has no parameters to draw: use bp.from_cdf.")
    variables, chains = _variables(idata)
    for theirs in (var_names or {}).values():
        if theirs not in variables:
            raise DataError(
                f"The draws have no variable {theirs!r}. They have: {', '.join(variables)}."
            )
    scalars = {name: v for name, v in variables.items() if v.ndim == 1}
    scalars = _constants(idata, draw_count(variables)) | scalars
    if var_names:
        scalars = {name: v for name, v in scalars.items() if name not in var_names.values()}
        scalars |= {ours: variables[theirs] for ours, theirs in var_names.items()}
    scalars = {name: scalars[name] for name in _wanted(problem, scalars, bool(var_names))}
    columns = [checks.number_column(values, name).values for name, values in scalars.items()]
    try:
        rows = [
            problem.read_params(dict(zip(scalars, row, strict=True)))
            for row in np.transpose(columns).tolist() or [[]]
        ]
    except DataError as error:
        raise DataError(
            f"{error} The draws have: {', '.join(variables)}. Match other names with var_names=."
        ) from None
    params = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    draws = Draws(params, _weights(weights, len(rows), chains))
    fit = OwnDrawsFit(problem, "own draws", draws, {"draws": len(rows)})
    if chains:
        stats = _chain_stats(idata)
        fit.diagnostics |= _checked_chains(params, stats)
        fit.stats = stats if weights is None else None
    return fit


@quiet
def from_cdf(
    draws: Any,
    cdf: Callable[[Array, Params], ArrayLike],
    *,
    discrete: bool = False,
    floor: float | None = None,
    weights: ArrayLike | None = None,
    description: str = "the target",
) -> Predictive:
    """The predictive of a wholly custom model: F(y) = Σ w G(y | θ), from draws θ and the target's cdf G.

    Averaging cdfs has far less Monte Carlo error than taking quantiles of simulated futures (Tian,
    Nordman and Meeker, *Methods to Compute Prediction Intervals*, eq. 7).

    Args:
        draws: ArviZ data with a posterior, or a dict or frame of draws.
        cdf: `(y, draws)` to P(target ≤ y). `y` is a column (k, 1), and each variable has the
            draws on its first axis, so scalar variables broadcast to the required (k, draws).
        discrete: Whether the target is a count.
        floor: A lower limit of a continuous target, such as 0 for a lifetime.
        weights: One per draw, for importance samples.
        description: What is predicted, for plots and the repr.

    Examples:
        >>> import bayespred as bp
        >>> import numpy as np
        >>> from scipy.special import ndtr
        >>> draws = {"mean": np.random.default_rng(0).normal(size=4000)}
        >>> round(bp.from_cdf(draws, lambda y, d: ndtr(y - d["mean"])).upper(0.95), 1)
        2.3
    """
    variables, chains = _variables(draws)
    size = draw_count(variables)
    limit = 0.0 if discrete else -np.inf if floor is None else checks.number(floor, "floor")
    law = FunctionLaw(lambda y: np.asarray(cdf(y, variables), float), size, discrete, limit)
    return law.mix(_weights(weights, size, chains)).labelled(
        method="own draws", description=description
    )
