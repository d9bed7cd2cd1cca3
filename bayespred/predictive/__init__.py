"""Predictive distributions, and the per-draw laws that they average."""

from bayespred.predictive.base import Interval, Predictive

__all__ = ["Interval", "Predictive"]
