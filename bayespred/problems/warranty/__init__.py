"""Warranty claims of a fleet that is sold over time."""

from bayespred.problems.warranty.problem import Warranty

__all__ = ["Warranty"]
