"""Independent values from one family, censored or truncated in any way."""

from bayespred.problems.sample.problem import Sample

__all__ = ["Sample"]
