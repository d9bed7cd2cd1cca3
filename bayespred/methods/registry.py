"""Finds the implementation of a method that suits a problem, and calls it."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Concatenate, Generic, TypeVar

from bayespred import _seam, checks
from bayespred.errors import DataError
from bayespred.methods.drift import DRIFTING_METHODS
from bayespred.methods.fit import Fit
from bayespred.numerics import Seed, quiet
from bayespred.priors import Prior
from bayespred.priors.prior import PriorLike
from bayespred.problems.base import Problem
from bayespred.problems.history import HasHistory
from bayespred.problems.protocols import Fittable

#: Methods are listed in this order, and the rest after them by name.
_FIRST = ("bayes", "order", "fiducial", "gpq", "calibration", "lr", "direct", "plugin")

_Needed = TypeVar("_Needed")


@dataclass(frozen=True)
class Implementation(Generic[_Needed]):
    """One way to carry out a method. Several may share a name, for problems of different kinds.

    Attributes:
        needs: The protocol that a problem must meet.
        fit: Takes the problem, and by keyword those of `prior`, `backend`, `draws` and `seed`
            that it has a use for, along with its own options.
        when: A further condition on a problem that meets the protocol.
        fallback: Whether it yields to any other of its name that suits the problem.
    """

    name: str
    needs: type
    fit: Callable[Concatenate[_Needed, ...], Fit]
    when: Callable[[_Needed], bool] = lambda problem: True
    fallback: bool = False

    @cached_property
    def options(self) -> tuple[str, ...]:
        return tuple(inspect.signature(self.fit).parameters)[1:]


@cache
def _implementations() -> dict[str, list[Implementation]]:
    by_name: dict[str, list[Implementation]] = {name: [] for name in _FIRST}
    found = [m for module in _seam.modules_of(__package__) for m in getattr(module, "METHODS", ())]
    for implementation in sorted(found, key=lambda m: (m.name, m.fallback)):
        by_name.setdefault(implementation.name, []).append(implementation)
    return {name: found for name, found in by_name.items() if found}


@cache
def _members(protocol: type) -> frozenset[str]:
    bases = [vars(base) for base in protocol.__mro__]
    names = {name for base in bases for name in (*base, *base.get("__annotations__", ()))}
    return frozenset(name for name in names if not name.startswith("_"))


def meets(problem: Fittable, protocol: type) -> bool:
    """`isinstance`, which before Python 3.12 would evaluate properties, and those may refuse."""
    return all(name in vars(problem) or hasattr(type(problem), name) for name in _members(protocol))


def _candidate(problem: Fittable, name: str) -> Implementation | None:
    if problem.why_not(name):
        return None
    suited = (m for m in _implementations()[name] if meets(problem, m.needs) and m.when(problem))
    return next(suited, None)


def names_for(problem: Problem) -> tuple[str, ...]:
    return tuple(name for name in _implementations() if _candidate(problem, name))


def implementation_for(problem: Problem, method: str | None) -> Implementation:
    name = str(method or problem.default_method).strip().lower()
    if name not in _implementations():
        checks.choice(method, "method", problem.methods)
    if found := _candidate(problem, name):
        return found
    reason = problem.why_not(name)
    raise DataError(
        f"Method {name!r} does not apply to this {problem.kind}"
        f"{f': {reason}' if reason else ''}. Use one of: {', '.join(problem.methods)}."
    )


def drifting_methods(problem: Fittable) -> tuple[str, ...]:
    """The problem's methods that take `drift=True`."""
    suited = DRIFTING_METHODS if isinstance(problem, HasHistory) else ()
    return tuple(name for name in suited if _candidate(problem, name))


def options_for(problem: Problem, method: str | None) -> tuple[str, ...]:
    """What `fit` takes for this method."""
    found = implementation_for(problem, method)
    return (*found.options, *["drift"] * (found.name in drifting_methods(problem)))


def check_drift(problem: Problem, method: str) -> None:
    """Refuse `drift=True` where it has no meaning."""
    if not (suited := drifting_methods(problem)):
        raise DataError(
            "drift is for failures and events that follow one curve over time, as in Sample, "
            f"Regression, Recurrent and Warranty, and not for a {problem.kind}: drop it."
        )
    if (name := implementation_for(problem, method).name) not in suited:
        raise DataError(
            f"Method {name!r} takes no drift, since its limits are built to hold under the model. "
            f"Drop it, or use one of: {', '.join(suited)}."
        )


@quiet
def fit(
    problem: Problem,
    method: str | None,
    prior: PriorLike,
    backend: str,
    draws: int | None,
    seed: Seed,
    options: dict[str, Any],
) -> Fit:
    implementation = implementation_for(problem, method)
    stated = dict(options)
    if drift := checks.switch(stated.pop("drift", False), "drift"):
        check_drift(problem, implementation.name)
    if prior is not None:
        stated["prior"] = prior
    if backend != "auto":
        stated["backend"] = backend
    if unused := [name for name in stated if name not in implementation.options]:
        raise DataError(
            f"Method {implementation.name!r} takes no {unused[0]}: drop it. Its options are: "
            f"{', '.join(implementation.options) or 'none'}."
        )
    # A method without randomness is unaffected by draws and seed, so they are not errors.
    common: dict[str, Any] = {
        "prior": Prior.of(prior),
        "draws": None
        if draws is None
        else checks.whole(draws, "draws", least=2, most=checks.MAX_DRAWS),
        "seed": checks.seed(seed),
    }
    stated |= {name: value for name, value in common.items() if name in implementation.options}
    result = implementation.fit(problem, **stated)
    result.seed = stated.get("seed", 0)
    return result._with_drift(common["draws"]) if drift else result
