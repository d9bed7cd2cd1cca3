"""What happens next, and how sure can I be? Prediction intervals that keep their word."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

#: Each public name's module, imported on first use.
_EXPORTS = {
    "errors": "BayespredError BayespredWarning DataError InferenceError",
    "io": "read_table",
    "methods.fit": "Fit",
    "methods.own_draws": "from_cdf from_draws",
    "methods.prior_only": "from_prior prior_predictive",
    "predictive.region": "Region",
    "problems.custom": "Custom",
    "reporting.report": "report",
    "studies.families": "compare_families",
    "studies.sensitivity": "sensitivity",
    "predictive": "Interval Predictive",
    "problems.autoregression": "Autoregression",
    "problems.base": "MLE Problem",
    "problems.counts": "Binomial Poisson",
    "problems.distribution_free": "DistributionFree",
    "problems.recurrent": "Recurrent",
    "problems.regression": "Regression arrhenius",
    "problems.sample": "Sample",
    "problems.warranty": "Warranty",
    "studies.backtest": "backtest",
    "studies.compare": "compare",
    "studies.coverage": "coverage coverage_grid",
    "studies.coverage_curve": "coverage_curve",
    "studies.rates": "compare_rates",
    "studies.specs": "Method",
    "targets": "Failures Next Target",
    "targets.ahead": "Ahead",
    "targets.cost": "Cost",
    "targets.count": "Count",
    "targets.events": "Events",
    "targets.groups": "AtLeast Mean Tolerance",
}


def __getattr__(name: str) -> Any:
    if name == "priors":
        return import_module("bayespred.priors")
    if name == "plots":
        return import_module("bayespred.reporting.plots")
    for module, names in _EXPORTS.items():
        if name in names.split():
            return getattr(import_module(f"bayespred.{module}"), name)
    raise AttributeError(f"module 'bayespred' has no attribute {name!r}")
