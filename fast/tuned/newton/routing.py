"""A maximum flow within each group, from the nodes with an excess to those with a deficit.

A smooth imbalance would take a long path for each node. So it is first swept along a spanning forest, which
leaves lumps only where an arc fills up. Boykov and Kolmogorov's two forests then move those (An experimental
comparison of min-cut/max-flow algorithms for energy minimization in vision, IEEE TPAMI 26, 2004).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qdsfm.fast.runtime.jit import helper, kernel
from qdsfm.fast.terms.blocks import Pins
from qdsfm.fast.terms.sorting import ZERO
from qdsfm.fast.tuned.newton.groups import Sides
from qdsfm.fast.tuned.newton.network import Arcs
from qdsfm.model.arrays import Floats, Offsets

# In place of a half: the end of a list or a node in no tree, a root, and a node that has lost its parent.
_NONE, _ROOT, _ORPHAN = 2**32 - 1, 2**32 - 2, 2**32 - 3
# Halves are numbered in 32 bits, and a pin makes at most a dozen.
MOST_PINS = _ORPHAN // 12
# One call of the kernel takes about this many steps, so that Ctrl-C is seen in time.
_STEPS_A_CALL = 30_000_000


class Forests(NamedTuple):
    """One forest grows from the excesses (side 1) along halves with room, and one into the deficits (−1)."""

    first: Pins  # by node: a half that leaves it and stays in its group
    next: Pins  # by half: the next such
    side: Sides
    parent: Pins  # the half that leads to a node's parent
    depth: Pins  # as it was at the time `checked`
    checked: Offsets
    queued: Sides
    queue: Pins  # a ring of the nodes that may yet grow
    orphans: Pins  # a ring too
    progress: Offsets  # the head and tail of the queue, and the time, which counts the paths


def route(
    arcs: Arcs, group: Pins, excess: Floats, dust: float, sweep_first: bool, checkpoint: Callable[[], None]
) -> Sides:
    """Change the flows and `excess`. Return 1 for the nodes that an excess above `dust` can still reach."""
    n = len(group)
    first, parent, depth, queue, orphans = np.full((5, n + 1), _NONE, dtype=np.uint32)
    side, queued = np.zeros((2, n), dtype=np.int8)
    links, checked, progress = (
        np.empty(len(arcs.ends), np.uint32),
        np.zeros(n, np.int64),
        np.zeros(3, np.int64),
    )
    forests = Forests(first, links, side, parent, depth, checked, queued, queue, orphans, progress)
    _plant(arcs, group, excess, dust, forests, sweep_first)
    while not _grow(arcs, excess, dust, forests):
        checkpoint()
    return np.maximum(side, 0)


@helper
def _push(arcs: Arcs, h: int, amount: float) -> bool:
    """Return whether the half is now full, which it then is exactly."""
    full = amount >= arcs.limit[h] - arcs.flow[h] or arcs.flow[h] + amount >= arcs.limit[h]
    arcs.flow[h] = flow = arcs.limit[h] if full else arcs.flow[h] + amount
    arcs.flow[h ^ 1] = -flow
    return bool(full)


@kernel
def _plant(arcs: Arcs, group: Pins, excess: Floats, dust: float, forests: Forests, sweep_first: bool) -> None:
    """Link the halves, sweep the excesses from the leaves of a breadth-first forest, and set the roots."""
    (ends, flow, limit), first, parent, queue = arcs, forests.first, forests.parent, forests.queue
    for e in range(0, len(ends), 2):
        i, j = ends[e], ends[e + 1]
        if group[i] == group[j]:
            forests.next[e], forests.next[e + 1], first[i], first[j] = first[i], first[j], e, e + 1
    reached = grown = 0
    for root in range(len(excess) if sweep_first else 0):
        if parent[root] == _NONE and abs(excess[root]) > dust:
            parent[root], queue[reached], reached = _ROOT, root, reached + 1
        while grown < reached:
            h, grown = first[queue[grown]], grown + 1
            while h != _NONE:
                j = ends[h ^ 1]
                if (parent[j] == _NONE) & (flow[h] < limit[h]) & (flow[h ^ 1] < limit[h ^ 1]):
                    parent[j], queue[reached], reached = h ^ 1, j, reached + 1
                h = forests.next[h]
    for k in range(reached - 1, -1, -1):
        i = queue[k]
        if parent[i] != _ROOT:
            down = excess[i] < 0
            half = parent[i] ^ down
            amount = min(abs(excess[i]), limit[half] - flow[half])
            _push(arcs, half, amount)
            excess[i] -= -amount if down else amount
            excess[ends[parent[i] ^ 1]] += -amount if down else amount
    for i in range(len(excess)):
        parent[i], forests.depth[i] = _NONE, 0
        if abs(excess[i]) > dust:
            parent[i], forests.side[i] = _ROOT, 1 if excess[i] > 0 else -1
            _enqueue(forests, i)


@helper
def _after(place: int, ring: Pins) -> int:
    return 0 if place + 1 == len(ring) else place + 1


@helper
def _enqueue(forests: Forests, i: int) -> None:
    if not forests.queued[i]:
        forests.queued[i], forests.queue[forests.progress[1]] = 1, i
        forests.progress[1] = _after(forests.progress[1], forests.queue)


@kernel
def _grow(arcs: Arcs, excess: Floats, dust: float, forests: Forests) -> bool:
    """Grow the forests, and send flow wherever they touch. Return whether neither can grow any more."""
    (ends, flow, limit), side, parent, progress = arcs, forests.side, forests.parent, forests.progress
    depth, checked, steps = forests.depth, forests.checked, 0
    while progress[0] != progress[1] and steps < _STEPS_A_CALL:
        i = forests.queue[progress[0]]
        h, inward = forests.first[i], side[i] < 0
        while h != _NONE and side[i]:
            j, steps = ends[h ^ 1], steps + 1
            if flow[h ^ inward] < limit[h ^ inward]:
                if side[j] == -side[i]:
                    break
                if not side[j] or (checked[j] <= checked[i] and depth[j] > depth[i]):
                    if not side[j]:
                        _enqueue(forests, j + ZERO)
                    side[j], parent[j], checked[j], depth[j] = side[i], h ^ 1, checked[i], depth[i] + 1
            h = forests.next[h]
        if h != _NONE and side[i]:
            progress[2] += 1
            length, orphans = _augment(arcs, excess, dust, forests, h ^ inward)
            steps += length + _adopt(arcs, forests, orphans)
        else:
            forests.queued[i], progress[0] = 0, _after(progress[0], forests.queue)
    return bool(progress[0] == progress[1])


@helper
def _augment(arcs: Arcs, excess: Floats, dust: float, forests: Forests, bridge: int) -> tuple[int, int]:
    """Send all that fits through the `bridge` between the forests. Return the path's length and orphans."""
    (ends, flow, limit), parent = arcs, forests.parent
    amount, length, orphans = limit[bridge] - flow[bridge], 0, 0
    for inward in range(2):
        i = ends[bridge ^ inward]
        while parent[i] != _ROOT:
            h = parent[i] ^ 1 ^ inward
            amount, i, length = min(amount, limit[h] - flow[h]), ends[parent[i] ^ 1], length + 1
        amount = min(amount, abs(excess[i]))
    _push(arcs, bridge, amount)
    for inward in range(2):
        i = ends[bridge ^ inward]
        while parent[i] != _ROOT:
            above = ends[parent[i] ^ 1]
            if _push(arcs, parent[i] ^ 1 ^ inward, amount):
                parent[i], forests.orphans[orphans], orphans = _ORPHAN, i, orphans + 1
            i = above
        excess[i] += amount if inward else -amount
        if abs(excess[i]) <= dust:
            parent[i], forests.orphans[orphans], orphans = _ORPHAN, i, orphans + 1
    return length, orphans


@helper
def _depth_of(ends: Pins, forests: Forests, i: np.uint32) -> int:
    """How far a node is from its root, or −1 if it hangs from an orphan. The way is marked as checked."""
    parent, depth, checked, now = forests.parent, forests.depth, forests.checked, forests.progress[2]
    top, far = i, 0
    while checked[top] != now and parent[top] < _ORPHAN:
        top, far = ends[parent[top] ^ 1], far + 1
    if parent[top] == _ORPHAN:
        return -1
    if parent[top] == _ROOT:
        checked[top], depth[top] = now, 0
    far += depth[top]
    for below in range(far, depth[top], -1):
        checked[i], depth[i], i = now, below, ends[parent[i] ^ 1]
    return int(far)


@helper
def _adopt(arcs: Arcs, forests: Forests, tail: int) -> int:
    """Give each orphan the parent nearest to a root, or take it out of its forest. Return the steps taken."""
    (ends, flow, limit), side, parent, orphans = arcs, forests.side, forests.parent, forests.orphans
    head = steps = ZERO
    while head != tail:
        i, head = orphans[head], _after(head, orphans)
        h, outward, best, nearest = forests.first[i], side[i] > 0, _NONE, _NONE
        while h != _NONE:
            if side[ends[h ^ 1]] == side[i] and flow[h ^ outward] < limit[h ^ outward]:
                far = _depth_of(ends, forests, ends[h ^ 1])
                if 0 <= far < nearest:
                    best, nearest = h, far
            h, steps = forests.next[h], steps + 4
        if best != _NONE:
            parent[i], forests.checked[i], forests.depth[i] = best, forests.progress[2], nearest + 1
            continue
        h = forests.first[i]
        while h != _NONE:
            j = ends[h ^ 1]
            if side[j] == side[i]:
                if flow[h ^ outward] < limit[h ^ outward]:
                    _enqueue(forests, j + ZERO)
                if parent[j] == h ^ 1:
                    parent[j], orphans[tail], tail = _ORPHAN, j, _after(tail, orphans)
            h = forests.next[h]
        side[i], parent[i] = 0, _NONE
    return int(steps)
