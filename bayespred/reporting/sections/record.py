"""Where the figures came from, and how to make them again."""

from __future__ import annotations

import platform
from contextlib import suppress
from importlib import import_module, metadata

from bayespred.errors import BayespredError
from bayespred.predictive.base import readable
from bayespred.problems.base import ParametricProblem
from bayespred.reporting.page import Grid, Text
from bayespred.reporting.subject import Parts, Subject


def diagnostics(subject: Subject) -> Parts:
    fit = subject.fit
    facts: dict[str, object] = {"method": fit.method}
    facts |= {"prior": str(fit.prior), "backend": fit.backend} if fit.backend else {}
    facts |= {
        name: float(f"{value:.3g}") if isinstance(value, float) else value
        for name, value in fit.diagnostics.items()
    }
    if not subject.problem.predicts_region:
        ends = subject.predictive.interval(subject.level)
        facts["limits before rounding"] = " and ".join(map(readable, ends))
        with suppress(BayespredError):
            errors = subject.predictive.mc_error(subject.level)
            facts["their numerical error"] = " and ".join(f"{error:.2g}" for error in errors)
    if isinstance(subject.problem, ParametricProblem):
        with suppress(BayespredError):
            facts["ML estimates"] = "; ".join(
                f"{name} = {readable(value)}"
                for name, value in subject.problem.mle().params.items()
            )
    yield Grid.facts(facts)


def reading(subject: Subject) -> Parts:
    given = {name: value for name, value in subject.facts.items() if name != "command"}
    yield Grid.facts({"data": subject.problem.describe(), **given})


def reproduction(subject: Subject) -> Parts:
    yield Text(str(subject.facts.get("command") or _call(subject)), "code")
    yield Grid.facts({"seed": str(subject.seed), "versions": _versions()})


def _call(subject: Subject) -> str:
    """`problem` and `target` stand for the objects that the page describes."""
    stated = {
        "level": subject.level,
        "method": subject.main.name,
        **subject.main.options,
        "reps": subject.reps,
        "units": subject.units,
        "seed": subject.seed,
    }
    # An object's repr may hold its address, which would differ from run to run.
    arguments = [
        f"{name}={repr(value) if isinstance(value, str | int | float) else name}"
        for name, value in (
            stated | {"methods": subject.methods, "priors": subject.priors, "truth": subject.truth}
        ).items()
        if value is not None
    ]
    return f"bp.report(problem, target, {', '.join(arguments)})"


def _versions() -> str:
    ours = [
        f"bayespred {import_module('bayespred').__version__}",
        f"Python {platform.python_version()}",
    ]
    others = [
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas", "pymc", "arviz")
    ]
    return ", ".join(ours + others)
