"""Independent values, or rows, from a population of unknown form."""

from bayespred.problems.distribution_free.problem import DistributionFree

__all__ = ["DistributionFree"]
