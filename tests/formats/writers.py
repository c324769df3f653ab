"""Write a weighted graph, given as a matrix, in each format."""

import io

import networkx as nx
import numpy as np
import scipy.io
import scipy.sparse as sp


def edges(A):
    return [(i + 1, j + 1, A[i, j]) for i, j in np.argwhere(np.triu(A)).tolist()]


def lines(pattern, A):
    return "".join(pattern.format(*edge) for edge in edges(A))


def saved(save, *arguments):
    buffer = io.BytesIO()
    save(buffer, *arguments)
    return buffer.getvalue()


def metis(A):
    rows = (" ".join(f"{j + 1} {row[j]}" for j in np.flatnonzero(row)) for row in A)
    return f"{len(A)} {len(edges(A))} 1\n" + "\n".join(rows) + "\n"


def johnson(A):
    rows = (" ".join(str(j + 1) for j in np.flatnonzero(row)) for row in A)
    return "".join(f"{v} (0.5,0.25) {len(row.split())} {row}\n" for v, row in enumerate(rows, 1))


def table(A, mark):
    names = [f"v{v}" for v in range(len(A))]
    rows = [["", *names], *([name, *map(str, row)] for name, row in zip(names, A, strict=True))]
    return "".join(mark.join(row) + "\n" for row in rows)


def network(A):
    return nx.from_numpy_array(A)


# For each: the format that detection should name, and the writer.
TEXT = {
    "metis": ("metis", metis),
    "rudy": ("rudy", lambda A: f"{len(A)} {len(edges(A))}\n" + lines("{} {} {}\n", A)),
    "dimacs": (
        "dimacs",
        lambda A: f"c note\np edge {len(A)} {len(edges(A))}\n" + lines("e {} {} {}\n", A),
    ),
    "mtx": ("matrix-market", lambda A: saved(scipy.io.mmwrite, sp.coo_array(A)).decode()),
    "mtx array": ("matrix-market", lambda A: saved(scipy.io.mmwrite, A).decode()),
    "johnson": ("johnson", johnson),
    "edges": ("edgelist", lambda A: lines("{} {} {}\n", A)),
    "networkx edges": ("edgelist", lambda A: "\n".join(nx.generate_edgelist(network(A)))),
    "csv": ("edgelist", lambda A: "Source,Target,Weight\n" + lines("{},{},{}\n", A)),
    "tsv": ("edgelist", lambda A: "w\tnote\tto\tfrom\n" + lines("{2}\tx y\t{1}\t{0}\n", A)),
    "csv matrix": ("matrix", lambda A: table(A, ",")),
    "bare matrix": ("matrix", lambda A: saved(np.savetxt, A).decode()),
    "gml": ("gml", lambda A: "\n".join(nx.generate_gml(network(A)))),
    "graphml": (
        "graphml",
        lambda A: saved(lambda file: nx.write_graphml_xml(network(A), file)).decode(),
    ),
    "pajek": ("pajek", lambda A: "\n".join(nx.generate_pajek(nx.relabel_nodes(network(A), str)))),
}
BINARY = {
    "npy": ("npy", lambda A: saved(np.save, A)),
    "npz": ("npz", lambda A: saved(np.savez_compressed, A)),
    "sparse npz": ("npz", lambda A: saved(sp.save_npz, sp.csr_array(A))),
    "mat": ("mat", lambda A: saved(scipy.io.savemat, {"Problem": {"A": sp.csc_array(A), "id": 7}})),
}
WRITERS = TEXT | BINARY


def write(name, A):
    data = WRITERS[name][1](A)
    return data.encode() if name in TEXT else data


def random_matrix(seed):
    """A connected graph, so that an edge list names every vertex."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(5, 14))
    present = np.triu(rng.random((n, n)) < rng.random(), 1) | np.eye(n, k=1, dtype=bool)
    weights = rng.integers(1, 9, (n, n)) if seed % 2 else rng.choice([-2.5, 0.125, 3, 1e-3], (n, n))
    return present * weights + (present * weights).T
