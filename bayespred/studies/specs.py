"""A method with its options and a label, as the studies take it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from bayespred import checks
from bayespred.errors import DataError
from bayespred.methods.fit import Fit
from bayespred.methods.registry import (
    check_drift,
    drifting_methods,
    implementation_for,
    options_for,
)
from bayespred.priors import Prior
from bayespred.priors.prior import PriorLike
from bayespred.problems.base import Problem


class Method:
    """A method's name with options for `fit`, and the label of its row in a study.

    Studies also take a plain name, a `(name, options)` or `(label, name, options)` tuple, or a
    dict from labels to any of these.

    Examples:
        >>> import bayespred as bp
        >>> bp.Method("bayes", prior="jeffreys").label
        'bayes (jeffreys)'
    """

    def __init__(self, name: str, *, label: str | None = None, **options: Any) -> None:
        if options.get("prior") is not None:
            options["prior"] = Prior.of(options["prior"])
        self.name, self.options = name, options
        shown = [str(v) if k in ("prior", "backend") else f"{k}={v}" for k, v in options.items()]
        self.label = label or (f"{name} ({', '.join(shown)})" if shown else name)

    def __repr__(self) -> str:
        return f"Method({self.name!r}, label={self.label!r})"

    def fit(self, problem: Problem, seed: int) -> Fit:
        options: dict[str, Any] = {"seed": seed, **self.options}
        return problem.fit(self.name, **options)


#: A name, a `Method`, or a tuple or dict that `Method` describes.
MethodLike: TypeAlias = str | Method | tuple[object, ...] | Mapping[str, object]
#: The user's `methods=` and `priors=`: one, several, or several by label.
Methods: TypeAlias = MethodLike | Iterable[MethodLike] | None
Priors: TypeAlias = "PriorLike | Iterable[PriorLike] | Mapping[str, PriorLike]"


def read_methods(problem: Problem, methods: Methods, shared: Mapping[str, object]) -> list[Method]:
    """Validate the user's list. Each of the `shared` options goes to the methods that take it."""
    if methods is None:
        methods = (drifting_methods(problem) if shared.get("drift") else ()) or problem.methods
    if isinstance(methods, Mapping):
        read = [_read(spec, str(label)) for label, spec in methods.items()]
    else:
        listed = (
            [methods] if isinstance(methods, str) or not isinstance(methods, Iterable) else methods
        )
        read = [_read(spec) for spec in listed]
    labels = [method.label for method in read]
    if not read or len(set(labels)) < len(labels):
        raise DataError(f"Give one or more methods, each with a label of its own; got {labels}.")
    stated = {name: value for name, value in shared.items() if value is not None}
    if not checks.switch(stated.get("drift", False), "drift"):
        stated.pop("drift", None)
    unused, complete = set(stated) - {"draws"}, []
    for method in read:
        known = options_for(problem, method.name)
        if method.options.get("drift"):
            check_drift(problem, method.name)
        if unknown := set(method.options) - {*known, "draws", "seed", "drift"}:
            raise DataError(f"Method {method.name!r} takes no {min(unknown)}: drop it.")
        common = {name: value for name, value in stated.items() if name in known}
        unused -= set(common)
        complete.append(Method(method.name, label=method.label, **(common | method.options)))
    if unused:
        raise DataError(f"None of the methods {', '.join(labels)} takes {min(unused)}: drop it.")
    return complete


def read_priors(priors: Priors) -> dict[str, Prior]:
    """Priors by label, from a list or a dict."""
    if isinstance(priors, Mapping):
        labelled = [(label, Prior.of(prior)) for label, prior in priors.items()]
    else:
        listed = [priors] if isinstance(priors, str) or not isinstance(priors, Iterable) else priors
        labelled = [(str(prior), prior) for prior in map(Prior.of, listed)]
    if not labelled or len(dict(labelled)) < len(labelled):
        raise DataError(
            "Give one or more priors, and no two alike; or pass a dict of label to prior."
        )
    return dict(labelled)


def with_priors(problem: Problem, methods: list[Method], priors: Priors) -> list[Method]:
    """Each method that takes a prior and has none yet, once per prior."""
    expanded = []
    for method in methods:
        if (
            "prior" in method.options
            or "prior" not in implementation_for(problem, method.name).options
        ):
            expanded.append(method)
            continue
        for label, prior in read_priors(priors).items():
            expanded.append(
                Method(
                    method.name, label=f"{method.label} ({label})", prior=prior, **method.options
                )
            )
    if expanded == methods:
        raise DataError("priors were given, but no method is waiting for one: add 'bayes'.")
    return expanded


def _read(spec: object, label: str | None = None) -> Method:
    match spec:
        case Method():
            return Method(spec.name, label=label or spec.label, **spec.options)
        case str():
            return Method(spec, label=label)
        case (str(name), dict(options)) if "method" not in options:
            return Method(name, **{"label": label, **options})
        case (str(own_label), inner):
            return _read(inner, label or own_label)
        case (str(own_label), str(name), dict(options)):
            return Method(name, label=label or own_label, **options)
        case {"method": str(name), **rest}:
            return _read((name, rest), label)
    raise DataError(
        f"Cannot read {spec!r} as a method. Give a name, or bp.Method(name, label=..., prior=...)."
    )
