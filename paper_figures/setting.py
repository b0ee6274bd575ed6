"""How many trials an experiment runs, and the two ways to run them. A trial's number is its seed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from qdsfm._solving.workers import Workers

_Outcome = TypeVar("_Outcome")


@dataclass(frozen=True)
class Setting:
    """`progress` is called with (done, total) after each trial, and `note` with what the user should know."""

    trials: int
    download: bool = False
    progress: Callable[[int, int], object] = lambda done, total: None
    note: Callable[[str], object] = print

    def in_turn(self, trial: Callable[[int], _Outcome]) -> list[_Outcome]:
        """One trial at a time, as trials that take times must run."""
        outcomes = []
        for seed in range(self.trials):
            outcomes.append(trial(seed))
            self.progress(seed + 1, self.trials)
        return outcomes

    def in_parallel(self, trial: Callable[[int], _Outcome], first: int = 0) -> list[_Outcome]:
        """The trials from number `first` on, over all the cores."""
        workers, seeds = Workers(-1, shared_memory=False), range(first, self.trials)
        return workers.map(trial, seeds, lambda done: self.progress(first + done, self.trials))
