"""The cutting-plane algorithm of Rodrigues de Sousa et al. (their Figure 1), for the LPs."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from cvxgp.budget import Budget, StopReason
from cvxgp.cuts.eigenvector import EIGENVECTOR
from cvxgp.cuts.pool import FamilyPool
from cvxgp.engine.program import Rows
from cvxgp.errors import InfeasibleError
from cvxgp.linear.solvers import EPSILON, LinearSolver

CUTS_PER_VERTEX = 2  # the paper's NbIneq
DROP_EVERY, DROP_SLACK = 3, 1e-3  # section 3.2
FIRST_GAP, GAP_FACTOR, EXACT_EVERY = 0.75, 1.25, 5  # early termination, section 3.3
SLOW = 0.005  # relative progress between two exact solves that counts as slow
WINDOW = 60  # rounds over which progress is judged; the bound can sit still for dozens
PROGRESS = 0.02  # the share of the gap that so many rounds must close
ROOM_TO_CHECK = 16  # the margin is this much wider than needed, so that a checker's fits inside


class LinearLoop:
    """Minimises ``offset + c'x``, where x holds the entries `pairs` of Y.

    Attributes
    ----------
    Y, objective
        The last solution. Entries with no variable are 1 / k.
    """

    def __init__(
        self,
        solver: LinearSolver,
        pairs: np.ndarray,
        offset: float,
        pool: FamilyPool,
        added: Rows,
        budget: Budget,
    ) -> None:
        self.solver, self.pairs, self.offset = solver, pairs, offset
        self.pool, self.budget, self.bound = pool, budget, -np.inf
        n = pool.lifting.n
        self.Y, self.objective = np.full((n, n), 1 / (pool.k or n)), np.nan
        np.fill_diagonal(self.Y, 1)
        self._diagonal = np.arange(n) * (n + 1)
        below = added[np.isfinite(added.lower)]
        added = Rows.stack([added, Rows(-below.matrix, -below.upper, -below.lower)])
        solver.change(np.zeros(0, bool), *self._inequalities(added))
        self._own = len(added)
        self._held = np.zeros(0, np.uint64)  # signatures of the cuts, in the solver's order

    def run(
        self,
        tol: float,
        goal: Callable[[], float],
        on_round: Callable[[float, np.ndarray], None],
    ) -> StopReason:
        """Run rounds; pass each one's proven bound and its cuts' multipliers to `on_round`."""
        solver, pool, n = self.solver, self.pool, len(self.Y)
        wanted, gap, exact = CUTS_PER_VERTEX * n, FIRST_GAP, True
        reached = []
        # Eigenvector cuts are dense rows, so they wait until the sparse ones stop paying.
        families, pool.families = pool.families, [f for f in pool.families if f is not EIGENVECTOR]
        while True:
            x, y = solver.solve(0.0 if exact else gap, self.budget)
            value, size = solver.bound(y)
            error = (
                (len(x) + len(y) + 2 * n + 16) * EPSILON * (size + abs(self.offset) + n * y.sum())
            )
            bound = self.offset + value - ROOM_TO_CHECK * error
            self.bound = max(self.bound, bound)
            i, j = np.divmod(self.pairs, n)
            self.Y[i, j] = self.Y[j, i] = x
            self.objective = self.offset + float(solver.c @ x)
            by_signature = np.argsort(self._held)
            place = by_signature[
                np.searchsorted(self._held, pool.rows.signatures(), sorter=by_signature)
            ]
            on_round(bound, y[self._own + place])
            reached.append(self.bound)
            if self.bound >= goal():
                return "gap_closed"
            if stop := self.budget.stop_reason:
                return stop
            if exact and np.any((solver.A @ x - solver.b)[: self._own] > 1e-5):
                raise InfeasibleError(
                    "the constraints appear to contradict each other", proven=False
                )
            left = goal() - self.bound if np.isfinite(goal()) else 0.0
            least = max(PROGRESS * left, 10 * tol * abs(self.bound))
            if len(reached) > WINDOW and reached[-1] - reached[-1 - WINDOW] <= least:
                return "stalled"

            dropping = len(reached) % DROP_EVERY == 0
            keep = pool.rows.violation(self.Y) >= (-DROP_SLACK if dropping else -np.inf)
            added = pool.refresh(self.Y, np.zeros(len(pool)), wanted, keep)[1]
            slow = len(reached) > EXACT_EVERY and reached[-1] - reached[
                -1 - EXACT_EVERY
            ] < SLOW * abs(self.bound)
            if not added and exact and len(pool.families) == len(families):
                return "converged"
            if slow or not added:
                pool.families = families
            self._update_solver()
            if pool.violated > 2 * wanted:
                gap = min(FIRST_GAP, gap * GAP_FACTOR)
            elif pool.violated < wanted:
                gap /= GAP_FACTOR
            exact = not added or len(reached) % EXACT_EVERY == 0

    def _update_solver(self) -> None:
        signatures = self.pool.rows.signatures()
        keep, new = np.isin(self._held, signatures), ~np.isin(signatures, self._held)
        self._held = np.append(self._held[keep], signatures[new])
        keep = np.append(np.ones(self._own, bool), keep)
        self.solver.change(keep, *self._inequalities(self.pool.rows[new]))

    def _inequalities(self, rows: Rows) -> tuple[sp.csr_array, np.ndarray]:
        """Return the rows in x; the diagonal of Y is 1."""
        fixed = rows.matrix[:, self._diagonal].sum(axis=1)
        return rows.matrix[:, self.pairs], rows.upper - fixed
