"""A problem made of a user's own simulate, estimate and cdf functions."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bayespred import checks
from bayespred.errors import DataError, InferenceError
from bayespred.numerics import Array, Params, draw_count
from bayespred.predictive.functions import FunctionLaw
from bayespred.problems.base import ParametricProblem
from bayespred.targets import Next, Target

_Data = TypeVar("_Data")


class Custom(ParametricProblem, Generic[_Data]):
    """Any model that can be simulated and estimated gets `plugin`, `direct`, `calibration` and `coverage`.

    Calibration replaces the plug-in cdf G by H(G), where H is the bootstrap distribution of
    G(Y* | data*, estimate*) (Tian, Nordman and Meeker, *Methods to Compute Prediction Intervals*,
    eq. 5 and §8.2). The functions are called once per resample, so the default is 1,000 resamples.
    The guarantee is always "none", since nothing is known of the estimator: measure the coverage.

    Args:
        data: _Datathing that the three functions understand.
        simulate: `(params, rng)` to new data under the same design.
        estimate: `(data)` to a dict of scalar parameters, or None where there is no estimate.
        cdf: `(y, params, data)` to P(target ≤ y) given the data, for an array `y`.
        discrete: Whether the target is a count.
        floor: A lower limit of a continuous target, such as 0 for a lifetime.

    Examples:
        >>> import bayespred as bp
        >>> from scipy.special import ndtr
        >>> problem = bp.Custom(
        ...     [9.0, 11.0],
        ...     simulate=lambda params, rng: rng.normal(params["mean"], 1, 2),
        ...     estimate=lambda data: {"mean": sum(data) / 2},
        ...     cdf=lambda y, params, data: ndtr(y - params["mean"]),
        ... )
        >>> [round(problem.fit(m).predict().upper(0.95), 1) for m in ("plugin", "calibration")]
        [11.6, 12.0]
    """

    default_method = "calibration"

    def __init__(
        self,
        data: _Data,
        *,
        simulate: Callable[[dict[str, float], np.random.Generator], _Data],
        estimate: Callable[[_Data], Mapping[str, float] | None],
        cdf: Callable[[Array, dict[str, float], _Data], ArrayLike],
        discrete: bool = False,
        floor: float | None = None,
    ) -> None:
        if not all(map(callable, (simulate, estimate, cdf))):
            raise DataError("simulate, estimate and cdf must all be functions.")
        self.data = copy.deepcopy(data)
        self._simulate, self._estimate, self._cdf, self._discrete = (
            simulate,
            estimate,
            cdf,
            discrete,
        )
        self._floor = (
            0.0 if discrete else -np.inf if floor is None else checks.number(floor, "floor")
        )

    def describe(self) -> str:
        return "a custom model"

    def _fitted(self, data: _Data) -> dict[str, float] | None:
        found = self._estimate(data)
        if found is None:
            return None
        if not isinstance(found, Mapping) or not found or any(map(np.ndim, found.values())):
            raise DataError(
                f"estimate must return a dict of scalar parameters, or None; got {found!r}."
            )
        return (
            {k: float(v) for k, v in found.items()}
            if np.isfinite(list(found.values())).all()
            else None
        )

    def maximize_likelihood(self) -> tuple[dict[str, float], float]:
        if (params := self._fitted(self.data)) is None:
            raise InferenceError("The estimate function has no estimate for these data.")
        # The likelihood is the user's own affair.
        return params, np.nan

    def read_params(self, given: Mapping[str, object]) -> dict[str, float]:
        return {name: checks.number(value, name) for name, value in given.items()}

    def law(self, target: Target, params: Params, state: Params | None = None) -> FunctionLaw:
        if not (isinstance(target, Next) and target.plain and target.at is None):
            raise self.unsupported(target, "the default target, which its cdf function defines")
        size = draw_count(params)
        draws = [
            dict(zip(params, row, strict=True))
            for row in np.transpose(list(params.values())).tolist()
        ]
        data = state["data"] if state else [self.data] * size

        def cdf(y: Array) -> Array:
            columns = np.broadcast_to(y, (len(y), size)).T
            return np.transpose(
                [self._cdf(*given) for given in zip(columns, draws, data, strict=True)]
            )

        return FunctionLaw(cdf, size, self._discrete, self._floor)

    def replicate(self, truth: dict[str, float], rng: np.random.Generator) -> Custom[_Data]:
        return Custom(
            self._simulate(dict(truth), rng), simulate=self._simulate, estimate=self._estimate, cdf=self._cdf,
            discrete=self._discrete, floor=self._floor if np.isfinite(self._floor) else None,
        )  # fmt: skip

    def refit(
        self, truth: dict[str, float], size: int, rng: np.random.Generator
    ) -> tuple[Params, Array, Params]:
        data = np.fromiter((self._simulate(dict(truth), rng) for _ in range(size)), object, size)
        fits = [self._fitted(one) for one in data]
        params = {name: np.array([(fit or truth)[name] for fit in fits]) for name in truth}
        return params, np.array([fit is not None for fit in fits]), {"data": data}

    def resample_rows(self) -> int:
        # A Python call per resample costs about as much as this many rows of batched work.
        return 20_000
