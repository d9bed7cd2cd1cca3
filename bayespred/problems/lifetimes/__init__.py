"""The one lifetime model behind `Sample` and `Regression`: observations, a family and a structure."""
