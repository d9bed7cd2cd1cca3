"""One binomial or Poisson count, from which another is predicted."""

from bayespred.problems.counts.base import CountProblem
from bayespred.problems.counts.binomial import Binomial
from bayespred.problems.counts.poisson import Poisson

__all__ = ["Binomial", "CountProblem", "Poisson"]
