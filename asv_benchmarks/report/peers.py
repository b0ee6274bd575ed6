"""Against other libraries."""

from collections.abc import Iterator
from functools import partial

from asv_benchmarks import problems, public_data
from asv_benchmarks.comparators import (
    PRECONDITIONERS,
    TOL,
    Graph,
    best_scipy_plan,
    solve_with_cvxpy,
    solve_with_scipy,
)
from asv_benchmarks.report.measuring import Options, race, require, solving
from asv_benchmarks.specialists import GraphCut, TotalVariation
from qdsfm import Problem

# A peer that needs more steps than this is stopped, and its ratio reads >.
_MOST_STEPS = 400


def cvxpy(options: Options) -> Iterator[str]:
    """Against CVXPY with Clarabel, on Section 7's synthetic problem (beta 0.02) and Mushroom (beta 100)."""
    solve_with_cvxpy(problems.short(400))
    yield _against_cvxpy("two_clusters", problems.two_clusters(options.pins(40_000)))
    if not options.small:
        yield _against_cvxpy("mushroom", public_data.labelling("mushroom"))


def _against_cvxpy(name: str, problem: Problem) -> str:
    ours, theirs = race(solving(problem), partial(solve_with_cvxpy, problem))
    apart = abs(theirs.value / ours.value.objective - 1)
    require(ours.value.converged and apart < 1e-4, f"the two objectives of {name} differ by {apart:.1e}")
    ratio = theirs.seconds / ours.seconds
    return f"{name:13} qdsfm{ours}  CVXPY{theirs}{ratio:8.0f}x  (objectives {apart:.0e} apart)"


def graphs(options: Options) -> Iterator[str]:
    """A million edges, against SciPy's CG with each preconditioner: assembly included, the same gap."""
    cases = [(problems.grid, W) for W in (1.0, 1e-2, 1e-5)] + [
        (problems.random_graph, W) for W in (1.0, 1e-5)
    ]
    for family, W in cases:
        graph = Graph.of(family(options.pins(2_000_000), W))
        # The coarse graphs of an expander are dense, and the set-up of either library takes many seconds.
        names = list(PRECONDITIONERS) if family is problems.grid else ["scipy"]
        plans = {name: best_scipy_plan(graph, name, _MOST_STEPS) for name in names}
        graph.solve()
        ours, *others = race(
            graph.solve, *(partial(solve_with_scipy, graph, *plans[name], name) for name in names)
        )
        gap = graph.relative_gap(ours.value.x)
        require(gap <= TOL, f"the solution on the {family.__name__} has a relative gap of {gap:.1e}")
        yield f"{family.__name__:13} W={W:<6} qdsfm{ours}{ours.value.epochs:5} steps"
        for name, theirs in zip(names, others, strict=True):
            short = ">" if graph.relative_gap(theirs.value) > TOL else ""
            yield f"{name:>28}{theirs}{plans[name][1]:5} steps {short}{theirs.seconds / ours.seconds:.2f}x"


def graph_cuts(options: Options) -> Iterator[str]:
    """minimize_set against PyMaxflow on the pixels of smallplant, with weak to strong smoothing."""
    unary, (edges, _) = public_data.smallplant()
    for scale in (1, 10, 100):
        cut = GraphCut.of(unary, edges, scale)
        cut.solve()
        ours, theirs = race(cut.solve, cut.with_pymaxflow)
        require(abs(ours.value / theirs.value - 1) < 1e-9, f"the cuts cost {ours.value} and {theirs.value}")
        yield f"weights x{scale:<4} qdsfm{ours}  PyMaxflow{theirs}{theirs.seconds / ours.seconds:7.2f}x"


def total_variation(options: Options) -> Iterator[str]:
    """Linear edges to a relative gap of 1e-6, against prox_tv run until it is that near the optimum."""
    sides, stairs = (64, 32) if options.small else (512, 300), problems.path(options.pins(100_000))
    large, smaller = (problems.grid(4 * side**2).a.reshape(side, side) for side in sides)
    cases = [TotalVariation(large, weight) for weight in (0.3, 1.0, 2.0, 4.0, 8.0, 16.0)]
    cases += [TotalVariation(smaller, weight) for weight in (1.0, 4.0, 16.0)]
    cases += [TotalVariation(stairs.a[None], 40.0)]
    for case in cases:
        iterations = case.prox_tv_plan()
        ours, theirs = race(case.solve, partial(case.with_prox_tv, iterations))
        require(ours.value.converged, "the solve under test did not converge")
        shape, ratio = "x".join(map(str, case.image.shape)), theirs.seconds / ours.seconds
        yield f"{shape:8} weight {case.weight:<5} qdsfm{ours}  prox_tv{theirs}{ratio:8.3f}x"
