"""Solvers for: minimise c'x over 0 <= x <= 1 and A x <= b, as rows come and go."""

from abc import ABC, abstractmethod

import highspy
import numpy as np
import scipy.sparse as sp

from cvxgp.budget import Budget

EPSILON = float(np.finfo(float).eps)
SLICE_SECONDS = 1.0  # the simplex method returns this often, so that Ctrl-C is heard


class LinearSolver(ABC):
    """Holds the program. `solve` returns x and row multipliers y >= 0, however far it got."""

    def __init__(self, c: np.ndarray) -> None:
        self.c, self.A, self.b = c, sp.csr_array((0, len(c))), np.zeros(0)

    def change(self, keep: np.ndarray, A: sp.csr_array, b: np.ndarray) -> None:
        """Keep the marked rows, and append others."""
        self.A, self.b = sp.vstack([self.A[keep], A], format="csr"), np.append(self.b[keep], b)

    @abstractmethod
    def solve(self, gap: float, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
        """Solve to the relative `gap`, if the method can stop early, and otherwise exactly."""

    def bound(self, y: np.ndarray) -> tuple[float, float]:
        """Return the bound that any y >= 0 proves, before rounding, and the size of its terms."""
        value = np.minimum(self.c + self.A.T @ y, 0).sum() - self.b @ y
        size = np.abs(self.c).sum() + (abs(self.A).sum(axis=1) + np.abs(self.b)) @ y
        return float(value), float(size)


class Highs(LinearSolver):
    """One HiGHS model, changed in place: by warm-started simplex, or by interior points."""

    def __init__(self, c: np.ndarray, interior: bool) -> None:
        super().__init__(c)
        self._interior, self._scale = interior, float(np.abs(c).max(initial=0)) or 1.0
        self._model = model = highspy.Highs()
        options = {"output_flag": False, "presolve": "off", "run_crossover": "off"}
        for name, value in (options | {"solver": "ipm" if interior else "simplex"}).items():
            model.setOptionValue(name, value)
        model.addVars(len(c), np.zeros(len(c)), np.ones(len(c)))
        model.changeColsCost(len(c), np.arange(len(c), dtype=np.int32), c / self._scale)

    def change(self, keep: np.ndarray, A: sp.csr_array, b: np.ndarray) -> None:
        super().change(keep, A, b)
        dropped = np.flatnonzero(~keep).astype(np.int32)
        self._model.deleteRows(len(dropped), dropped)
        starts, columns = A.indptr[:-1].astype(np.int32), A.indices.astype(np.int32)
        self._model.addRows(len(b), np.full(len(b), -np.inf), b, A.nnz, starts, columns, A.data)

    def solve(self, gap: float, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
        model = self._model
        if self._interior:
            for name in ("ipm_optimality", "primal_feasibility", "dual_feasibility"):
                model.setOptionValue(f"{name}_tolerance", max(gap, 1e-7))
        while True:
            seconds = min(budget.seconds_left, np.inf if self._interior else SLICE_SECONDS)
            model.setOptionValue("time_limit", model.getRunTime() + seconds)
            model.run()
            if model.getModelStatus() != highspy.HighsModelStatus.kTimeLimit or budget.stop_reason:
                break
        budget.iterations += 1
        solution = model.getSolution()
        x = np.array(solution.col_value) if len(solution.col_value) else np.zeros(len(self.c))
        y = np.array(solution.row_dual) if len(solution.row_dual) == len(self.b) else 0 * self.b
        return np.clip(np.nan_to_num(x), 0, 1), np.maximum(-np.nan_to_num(y), 0) * self._scale


class ThroughCvxpy(LinearSolver):
    """Any solver of CVXPY's, from scratch in each round: a reference."""

    def __init__(self, c: np.ndarray, name: str) -> None:
        super().__init__(c)
        self._name = name

    def solve(self, gap: float, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
        import cvxpy as cp

        from cvxgp.bridge.reference import solve_quietly

        x, scale = cp.Variable(len(self.c), bounds=[0, 1]), np.abs(self.c).max() or 1.0
        rows = [self.A @ x <= self.b] if len(self.b) else []
        solve_quietly(cp.Problem(cp.Minimize(self.c / scale @ x), rows), self._name, 1e-4, budget)
        if x.value is None:
            return np.zeros(len(self.c)), 0 * self.b
        return np.clip(x.value, 0, 1), np.maximum(rows[0].dual_value, 0) * scale if rows else self.b
