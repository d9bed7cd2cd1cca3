"""Linear and accelerated-life regression."""

from bayespred.problems.regression.formula import arrhenius
from bayespred.problems.regression.problem import Regression

__all__ = ["Regression", "arrhenius"]
