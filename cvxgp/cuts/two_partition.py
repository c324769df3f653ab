"""The 2-partition inequalities, for disjoint sets with S smaller than T:

    Y(between S and T) - Y(within S) - Y(within T) <= |S|

This is b'Y b >= |T| - |S| with b = -1 on S and 1 on T, and the triangle is the case (1, 2).
With fewer than |T| - |S| parts the right side is stronger. A member ~v is in S.
"""

import numpy as np

from cvxgp.cuts.base import Family, Point, signed_clique_rows
from cvxgp.cuts.clique import from_random_pairs

SHAPES = ((1, 3), (1, 4), (2, 4), (1, 6))  # |S| and |T|; larger ones add time and little else


def separate(point: Point) -> list[np.ndarray]:
    """Search each shape, unless k divides |T| - |S|: then kY - J >= 0 implies the cut."""
    k = point.k
    return [from_random_pairs(point, s, t) for s, t in SHAPES if k is None or (t - s) % k]


TWO_PARTITION = Family("two_partition", signed_clique_rows, separate)
