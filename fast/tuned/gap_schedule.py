"""The schedule of gap checks, from the dual bound, which comes free with each epoch.

A certificate costs several epochs. What is left of the bound's rise is about its rise in an epoch times a
tenth of the epochs so far, and a polished x is about as near to the optimum. So a certificate is tried
when that estimate meets the tolerance. If it fails, the estimate has to fall by the factor it missed by.
"""

import math

# Until the first try, certificates only show progress: at epoch 64, and then as the epochs double. On a
# problem of fewer pins than this they cost next to nothing, and also come at epochs 4 and 16.
_SMALL = 10_000
# The most that one miss tightens the estimate by.
_MISS = 30.0
# No gap falls much below this share of the objective.
_ROUNDING = 1e-15


class GapSchedule:
    """The next certificate is due between the epochs `earliest` and `latest`, once the bound moves little.

    `near_tolerance` says that one has been tried in earnest, and `informed` that one was taken after epoch 0.
    """

    def __init__(self, tol: float, pins: int) -> None:
        self.tol = tol
        self.safety_factor = 1.0
        self.near_tolerance = self.informed = False
        self.earliest, self.latest = 2, 4 if pins < _SMALL else 64
        self.restart(0.0, 0.0)

    def restart(self, objective: float, gap: float) -> None:
        """The sweeps go on from a point with this certificate."""
        self.objective, self.bound, self.moves = abs(objective), objective - gap, [math.inf]

    def _threshold(self, epochs: int, size: float, tol: float) -> float:
        """The move of the bound over two epochs below which the tolerance may be met."""
        return self.safety_factor * tol * size * 20 / (epochs + 10)

    def swept(self, epochs: int, fall: float) -> bool:
        """Take note of an epoch in which the bound fell by this much. Return whether a certificate is due."""
        before, now = self.moves[-1], abs(fall)
        self.bound -= fall
        self.moves.append(now)
        # The later move may be small by chance, and the earlier one stale.
        both = now + min(before, max(now, 0.1 * before))
        promising = epochs >= self.earliest and both < self._threshold(epochs, abs(self.bound), self.tol)
        self.near_tolerance |= promising
        return promising or epochs >= self.latest

    def is_small(self, energy: float, share: float) -> bool:
        """Beside the objective, of which the first certificate says too little."""
        return self.informed and energy <= share * self.objective

    def epochs_to_go(self, spent: int) -> float:
        """At the rate of the later half of the last `spent` epochs."""
        span, window = spent // 2, max(4, spent // 8)
        now, earlier = (sum(self.moves[-back - window :][:window]) / window for back in (0, span))
        goal = self._threshold(
            spent, self.objective if self.informed else abs(self.bound), max(self.tol, _ROUNDING)
        )
        if not (earlier > now > 0 and goal > 0):
            return math.inf
        return span * math.log(now / goal) / math.log(earlier / now)

    def certified(self, epochs: int, objective: float, gap: float) -> None:
        """Take note of a certificate that did not end the solve."""
        self.objective, goal = abs(objective), self.tol * abs(objective)
        if not epochs:
            self.restart(objective, gap)
        self.informed = epochs > 0
        if self.near_tolerance:
            missed = min(_MISS, max(2.0, gap / goal)) if goal else _MISS
            self.safety_factor /= missed
            self.earliest = epochs + max(2, epochs // 16)
            self.latest = self.earliest + int(epochs * math.log(missed) * 0.07)
        elif epochs >= self.latest:
            self.latest = epochs * (4 if epochs < 64 else 2)
            self.near_tolerance = gap < 1e-12 * self.objective
