"""Families whose linked value is a location plus noise of a shape that has to be estimated."""
