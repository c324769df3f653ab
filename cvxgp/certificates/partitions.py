"""The partitions that follow some decisions, in one form for all problems."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cvxgp.errors import CertificateError
from cvxgp.problems import KnapsackPartition, Problem, SizedPartition

MOST_STEPS = 200_000  # of an enumeration; a leaf that needs more is refused


@dataclass(frozen=True, eq=False)
class Partitions:
    """Partitions into at most k parts, none heavier than `capacity`, that keep groups together.

    Unequal sizes get anchors: extra vertices, pairwise apart, that bring each smaller part up to
    the largest size. With k = 2, "apart" merges two groups too, with opposite signs.

    Attributes
    ----------
    group, signs
        For each vertex, its group's number, and -1 if it is opposite to the group's first vertex.
    apart
        Pairs of groups, the lower number first.
    """

    problem: Problem
    weights: np.ndarray
    capacity: float
    group: np.ndarray
    signs: np.ndarray
    apart: frozenset[tuple[int, int]]

    @staticmethod
    def of(problem: Problem, decisions: np.ndarray) -> "Partitions":
        """Return the partitions that follow the decisions (i, j, together)."""
        n = problem.graph.n
        weights, capacity = np.ones(n), float(n)
        if isinstance(problem, KnapsackPartition):
            weights, capacity = problem.weights, problem.capacity
        if isinstance(problem, SizedPartition):
            capacity = float(max(problem.sizes))
            weights = np.append(weights, [capacity - m for m in problem.sizes if m < capacity])
        order = len(weights)
        first, signs = np.arange(order), np.ones(order)
        apart = [(p, q) for q in range(n, order) for p in range(n, q)]
        for i, j, together in decisions.tolist():
            if (
                not (0 <= i < order and 0 <= j < order and together in (0, 1))
                or first[i] == first[j]
            ):
                raise CertificateError(f"the decision {(i, j, together)} is not a branching")
            if together or problem.k == 2:
                kept, merged = sorted((first[i], first[j]))
                signs[first == merged] *= signs[i] * signs[j] * (1 if together else -1)
                first[first == merged] = kept
            else:
                apart.append((i, j))
        group = np.unique(first, return_inverse=True)[1]
        pairs = frozenset(
            (min(g), max(g)) for g in group[np.array(apart, int).reshape(-1, 2)].tolist()
        )
        return Partitions(problem, weights, capacity, group, signs, pairs)

    @property
    def groups(self) -> int:
        """The number of groups."""
        return int(self.group.max()) + 1

    def merging(self) -> np.ndarray:
        """Return T with Y - J / k = T (Y' - J / k) T', for Y' the matrix among the groups."""
        return np.eye(self.groups)[self.group] * self.signs[:, None]

    def least_cost(self) -> tuple[float, np.ndarray | None]:
        """Enumerate: return the least cost, rounded down, and labels that attain it."""
        problem, n = self.problem, self.problem.graph.n
        # What each group puts into its own part, and with k = 2 into the other.
        loads = [[Fraction(0), Fraction(0)] for _ in range(self.groups)]
        for weight, g, sign in zip(self.weights.tolist(), self.group, self.signs, strict=True):
            loads[g][int(sign < 0)] += Fraction(weight)
        heavy_first = sorted(range(self.groups), key=lambda g: -max(loads[g]))
        parts = min(problem.k or self.groups, max(self.groups, 2))
        i, j, w = problem.graph.edge_list
        best, best_labels = math.inf, None
        stack: list[tuple[dict[int, int], list[Fraction]]] = []
        if all(g != h for g, h in self.apart):
            stack.append(({}, [Fraction(0)] * parts))
        for _ in range(MOST_STEPS):
            if not stack:
                return best, best_labels
            placed, load = stack.pop()
            if len(placed) == self.groups:
                labels = (np.array([placed[g] for g in self.group]) ^ (self.signs < 0))[:n]
                if (cost := sum_below((problem.sign * w[labels[i] != labels[j]]).tolist())) < best:
                    best, best_labels = cost, labels
                continue
            g = heavy_first[len(placed)]
            barred = {p for h, p in placed.items() if (min(g, h), max(g, h)) in self.apart}
            # Empty parts are interchangeable, so one of them is enough.
            for part in set(range(min(parts, max(placed.values(), default=-1) + 2))) - barred:
                after = load.copy()
                after[part] += loads[g][0]
                after[(part + 1) % parts] += loads[g][1]
                if max(after) <= self.capacity:
                    stack.append((placed | {g: part}, after))
        raise CertificateError("a leaf has too many partitions to enumerate")


def sum_below(numbers: Sequence[float]) -> float:
    """Return the largest float that is at most the exact sum."""
    total = math.fsum(numbers)
    too_high = math.isfinite(total) and math.fsum([*numbers, -total]) < 0
    return math.nextafter(total, -math.inf) if too_high else total
