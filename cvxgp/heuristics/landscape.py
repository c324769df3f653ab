"""A problem as the arrays that the compiled search works on, and its coarser versions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from cvxgp.heuristics import kernels
from cvxgp.problems import Loads, Problem

COOLING = 4  # an annealing run ends this many times colder than it starts
COARSEST = 12  # vertices a part at which coarsening stops


@dataclass(frozen=True, eq=False)
class Landscape:
    """Minimise the cost of the cut edges, with the parts' loads within their limits."""

    costs: sp.csr_array
    loads: Loads

    @staticmethod
    def of(problem: Problem) -> "Landscape":
        """Return the landscape of a problem."""
        return Landscape(problem.graph.adjacency * problem.sign, problem.loads())

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self.loads.weights)

    @property
    def parts(self) -> int:
        """The number of parts."""
        return len(self.loads.upper)

    @cached_property
    def arrays(self) -> tuple[np.ndarray, ...]:
        """The leading arguments of the kernels."""
        A, loads = self.costs, self.loads
        graph = A.indptr.astype(np.int64), A.indices.astype(np.uint32), A.data
        return (*graph, loads.weights, loads.lower, loads.upper)

    @cached_property
    def roughness(self) -> float:
        """The spread of the cost from a vertex to a random part: the scale of temperatures."""
        mean = self.costs.data.sum() / self.n**2
        squares = float(self.costs.data @ self.costs.data) / self.n
        spread = max(squares - self.n * mean**2, 0.01 * squares) / self.parts
        return float(np.sqrt(spread)) or 1.0

    def anneal(self, labels: np.ndarray, heat: float, work: int, rng: np.random.Generator) -> float:
        """Anneal in place from `heat` times the roughness; return the cost, inf if infeasible."""
        if self.parts == 1:
            labels[:] = 0
            return 0.0
        hot, seed = heat * self.roughness, int(rng.integers(2**62))
        return float(kernels.anneal(*self.arrays, labels, hot, hot / COOLING, max(work, 1), seed))

    def anneal_by_levels(
        self,
        labels: np.ndarray,
        classes: np.ndarray,
        heat: float,
        work: int,
        rng: np.random.Generator,
    ) -> float:
        """Contract edges within `classes`, anneal the coarse graph first, then this one.

        Whole clusters move at a coarse level, which single moves cannot do on geometric graphs.
        """
        weights = self.loads.weights
        heaviest = weights.sum() / self.parts / 4
        pair = kernels.match(*self.arrays[:4], classes, rng.permutation(self.n), heaviest)
        size = int(pair.max()) + 1
        if size > 0.9 * self.n or self.n <= COARSEST * self.parts:
            return self.anneal(labels, heat, work, rng)
        member = np.empty(size, np.int64)
        member[pair] = np.arange(self.n)
        coarse, share = labels[member], size / (size + self.n / 2)
        self._contracted(pair, size).anneal_by_levels(
            coarse, classes[member], heat, int(work * share), rng
        )
        labels[:] = coarse[pair]
        return self.anneal(labels, heat, int(work * (1 - share)), rng)

    def _contracted(self, pair: np.ndarray, size: int) -> "Landscape":
        edges = self.costs.tocoo()
        i, j = pair[edges.row], pair[edges.col]
        apart = i != j
        costs = sp.csr_array((edges.data[apart], (i[apart], j[apart])), shape=(size, size))
        weights = np.bincount(pair, self.loads.weights, size)
        # Coarse vertices cannot meet the limits exactly; the finer levels make up for it.
        slack = (weights.mean() - self.loads.weights.mean()) / 2
        return Landscape(costs, Loads(weights, self.loads.lower - slack, self.loads.upper + slack))
