"""Poisson processes with gamma frailty, and the engine that `Warranty` shares with them."""

from bayespred.problems.recurrent.problem import Recurrent

__all__ = ["Recurrent"]
