"""Partition a graph, and prove how good the partition is.

The public names load on first use, so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cvxgp import registration
from cvxgp.errors import CertificateError, CvxgpError, InfeasibleError, InputError, TooLargeError

if TYPE_CHECKING:
    from cvxgp import generators, heuristics, plots
    from cvxgp.bridge.solver import ADMM
    from cvxgp.certificates.data import Certificate
    from cvxgp.certificates.verify import verify
    from cvxgp.formats import read_graph
    from cvxgp.graph import Graph
    from cvxgp.models import relax
    from cvxgp.problems import Equipartition, KnapsackPartition, MaxKCut, SizedPartition
    from cvxgp.recipes.compare import compare
    from cvxgp.recipes.solve import solve
    from cvxgp.recipes.spectral import spectral_bound
    from cvxgp.recipes.sweep import sweep
    from cvxgp.results import Result

__version__ = "0.1.0"
__all__ = [
    "ADMM",
    "Certificate",
    "CertificateError",
    "CvxgpError",
    "Equipartition",
    "Graph",
    "InfeasibleError",
    "InputError",
    "KnapsackPartition",
    "MaxKCut",
    "Result",
    "SizedPartition",
    "TooLargeError",
    "compare",
    "generators",
    "heuristics",
    "plots",
    "read_graph",
    "relax",
    "solve",
    "spectral_bound",
    "sweep",
    "verify",
]

_MODULES = ("generators", "heuristics", "plots")
_HOMES = {
    "ADMM": "bridge.solver",
    "Certificate": "certificates.data",
    "Equipartition": "problems",
    "Graph": "graph",
    "KnapsackPartition": "problems",
    "MaxKCut": "problems",
    "Result": "results",
    "SizedPartition": "problems",
    "compare": "recipes.compare",
    "read_graph": "formats",
    "relax": "models",
    "solve": "recipes.solve",
    "spectral_bound": "recipes.spectral",
    "sweep": "recipes.sweep",
    "verify": "certificates.verify",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"cvxgp.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"cvxgp.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'cvxgp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


registration.register()
