"""A normal linear model whose errors are correlated."""

from bayespred.problems.correlated.problem import Correlated

__all__ = ["Correlated"]
