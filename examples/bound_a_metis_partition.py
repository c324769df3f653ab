"""How far from optimal can a METIS partition be? Needs pymetis."""

import pymetis

import cvxgp

graph = cvxgp.generators.johnson_u(160, 10, seed=3)
adjacency = pymetis.CSRAdjacency(graph.adjacency.indptr, graph.adjacency.indices)
options = pymetis.Options(ufactor=30)  # an imbalance of 3%
labels = pymetis.part_graph(4, adjacency, options=options, recursive=False).vertex_part

problem = cvxgp.KnapsackPartition.balanced(graph, k=4, imbalance=0.03)
result = cvxgp.solve(problem, initial=list(labels))

print(f"METIS cuts {result.initial_value:g} edges, and cvxgp {result.value:g}.")
print(f"No partition this balanced cuts fewer than {result.bound:.2f}.")
