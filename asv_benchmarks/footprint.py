"""The time and peak memory of one solve, taken in a process that has done nothing else of any size.

The generator runs in the parent and hands the problem over in a file. So its own peak cannot hide the
solver's, and it leaves behind no freed memory for the solver to reuse unseen.
"""

import json
import pickle
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import qdsfm
from asv_benchmarks.problems import FAMILIES
from asv_benchmarks.workloads import converge

_STATUS = Path("/proc/self/status")
_FILE = "problem.pickle"
_REHEARSAL_PINS = 10_000


class Footprint(NamedTuple):
    """`seconds` is the solve's. `extra` is the peak resident bytes, less those held before the problem came.

    So `extra` includes the `Result`, and the `Problem`'s own arrays, which take `in_problem` bytes.
    """

    pins: int
    epochs: int
    seconds: float
    extra: int
    in_problem: int


def footprint(family: str, pins: int) -> Footprint:
    require_proc()
    _rehearse(family)
    with TemporaryDirectory() as folder:
        with Path(folder, _FILE).open("wb") as file:
            pickle.dump(FAMILIES[family](pins), file, protocol=5)
        command = [sys.executable, "-m", "asv_benchmarks.footprint", family, folder]
        output = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    return Footprint(*json.loads(output))


def require_proc() -> None:
    if not _STATUS.exists():
        raise NotImplementedError("peak memory is read from Linux's /proc")


def _rehearse(family: str) -> None:
    """Compile the kernels or, in the child, load them."""
    qdsfm.solve(FAMILIES[family](_REHEARSAL_PINS))


def _bytes(field: str) -> int:
    # Not getrusage, whose high-water mark a child inherits from its parent.
    return 1024 * int(re.findall(rf"{field}:\s*(\d+) kB", _STATUS.read_text())[0])


def _measure(family: str, folder: Path) -> Footprint:
    _rehearse(family)
    held = _bytes("VmRSS")
    with (folder / _FILE).open("rb") as file:
        problem = pickle.load(file)
    began = time.perf_counter()
    result = converge(problem)
    seconds = time.perf_counter() - began
    extra, in_problem = _bytes("VmHWM") - held, (folder / _FILE).stat().st_size
    return Footprint(problem.n_pins, result.epochs, seconds, extra, in_problem)


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], Path(sys.argv[2]))))
