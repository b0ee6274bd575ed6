"""A correction for the smooth errors that a diagonal preconditioner leaves.

Each node joins the neighbour across its stiffest spring, twice over. That leaves a graph about a tenth of
the size, which is cheap for approximate Cholesky (the library approx-chol; Gao, Kyng and Spielman, Robust
and practical solution of Laplacian equations by approximate elimination, 2023). The levels' corrections add.
"""

from collections.abc import Callable

import numpy as np

from qdsfm.fast.runtime.jit import kernel
from qdsfm.fast.terms.blocks import Pins, add_pins
from qdsfm.fast.terms.ties import join
from qdsfm.fast.tuned.newton.groups import number
from qdsfm.fast.tuned.newton.network import Rows, Springs
from qdsfm.model.arrays import Floats, dot, frozen


def contract(springs: Springs, group: Pins, mass: Floats, n_fixed: int) -> tuple[Springs, Floats]:
    """The springs between groups, and the diagonal. A spring to a fixed group is added to `mass` instead."""
    # Where no nodes are joined or fixed the springs stay as they are, and need no copy.
    room, degrees = len(springs.weights) * (len(mass) < len(group) or n_fixed > 0), np.zeros(len(mass))
    ends, weights = np.empty(2 * room, np.uint32), np.empty(room)
    count = _contract(springs, group, n_fixed, ends, weights, mass, degrees)
    return Springs(frozen(ends[: 2 * count]), frozen(weights[:count])) if room else springs, mass + degrees


class CoarseCorrection:
    """Aggregate 0 is fixed. It has the nodes that are held more by their mass than by their springs."""

    def __init__(
        self, springs: Springs, diagonal: Floats, mass: Floats, rows: Rows | None = None, depth: int = 2
    ) -> None:
        if rows is not None and len(rows.weights):
            mass = mass + np.bincount(
                rows.nodes, np.repeat(rows.weights, np.diff(rows.indptr)) * rows.q**2, len(mass)
            )
        parent = np.arange(len(mass), dtype=np.uint32)
        _join_stiffest(springs, np.zeros(len(mass)), parent.copy(), diagonal > 2 * mass, parent)
        self.count = number(parent) + 1
        self.aggregate = (parent + np.uint32(1)) * (diagonal > 2 * mass)
        mass = np.bincount(self.aggregate, mass, self.count).astype(np.float64)
        mass[mass == 0] = 1.0
        springs, diagonal = contract(springs, self.aggregate, mass, 1)
        springs = _without_repeats(springs, self.count)
        self.solve = (
            _factorised(springs, mass) if depth == 1 else _next_level(springs, diagonal, mass, depth - 1)
        )

    def __call__(self, residual: Floats) -> tuple[Floats, float]:
        """The correction by aggregate, and its product with the residual."""
        forces = np.zeros(self.count)
        add_pins(self.aggregate, residual, forces)
        forces[0] = 0.0
        correction = self.solve(forces)
        correction[0] = 0.0
        return correction, dot(forces, correction)


def _next_level(springs: Springs, diagonal: Floats, mass: Floats, depth: int) -> Callable[[Floats], Floats]:
    coarser, scaling = CoarseCorrection(springs, diagonal, mass, None, depth), 1 / diagonal
    return lambda forces: scaling * forces + coarser(forces)[0].take(coarser.aggregate)


def _without_repeats(springs: Springs, n: int) -> Springs:
    from scipy.sparse import coo_array

    one, other = springs.ends.view(np.int32)[::2], springs.ends.view(np.int32)[1::2]
    summed = (
        coo_array((springs.weights, (np.minimum(one, other), np.maximum(one, other))), (n, n)).tocsr().tocoo()
    )
    return Springs(frozen(np.column_stack(summed.coords).astype(np.uint32).ravel()), frozen(summed.data))


def _factorised(springs: Springs, mass: Floats) -> Callable[[Floats], Floats]:
    """The masses are springs to node 0, since on the diagonal a small one would be rounded away."""
    import approx_chol
    from scipy.sparse import coo_array

    n, ends = len(mass), springs.ends.view(np.int32)
    nodes = np.arange(n, dtype=np.int32)
    one, other = np.concatenate((ends[::2], nodes[1:])), np.concatenate((ends[1::2], 0 * nodes[1:]))
    weights = np.concatenate((springs.weights, mass[1:]))
    degrees = np.bincount(one, weights, n) + np.bincount(other, weights, n)
    places = np.concatenate((one, other, nodes)), np.concatenate((other, one, nodes))
    laplacian = coo_array((np.concatenate((-weights, -weights, degrees)), places), (n, n)).tocsr()
    factor = approx_chol.factorize(laplacian, approx_chol.Config(0, 2, approx_chol.Backend.Approximate()))

    def solve(forces: Floats) -> Floats:
        x = factor.solve(np.concatenate(([-forces.sum()], forces[1:])))
        return np.asarray(x - x[0])

    return solve


@kernel
def _contract(
    springs: Springs, group: Pins, n_fixed: int, ends: Pins, weights: Floats, mass: Floats, degrees: Floats
) -> int:
    count = 0
    for e in range(len(springs.weights)):
        i, j, w = group[springs.ends[2 * e]], group[springs.ends[2 * e + 1]], springs.weights[e]
        if i != j and min(i, j) < n_fixed:
            mass[max(i, j)] += w
        elif i != j:
            if len(weights):
                ends[2 * count], ends[2 * count + 1], weights[count] = i, j, w
            degrees[i], degrees[j], count = degrees[i] + w, degrees[j] + w, count + 1
    return count


@kernel
def _join_stiffest(springs: Springs, stiffest: Floats, across: Pins, soft: np.ndarray, parent: Pins) -> None:
    """Equal springs are told apart by a hash, or a regular grid would fall into long lines."""
    for h in range(len(springs.ends)):
        i, e = springs.ends[h], h >> 1
        scrambled = e * 0x9E3779B1 & 0x7FFFFFFF
        w = springs.weights[e] * (1 + 1e-6 * ((scrambled ^ scrambled >> 15) * 0x2C1B3C6D >> 12 & 0xFFFF))
        if w > stiffest[i]:
            stiffest[i], across[i] = w, springs.ends[h ^ 1]
    for i in range(len(parent)):
        if soft[i]:
            join(parent, np.uint32(i), across[i])
