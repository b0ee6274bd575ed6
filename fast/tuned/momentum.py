"""Momentum between epochs, with a restart that keeps the method convergent.

The k-th epoch of a run extrapolates by (k − 1)/(k + 2). An epoch that raises the dual objective g is
taken back, by extrapolating with −1, and the run starts anew. A run that reaches its limit starts anew
too, with the limit doubled. So g never rises over the epochs that are kept, and infinitely many of them
are plain sweeps, each of which lowers g as block coordinate descent does.
"""

from typing import NamedTuple


class Momentum(NamedTuple):
    factor: float = 0.0  # for the next epoch
    run: int = 0
    limit: int = 256


def after(momentum: Momentum, rise: float, take_back: bool) -> Momentum:
    """The momentum that follows an epoch in which g rose by `rise`."""
    if rise > 0 and momentum.run > 0:
        return Momentum(-1.0 if take_back and momentum.factor > 0 else 0.0, 0, momentum.limit)
    if momentum.run == momentum.limit:
        return Momentum(0.0, 0, 2 * momentum.limit)
    return Momentum(momentum.run / (momentum.run + 3), momentum.run + 1, momentum.limit)
