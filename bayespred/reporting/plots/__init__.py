"""Matplotlib plots. Each takes an optional `ax` and returns the axes it drew on."""

from bayespred.reporting.plots.backtests import backtest
from bayespred.reporting.plots.dependent import by_group, fan, prediction_map
from bayespred.reporting.plots.diagnostics import calibration, fit_check, mcf, probability
from bayespred.reporting.plots.distributions import credible_vs_prediction, forecast, predictive
from bayespred.reporting.plots.regions import region
from bayespred.reporting.plots.studies import coverage, forest, widths

__all__ = [
    "backtest",
    "by_group",
    "calibration",
    "coverage",
    "credible_vs_prediction",
    "fan",
    "fit_check",
    "forecast",
    "forest",
    "mcf",
    "prediction_map",
    "predictive",
    "probability",
    "region",
    "widths",
]
