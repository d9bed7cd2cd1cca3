"""What happens next, and how sure can I be? Prediction intervals that keep their word."""

from importlib import import_module
from typing import TYPE_CHECKING

from bayespred import _seam, priors
from bayespred.errors import BayespredError, BayespredWarning, DataError, InferenceError
from bayespred.families.base import Family
from bayespred.families.competing import Competing
from bayespred.families.limited import Limited
from bayespred.families.mixture import Mixture
from bayespred.families.quantities import Reliability, ReturnLevel
from bayespred.families.threshold import Threshold
from bayespred.io import read_table
from bayespred.methods.fit import Fit
from bayespred.methods.own_draws import from_cdf, from_draws
from bayespred.methods.prior_only import from_prior, prior_predictive
from bayespred.predictive import Interval, Predictive
from bayespred.predictive.region import Region
from bayespred.problems.autoregression import Autoregression
from bayespred.problems.base import MLE, Problem
from bayespred.problems.counts import Binomial, Poisson
from bayespred.problems.custom import Custom
from bayespred.problems.distribution_free import DistributionFree
from bayespred.problems.recurrent import Recurrent
from bayespred.problems.regression import Regression, arrhenius
from bayespred.problems.sample import Sample
from bayespred.problems.warranty import Warranty
from bayespred.reporting.report import report
from bayespred.studies.backtest import backtest
from bayespred.studies.compare import compare
from bayespred.studies.coverage import coverage, coverage_grid
from bayespred.studies.coverage_curve import coverage_curve
from bayespred.studies.families import compare_families
from bayespred.studies.rates import compare_rates
from bayespred.studies.sensitivity import sensitivity
from bayespred.studies.specs import Method
from bayespred.targets import Failures, Next, Target
from bayespred.targets.ahead import Ahead
from bayespred.targets.cost import Cost
from bayespred.targets.count import Count
from bayespred.targets.events import Events
from bayespred.targets.groups import AtLeast, Mean, Tolerance

if TYPE_CHECKING:
    from bayespred import covariance
    from bayespred.problems.correlated import Correlated
    from bayespred.reporting import plots as plots

__version__ = "0.1.0"

__all__ = [
    "MLE",
    "Ahead",
    "AtLeast",
    "Autoregression",
    "BayespredError",
    "BayespredWarning",
    "Binomial",
    "Competing",
    "Correlated",
    "Cost",
    "Count",
    "Custom",
    "DataError",
    "DistributionFree",
    "Events",
    "Failures",
    "Family",
    "Fit",
    "InferenceError",
    "Interval",
    "Limited",
    "Mean",
    "Method",
    "Mixture",
    "Next",
    "Poisson",
    "Predictive",
    "Problem",
    "Recurrent",
    "Region",
    "Regression",
    "Reliability",
    "ReturnLevel",
    "Sample",
    "Target",
    "Threshold",
    "Tolerance",
    "Warranty",
    "arrhenius",
    "backtest",
    "compare",
    "compare_families",
    "compare_rates",
    "covariance",
    "coverage",
    "coverage_curve",
    "coverage_grid",
    "from_cdf",
    "from_draws",
    "from_prior",
    "prior_predictive",
    "priors",
    "read_table",
    "report",
    "sensitivity",
]


def __getattr__(name: str) -> object:
    # `bp.plots` loads Matplotlib, so it waits until it is asked for.
    if name == "plots":
        return _seam.plots()
    # Dependent data wait too, so that other work does not pay for loading them.
    if name == "covariance":
        return import_module("bayespred.covariance")
    if name == "Correlated":
        return import_module("bayespred.problems.correlated").Correlated
    raise AttributeError(f"module 'bayespred' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
