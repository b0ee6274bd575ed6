"""Hyper-flow diffusion: the problem, and what either backend answers.

Fountoulakis, Li and Yang, "Local Hyper-Flow Diffusion", NeurIPS 2021. With degrees d and masses Δ it is

    min_{x ≥ 0}  σ Σ_i d_i x_i²  −  2 Σ_i (Δ_i − d_i) x_i  +  Σ_r w_r f_r(x)²,

which is QDSFM with W = σd and a = (Δ − d)/W, less the constant Σ W a². The dual y routes the mass: vertex i
ends with m_i = Δ_i − Σ_r y_ri/2, and x_i(y) = (m_i − d_i)₊/W_i. So a vertex absorbs d_i before it rises
above 0, and those that rise have a volume of at most ΣΔ. A hyperedge that holds none of them has f = 0 and
y = 0, and adds nothing to the objective or to the gap.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdsfm.model.arrays import Floats
from qdsfm.model.problem import Problem
from qdsfm.model.result import Result, Status
from qdsfm.model.terms import Term

SIGMA = 1e-4

Positions = NDArray[np.intp]
# solve(problem, tol, warm_start), with whatever limits the caller has.
Solve = Callable[[Problem, float, Result | None], Result]


class Source(NamedTuple):
    """Distinct seeds, and for each a mass Δ of at least its degree, which is positive."""

    seeds: Positions
    masses: Floats


class Spread(NamedTuple):
    """x on `vertices`, and 0 elsewhere. The objective and the gap are those of the whole hypergraph.

    The cut of a subset of `vertices` is its sum of `boundary`, plus its cut in `term`, where `vertices[k]` is
    vertex k and any larger number stands for a vertex outside. `n_edges` counts the hyperedges that hold
    each vertex that rose, and that have a weight and another pin.
    """

    vertices: Positions
    x: Floats
    objective: float
    gap: float
    status: Status
    term: Term
    boundary: Floats
    n_edges: Positions
