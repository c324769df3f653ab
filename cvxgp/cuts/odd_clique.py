"""Pentagonal and heptagonal inequalities: the triangle's analogues on five and seven vertices.

With signs b on an odd number of vertices, b'Y b >= 1: some part has a nonzero sum of signs.
A member ~v has the sign -1. Signs that nearly cancel give a strong inequality for any number of
parts; for two parts all signs do.
"""

from functools import partial

import numpy as np

from cvxgp.cuts.base import Family, Point, signed_clique_rows
from cvxgp.cuts.clique import from_random_pairs


def separate(point: Point, size: int) -> list[np.ndarray]:
    """Search each useful pattern of signs."""
    negatives = range(0 if point.k == 2 else size // 2, size // 2 + 1)
    return [from_random_pairs(point, count, size - count) for count in negatives]


PENTAGONAL = Family("pentagonal", signed_clique_rows, partial(separate, size=5))
HEPTAGONAL = Family("heptagonal", signed_clique_rows, partial(separate, size=7))
