"""A fresh order of the blocks for each epoch. It pays on smooth problems, such as `far_patches`.

Blocks that do not fit in the cache move in runs of neighbours, which memory can stream. Each run goes
forward or backward at random, so that of any two blocks each is as likely to come first.
"""

from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import kernel
from qdsfm.model.arrays import Offsets

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_LOW_BITS = np.uint64(2**63 - 1)


class Runs(NamedTuple):
    first: Offsets  # run j is the blocks first[j]:first[j + 1]
    runs: Offsets
    order: Offsets


def in_runs(start: Offsets, length: int) -> Runs:
    """Runs of about this `length`, for blocks that span start[k]:start[k + 1]. With 0 each block is a run."""
    first = np.arange(len(start))
    if length:
        run = start // length
        run[-1] += 1
        first = first[np.diff(run, prepend=-1) > 0]
    return Runs(first, np.arange(len(first) - 1), np.arange(len(start) - 1))


@kernel
def shuffle(first: Offsets, runs: Offsets, order: Offsets, seed: int) -> int:
    """Fisher and Yates's shuffle, by the high bits of Knuth's generator. Return the next seed."""
    turn = 0
    for k in range(len(runs) - 1, -1, -1):
        # Unsigned, since the compiler may assume that a signed product never wraps, and drop the mask.
        wrapped = np.add(np.multiply(np.uint64(seed), _MULTIPLIER), _INCREMENT)
        seed = int(np.int64(wrapped & _LOW_BITS))
        other = ((seed >> 32) * (k + 1)) >> 31
        runs[k], runs[other] = runs[other], runs[k]
        begin, end = first[runs[k]], first[runs[k] + 1]
        for j in range(end - begin):
            order[turn + j] = begin + j if seed >> 31 & 1 else end - 1 - j
        turn += end - begin
    return seed
