"""Objective priors by name, and informative priors on quantities that engineers know.

A prior is a name (`"matched"`, `"modified_jeffreys"`, `"jeffreys"`, `"flat"`) or a dict from a
parameter or quantity to a distribution. What the dict leaves out stays objective.
"""

from bayespred.priors.beliefs import Belief, between
from bayespred.priors.prior import Prior

__all__ = ["Belief", "Prior", "between"]
