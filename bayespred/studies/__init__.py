"""Comparisons of methods and priors, and checks of their coverage. They know no particular problem."""
