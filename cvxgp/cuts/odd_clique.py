"""Pentagonal and heptagonal inequalities: the triangle's analogues on five and seven vertices.

With signs b on an odd number of vertices, b'Y b >= 1: some part has a nonzero sum of signs.
A member ~v has the sign -1. Signs that nearly cancel give a strong inequality for any number of
parts; for two parts all signs do.
"""

from functools import partial

import numpy as np

from cvxgp.cuts.base import Family, Point, signed_clique_rows
from cvxgp.cuts.clique import signed_sets

STARTS = 3  # random starts for each vertex and pattern of signs


def separate(point: Point, size: int) -> list[np.ndarray]:
    """Search locally from random pairs of vertices."""
    n = len(point.Y)
    found = []
    for negatives in range(0 if point.k == 2 else size // 2, size // 2 + 1):
        signs = np.ones(size, np.int64)
        signs[1 : 2 * negatives : 2] = -1
        found.append(signed_sets(point, signs, point.rng.integers(n, size=(STARTS * n, 2))))
    return found


PENTAGONAL = Family("pentagonal", signed_clique_rows, partial(separate, size=5))
HEPTAGONAL = Family("heptagonal", signed_clique_rows, partial(separate, size=7))
