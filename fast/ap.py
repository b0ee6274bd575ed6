"""Algorithm 3: alternating projections on the dual (18).

Steps 2 and 4 give λ_r = y_r + 2(W/Ψ) x(y) on S_r, so Step 5 is Algorithm 1's projection with W/Ψ for W,
and with x(y) left alone until every block is done. The blocks are then independent, so a large problem
shares them among threads, and the result does not depend on how many.
"""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numba
import numpy as np

from qdsfm.fast.dual import DualSolver
from qdsfm.fast.rates import incidence_counts
from qdsfm.fast.terms.blocks import Blocks, Order
from qdsfm.model import Problem
from qdsfm.model.arrays import frozen
from qdsfm.model.driver import Abandoned
from qdsfm.model.solver import Setup
from qdsfm.model.supports import batches

# A thread takes about this many pins' worth of work at a time. Less would not pay for handing it over.
_PINS_A_TASK = 100_000


class AP(DualSolver):
    """An epoch is one iteration. NUMBA_NUM_THREADS limits the threads."""

    def __init__(self, problem: Problem, setup: Setup) -> None:
        super().__init__(problem, setup)
        self._shared_W = frozen(problem.W / np.maximum(incidence_counts(problem), 1))
        self._serial: list[tuple[Blocks, Order]] = []
        self._parallel: list[tuple[Blocks, Order]] = []
        for blocks in self.blocks:
            ranges = batches(blocks.batch.indptr, max(1, int(_PINS_A_TASK / blocks.cost())))
            tasks = [(blocks, np.arange(first, last)) for first, last in ranges]
            threaded = blocks.concurrent and len(tasks) > 1 and numba.config.NUMBA_NUM_THREADS > 1
            (self._parallel if threaded else self._serial).extend(tasks)

    def epoch(self) -> None:
        for blocks, order in self._serial:
            blocks.sweep(order, self.point, self._shared_W, False, self.setup.check_cancelled)
        if self._parallel:
            self._project_on_threads()
        self.point = self.primal()

    def _project_on_threads(self) -> None:
        stop = Event()

        def check_cancelled() -> None:
            if stop.is_set():
                raise Abandoned("interrupted")
            self.setup.check_cancelled()

        def project(task: tuple[Blocks, Order]) -> None:
            task[0].sweep(task[1], self.point, self._shared_W, False, check_cancelled)

        with ThreadPoolExecutor(min(numba.config.NUMBA_NUM_THREADS, len(self._parallel))) as pool:
            try:
                list(pool.map(project, self._parallel))
            finally:
                stop.set()  # Ctrl-C reaches this thread alone.
