"""A stationary Gaussian autoregression."""

from bayespred.problems.autoregression.problem import Autoregression

__all__ = ["Autoregression"]
