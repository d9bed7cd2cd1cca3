"""Mistakes that mypy must catch. It reads this file, and reports any `ignore` that is not needed."""

# mypy: warn-unused-ignores

import bayespred as bp
from bayespred.methods.fit import DrawsFit
from bayespred.methods.quadrature import QuadratureFit
from bayespred.methods.registry import Implementation
from bayespred.numerics import Params
from bayespred.numerics.ops import NUMPY, Ops
from bayespred.problems.protocols import Resamplable


def with_problems(problem: bp.Problem, resamplable: Resamplable, fit: bp.Fit) -> None:
    problem.no_such_method()  # type: ignore[attr-defined]
    resamplable.no_such_method()  # type: ignore[attr-defined]
    fit.problem.no_such_method()  # type: ignore[attr-defined]
    problem.fit().problem.no_such_method()  # type: ignore[attr-defined]
    problem.simulate().no_such_method()  # type: ignore[attr-defined]


def with_arrays(params: Params, xp: Ops) -> None:
    xp.no_such_op(params["mu"])  # type: ignore[attr-defined]
    NUMPY.no_such_op(params["mu"])  # type: ignore[attr-defined]
    params["mu"].no_such_method()  # type: ignore[attr-defined]
    params["mu"] = "text"  # type: ignore[assignment]


class FromDraws(DrawsFit):
    def mistaken(self) -> None:
        self.problem.no_such_method()  # type: ignore[attr-defined]


class ByQuadrature(QuadratureFit):
    def mistaken(self) -> None:
        self.problem.no_such_method()  # type: ignore[attr-defined]


def by_resampling(problem: Resamplable) -> bp.Fit:
    raise NotImplementedError


Implementation("mine", Resamplable, by_resampling, when=lambda p: p.no_such_method())  # type: ignore[attr-defined]
