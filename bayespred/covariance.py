"""The patterns of correlation that `Correlated` takes."""

from bayespred.problems.correlated.covariances.arma import ARMA
from bayespred.problems.correlated.covariances.groups import Groups
from bayespred.problems.correlated.covariances.neighbours import Neighbours
from bayespred.problems.correlated.covariances.spatial import Spatial

__all__ = ["ARMA", "Groups", "Neighbours", "Spatial"]
