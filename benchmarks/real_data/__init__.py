"""Backtests on real data, and the simulations that go with them. Rewrites docs/real-data.md."""
