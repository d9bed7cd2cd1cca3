"""Families in which (x − μ)/σ or (log x − μ)/σ has a known distribution."""
