"""The table that a solve prints: a row for each certificate, and a line for each change of phase."""

import logging

from qdsfm.model.problem import Problem
from qdsfm.model.result import Record, Result

_LOGGER = logging.getLogger("qdsfm")
_HEADER = f"{'phase':<15}{'epochs':>7}{'seconds':>10}{'objective':>19}{'gap':>10}{'rel. gap':>10}"


class ProgressTable:
    """Its lines go to the logger "qdsfm" at the level INFO, and to standard output too if `verbose`.

    It shows only the certificates that the solve takes anyway, so it changes no result.
    """

    def __init__(self, verbose: bool = False) -> None:
        self._verbose = verbose
        self._wanted = verbose or _LOGGER.isEnabledFor(logging.INFO)
        self._phase = ""

    def start(self, problem: Problem, method: str, tol: float) -> None:
        self._phase = method
        if self._wanted:
            self._write(f"Solving {problem!r} by method={method!r}, to a relative gap of {tol:g}")
            self._write(_HEADER)

    def enter(self, phase: str, reason: str) -> None:
        self._phase = phase
        self._write(f"-> {phase}: {reason}")

    def row(self, record: Record) -> None:
        if self._wanted:
            epoch, seconds, objective, gap = record
            relative = f"{gap / abs(objective):.1e}" if objective else "-"
            self._write(
                f"{self._phase:<15}{epoch:7}{seconds:10.3f}{objective:19.10e}{gap:10.1e}{relative:>10}"
            )

    def end(self, result: Result) -> None:
        self._write(
            f"Status {result.status!r} after {result.epochs} epochs: "
            f"objective {result.objective:.10e}, gap {result.gap:.1e}"
        )

    def _write(self, line: str) -> None:
        _LOGGER.info("%s", line)
        if self._verbose:
            print(line, flush=True)
