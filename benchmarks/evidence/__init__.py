"""The coverage studies behind docs/coverage.md. Run them with `python -m benchmarks.evidence`."""
