"""`method="auto"`: the fastest solver for the kind of problem at hand."""

import numpy as np

from qdsfm.fast.terms.blocks import Batch, batch_of
from qdsfm.fast.tuned.accelerated import Accelerated
from qdsfm.fast.tuned.graphs import ConjugateGradients
from qdsfm.fast.tuned.safeguard import Safeguarded
from qdsfm.fast.tuned.tiles.solver import TiledSolver
from qdsfm.model import Hyperedges, Problem
from qdsfm.model.arrays import frozen
from qdsfm.model.solver import Setup, Solver


def tuned_solver(problem: Problem, setup: Setup) -> Solver:
    plain = all(part.quadratic and isinstance(part.term, Hyperedges) for part in problem.parts)
    if not (plain and problem.n_pins and setup.projection in ("auto", "exact")):
        return Accelerated(problem, setup)
    batch = _one_batch(problem)
    if problem.n_pins <= 2 * problem.n_components and np.diff(batch.indptr).max() <= 2:
        return ConjugateGradients(problem, setup, batch.weights)
    return Safeguarded(problem, setup, TiledSolver(problem, setup, batch))


def _one_batch(problem: Problem) -> Batch:
    if len(problem.parts) == 1:
        return batch_of(problem.parts[0])
    weights = np.concatenate([part.term.weights for part in problem.parts])
    return Batch(problem.indptr, problem.indices.view(np.uint32), frozen(weights), True)
