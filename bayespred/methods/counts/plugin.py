"""Plug-in prediction of a count, which is right only for a small future (Review §7.4)."""

from __future__ import annotations

import numpy as np

from bayespred.errors import warn
from bayespred.methods.counts.protocol import OneCount
from bayespred.methods.fit import Fit
from bayespred.methods.plugin import PluginFit
from bayespred.methods.registry import Implementation
from bayespred.predictive import Predictive
from bayespred.problems.counts.base import SMALL_FUTURE
from bayespred.targets import Target


class CautiousPluginFit(PluginFit):
    problem: OneCount

    def _predictive(self, target: Target) -> Predictive:
        ratio = self.problem.size_of(target) / self.problem.n
        if ratio > SMALL_FUTURE:
            warn(
                f"The plug-in method needs a future that is small beside the data, but m/n is {ratio:.3g}: "
                f"its interval should be about {np.sqrt(1 + ratio):.3g} times as wide, and covers "
                "less than its level. Use method 'bayes' or 'conservative'."
            )
        return super()._predictive(target)


def plugin(problem: OneCount) -> Fit:
    return CautiousPluginFit(problem, problem.estimate())


METHODS = (Implementation("plugin", OneCount, plugin),)
