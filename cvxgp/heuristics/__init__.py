"""Ways to find good partitions. Each takes a problem and returns feasible labels."""

from cvxgp.heuristics.local import simulated_annealing, two_opt
from cvxgp.heuristics.rounding import hyperplane_rounding, vector_clustering
from cvxgp.heuristics.search import search

__all__ = ["hyperplane_rounding", "search", "simulated_annealing", "two_opt", "vector_clustering"]
