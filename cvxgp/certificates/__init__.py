"""Certificates, and the checker, which imports neither the engine nor CVXPY."""
