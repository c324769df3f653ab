"""Triangle inequalities: if h is with i and with j, then i is with j.

    Y[h, i] + Y[h, j] - Y[i, j] <= 1

The members are (~h, i, j). They hold for every partition.
"""

import numpy as np

from cvxgp.cuts import kernels
from cvxgp.cuts.base import Family, Point, most_violated, signed_clique_rows


def best_triples(W: np.ndarray, limit: int, wanted: int, sign: int) -> np.ndarray:
    """Return lines (h, i, j) that most violate W[i, h] + W[h, j] + sign * W[i, j] <= limit.

    Each pair (i, j) gives at most one line. W is in fixed point.
    """
    rest = sign * W - limit
    # Where the inequality is violated, one of its first two terms passes `least`.
    least = -int(rest.max()) // 2
    W = W.copy()
    np.fill_diagonal(W, -kernels.FAR)
    best = kernels.best_detours(W, least)
    violations = np.triu(np.maximum(best, best.T) + rest, 1) * np.float32(1 / kernels.ONE)
    i, j = np.divmod(most_violated(violations.ravel(), wanted), len(W))
    return np.column_stack([kernels.third_vertices(W, i, j, 1), i, j])


def through_edges(W: np.ndarray, edges: np.ndarray, sign: int) -> np.ndarray:
    """Return a line (h, i, j) for each edge (h, i), with the largest W[h, j] + sign * W[i, j]."""
    h, i = edges.T.copy()
    j = kernels.third_vertices(W, h, i, sign)
    return np.column_stack([h, i, j])[(j != h) & (j != i)]


def separate(point: Point) -> list[np.ndarray]:
    """Find the most violated triangle on each pair, and through each end of each edge."""
    Y, arcs = point.fixed, np.vstack([point.edges, point.edges[:, ::-1]])
    members = np.vstack(
        [best_triples(Y, kernels.ONE, point.wanted, -1), through_edges(Y, arcs, -1)]
    )
    members[:, 0] = ~members[:, 0]
    return [members]


TRIANGLE = Family("triangle", signed_clique_rows, separate)
