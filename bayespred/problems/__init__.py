"""Data with a distributional assumption: likelihood, simulation, and the target's law."""
