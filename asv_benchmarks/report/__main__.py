"""Print the headline figures. Each ratio comes from one run, with compilation left out."""

import argparse
import os
import platform
from importlib.metadata import version

from asv_benchmarks.report import ablation, batches, costs, methods, peers, thin
from asv_benchmarks.report.measuring import Options

SECTIONS = {
    section.__name__: section
    for section in (
        methods.families,
        peers.cvxpy,
        thin.thin,
        peers.graphs,
        peers.graph_cuts,
        peers.total_variation,
        methods.small_problems,
        batches.threads,
        batches.path,
        costs.scaling,
        costs.memory,
        costs.startup,
        costs.floor,
        methods.projections,
        methods.segmentation,
        ablation.ablation,
    )
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m asv_benchmarks.report", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--small", action="store_true", help="small problems, only to see that it runs")
    parser.add_argument("--huge", action="store_true", help="take `scaling` on to 10^8 pins")
    parser.add_argument("--patience", type=float, default=120, help="seconds after which RCD gives up")
    given = parser.parse_args(arguments)
    if unknown := [name for name in given.names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "cvxpy", "clarabel")
    )
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    for name in given.names or SECTIONS:
        print(f"\n{name}: {SECTIONS[name].__doc__}", flush=True)
        try:
            for line in SECTIONS[name](Options(given.small, given.huge, given.patience)):
                print(f"  {line}", flush=True)
        except (FileNotFoundError, NotImplementedError) as reason:
            print(f"  skipped: {reason}")


if __name__ == "__main__":
    main()
