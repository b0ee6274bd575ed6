"""What the sweeps ask of any terms. They know nothing else of them."""

import math
from abc import ABC, abstractmethod

from qdsfm.fast.certificate import Share
from qdsfm.fast.terms.blocks import Pins
from qdsfm.model import Dual
from qdsfm.model.arrays import Floats


class Sweeper(ABC):
    """The dual blocks of some terms, which move the x of a shared array of (x, M).

    An `accumulator` has two columns and a row a vertex, as `proximal.pairs_by_vertex` makes it.
    """

    # About what an epoch costs, in passes over a pin on tiles.
    work = 0.0
    # About how many ordinary epochs one of its own is worth.
    epochs_worth = 1
    # No vertex gets more curvature from it than this.
    largest_curvature = math.inf
    # Whether its blocks start at y = 0.
    starts_at_zero = False
    # Whether a sweep may be abandoned half way.
    interruptible = False

    @abstractmethod
    def sweep(self, momentum: float, exact: bool) -> float:
        """Extrapolate y, and project every block. Return the rise in its own part of g/4.

        x has been extrapolated already. Unless `exact`, the projections may be rough.
        """

    @abstractmethod
    def load(self, dual: Dual, x: Floats | None, total: Floats) -> None:
        """Take up its blocks of `dual`, and add their Σ y_r to `total`. The shared x is left alone.

        Given the x that goes with them they need not be feasible, and are made fit for `measure`.
        """

    def store(self, dual: Dual) -> None:
        """Write the blocks that `measure` certifies into a dual point of zeros."""
        return

    def add_curvature(self, accumulator: Floats, reach: float) -> None:
        """Add to accumulator[:, 0] each vertex's curvature: its flow over the distance that it moves.

        A linear term's flow does not grow with the distance, which is taken to be `reach`.
        """
        return

    def weights_changed(self, accumulator: Floats) -> None:
        """accumulator[:, 0] is each old proximal weight over the new one. y must stay as it is."""
        return

    def join_ties(self, parent: Pins) -> None:
        """Join the vertices that the last projections set equal."""
        return

    def measure(self, accumulator: Floats) -> tuple[list[Share], float]:
        """As `certificate.measure`."""
        return [], 0.0

    def refresh_working_sets(self) -> None:
        """A certificate has disappointed, so the next sweep should overlook no pin."""
        return

    def finish(self) -> None:
        """Only `store` may still be called."""
        return
