"""A new process that imports the library and solves a small problem."""

import os
import subprocess
import sys

_PROGRAM = """
import numpy as np
from qdsfm import CardinalityCuts, DirectedHyperedges, Edges, Hyperedges, Problem, SetFunction, cuts, solve

rng = np.random.default_rng(0)
rows = rng.integers(200, size=(100, 20))
hyperedges, directed = Hyperedges(rows), DirectedHyperedges(rows[:, :2], rows[:, 2:4])
cardinality, path = CardinalityCuts(rows[:, :6], cuts.theta(0.5)), Edges([(i, i + 1) for i in range(199)])
general = [SetFunction(range(i, i + 5), lambda S: np.sqrt(S @ np.arange(5.0))) for i in range(20)]
uneven = 10 ** rng.uniform(-5, 2, 200)
assert solve(Problem(rng.standard_normal(200), {})).converged
"""

# The rest of the arguments of `Problem`. A small W along a thin structure brings in the interior-point
# method.
CASES = {
    "hyperedges": "0.1, hyperedges",
    "total variation": "1.0, [], path",
    "directed and linear": "uneven, directed, hyperedges",
    "cardinality": "uneven, cardinality",
    "SetFunction": "uneven, general",
    "all kinds": "uneven, [hyperedges, cardinality, *general], directed",
    "thin": "1e-7, Hyperedges([range(i, i + 3) for i in range(198)])",
}


def first_solve(cache: str | None = None, case: str = "hyperedges") -> None:
    """Run it with Numba's cache in this folder, or the usual one. An empty folder makes a cold start."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    subprocess.run([sys.executable, "-c", _PROGRAM.format(CASES[case])], env=environment, check=True)
