"""When a certificate is worth its price, which is that of several epochs.

The dual bound comes free with each epoch. What is left of its rise is about its rise in an epoch times a
tenth of the epochs so far, and a polished x is about as near to the optimum. So a certificate is tried
when that estimate meets the tolerance. If it fails, the estimate has to fall by the factor it missed by.
"""

import math

from qdsfm.fast.runtime.jit import everywhere

# Until the first try, certificates only show progress: at epochs 16 and 64, and then as the epochs double.
# On a problem of fewer pins than this they cost next to nothing, and start at epoch 4.
_SMALL = 10_000
# The most that one miss tightens the estimate by.
_MISS = 30.0


@everywhere
def blend(before: float, now: float) -> float:
    """Two epochs' moves of the dual bound as one. The second may be small by chance, the first stale."""
    return now + min(before, max(now, 0.2 * before))


class Watch:
    def __init__(self, tol: float, pins: int) -> None:
        self.tol, self.trust = tol, 1.0
        self.earliest, self.latest = 2, 4 if pins < _SMALL else 16
        self.closing = False

    def quiet(self, epochs: int, value: float) -> float:
        """The rise of the dual bound `value` over two epochs below which the tolerance may be met."""
        return self.trust * self.tol * abs(value) * 20 / (epochs + 10) if epochs >= self.earliest else 0.0

    def due(self, epochs: int, quiet: bool) -> bool:
        self.closing |= quiet
        return quiet or epochs >= self.latest

    def certified(self, epochs: int, objective: float, gap: float) -> None:
        if self.closing:
            missed = min(_MISS, max(2.0, gap / (self.tol * objective))) if self.tol * objective else _MISS
            self.trust /= missed
            self.earliest = epochs + max(2, epochs // 16)
            self.latest = self.earliest + int(epochs * math.log(missed) * 0.07)
        elif epochs >= self.latest:
            self.latest = epochs * (4 if epochs < 64 else 2)
            self.closing = gap < 1e-12 * objective
