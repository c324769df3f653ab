"""Max-k-cut, against the tables of Rodrigues de Sousa et al. and the known cuts."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np

import cvxgp

SUITES = ("gaps", "lp_solvers", "linear", "max_cut")
# The best final gap in percent of the paper's Tables 1 and 2, for k = 3 and k = 10.
FAMILIES = {
    "be150.3": (21.49, 25.94),
    "be150.8": (20.97, 28.31),
    "bqp100": (11.32, 13.05),
    "g05_100": (2.04, 2.23),
    "ising2.5": (3.30, 15.49),
    "ising3.0": (2.14, 8.48),
    "pm1d_100": (16.93, 20.92),
    "pm1s_100": (15.81, 16.87),
}


def _instances(bench, family):
    return [f"maxcut/{path.name}" for path in sorted((bench.data / "maxcut").glob(f"{family}*"))]


def gaps(bench):
    """Default solves for k = 3 and k = 10, for up to 300 E: the gap in percent."""

    def measure(instance, k, family, paper):
        result = cvxgp.solve(bench.problem(instance, "max-k-cut", k), time_limit=bench.seconds(300))
        gap = round(100 * (result.bound - result.value) / result.value, 2)
        return {
            "family": f"{family} k={k}",
            "gap": gap,
            "paper": paper,
            "E": bench.units(result.seconds),
        }

    for family, papers in FAMILIES.items():
        for k, paper in zip((3, 10), papers, strict=True):
            for instance in _instances(bench, family):
                bench.case(f"{instance} k={k}", measure, instance, k, family, paper)
    groups = defaultdict(list)
    for row in bench.rows:
        groups[row["family"], row["paper"]].append(row["gap"])
    return "\n".join(
        f"{name}: mean {np.mean(found):.2f}, paper {paper}"
        for (name, paper), found in groups.items()
    )


def _gaps_of(bench, instance, k, methods, limit):
    """Return the gap in percent, and the history, of each relaxation and solver."""
    problem = bench.problem(instance, "max-k-cut", k)
    row = {"cut": cvxgp.solve(problem).value}
    for label, (name, solver) in methods.items():
        solved = cvxgp.relax(problem, name).solve(solver, "auto", time_limit=bench.seconds(limit))
        row[label] = round(100 * (solved.bound / row["cut"] - 1), 3)
        row[f"{label} E"] = bench.units(solved.seconds)
        row[f"{label} history"] = [(now.seconds, now.bound) for now in solved.history]
    return row


def lp_solvers(bench):
    """The gap of LP after 30 E, by early-terminated PDLP and interior points, and by simplex."""
    methods = {name: ("LP", name) for name in ("HIGHS", "HIGHS-IPM", "HIGHS-SIMPLEX")}
    for family in ("bqp100", "g05_100", "pm1d_100", "pm1s_100"):
        bench.case(f"{family} k=3", _gaps_of, bench, _instances(bench, family)[0], 3, methods, 30)


def linear(bench):
    """The gaps of LP, LP-EIG and MKC_SDP within 300 E on each family's first file, and profiles."""
    methods = {name: (name, "auto") for name in ("LP", "LP-EIG", "MKC_SDP")}
    for family in FAMILIES:
        for k in (3, 10):
            bench.case(
                f"{family} k={k}", _gaps_of, bench, _instances(bench, family)[0], k, methods, 300
            )
    runs = {
        method: [
            SimpleNamespace(
                value=row["cut"],
                history=[SimpleNamespace(seconds=t, bound=b) for t, b in row[f"{method} history"]],
            )
            for row in bench.rows
        ]
        for method in methods
    }
    cvxgp.plots.performance_profile(runs).figure.savefig(bench.results / "performance-profile.png")
    cvxgp.plots.data_profile(runs, 0.1).figure.savefig(bench.results / "data-profile.png")
    return f"gaps are in percent; the profiles are in {bench.results}"


def max_cut(bench):
    """The cut at k = 2 against the known optimum or record, and the SDP bound of G22 to 1e-3.

    A solve is stopped when it reaches the known cut. The Gset graphs get no cutting planes.
    """

    def measure(make, row):
        problem, known = make(), float(row["best_cut"])
        options = {"cuts": None, "tol": 1e-3, "max_iters": 100} if "Gset" in row["source"] else {}
        result = cvxgp.solve(problem, callback=lambda now: now.value >= known, **options)
        return {
            "cut": result.value,
            "known": known,
            "short": f"{1 - result.value / known:.2%}",
            "E": bench.units(result.seconds),
        }

    def bound():
        solved = cvxgp.relax(bench.problem("maxcut/G22.txt", "max-k-cut", 2)).solve(tol=1e-3)
        return {"bound": solved.bound, "stop": solved.stop_reason, "E": bench.units(solved.seconds)}

    for name, make, row in bench.published(""):
        bench.case(name, measure, make, row)
    bench.case("G22 MKC_SDP", bound)
