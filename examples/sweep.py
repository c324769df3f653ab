"""Two graphs x three values of k x two relaxations. Run it again, and it only reads its file."""

import cvxgp

graphs = {"grid": cvxgp.generators.grid(6, 6), "de Bruijn": cvxgp.generators.de_bruijn(5)}
table = cvxgp.sweep(graphs, k=[2, 3, 4], relaxations=["ubL", "DNN"], output="sweep.csv")
print(table)
