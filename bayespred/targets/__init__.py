"""What to predict. A target holds no data: the problem turns it into a distribution."""

from bayespred.targets.base import Target
from bayespred.targets.failures import Failures
from bayespred.targets.values import Next

__all__ = ["Failures", "Next", "Target"]
