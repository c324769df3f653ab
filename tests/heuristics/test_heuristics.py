import itertools

import numpy as np
import pytest
from oracle import KINDS, assert_feasible, optimum, random_problem

import cvxgp
from cvxgp import generators, heuristics


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weights", ["mixed", "fractional", "edgeless"])
def test_each_heuristic_is_feasible_and_the_default_is_optimal(kind, weights):
    problem = random_problem(kind, weights)
    Y = cvxgp.relax(problem).solve("CP-ADMM").Y
    rounded = heuristics.hyperplane_rounding(problem, Y, samples=3)
    improved, best = heuristics.two_opt(problem, rounded), heuristics.search(problem, Y)
    others = heuristics.vector_clustering(problem, Y), heuristics.simulated_annealing(problem)
    for labels in (rounded, improved, best, *others):
        assert_feasible(problem, labels)
    assert problem.sign * problem.cut(improved) <= problem.sign * problem.cut(rounded)
    assert problem.cut(best) == float(optimum(problem))


def test_two_opt_leaves_no_improving_swap():
    problem = random_problem("sizes", "mixed", n=30)
    labels = heuristics.two_opt(problem, np.repeat(range(3), problem.sizes))
    for u, v in itertools.combinations(range(30), 2):
        swapped = labels.copy()
        swapped[[u, v]] = labels[[v, u]]
        assert problem.cut(swapped) >= problem.cut(labels)


def test_rounding_an_integral_matrix_returns_its_partition():
    problem = cvxgp.Equipartition(generators.johnson_g(24, 5), 4)
    labels = np.random.default_rng(0).permutation(np.arange(24) % 4)
    for rounding in (heuristics.hyperplane_rounding, heuristics.vector_clustering):
        found = rounding(problem, labels[:, None] == labels, samples=1)
        assert np.array_equal(found[:, None] == found, labels[:, None] == labels)


@pytest.mark.parametrize("family", [generators.johnson_g, generators.johnson_u])
def test_the_default_beats_the_papers_heuristics(family):
    problem = cvxgp.Equipartition(family(200, 8), 4)
    Y = cvxgp.relax(problem).solve(tol=1e-2).Y
    starts = heuristics.hyperplane_rounding(problem, Y), heuristics.vector_clustering(problem, Y)
    theirs = [heuristics.two_opt(problem, start) for start in starts]
    theirs.append(heuristics.simulated_annealing(problem))
    assert problem.cut(heuristics.search(problem, Y)) <= min(map(problem.cut, theirs))


def test_a_tight_packing_is_found():
    weights = np.array([5, 5, 4, 4, 3, 3, 3, 3] * 3)  # first fit needs a tenth part
    problem = cvxgp.KnapsackPartition(generators.johnson_g(24, 4), 10, weights=weights, max_parts=9)
    assert_feasible(problem, heuristics.search(problem))
