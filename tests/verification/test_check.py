import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import qdsfm
from qdsfm._solving.solve import solve_quietly
from qdsfm.model import Dual, Result
from qdsfm.reference import certificate, lovasz
from qdsfm.verification import CertificateError, check
from qdsfm.verification.batches import batches, objective, subsets
from qdsfm.verification.certificate import duality_gap
from qdsfm.verification.geometry import face_point
from qdsfm.verification.instances import FORMS, KINDS, random_component, random_problem
from qdsfm.verification.membership import excess

CHANGES = {
    "plain": lambda a, W, rng: (a, W),
    "large": lambda a, W, rng: (a * 1e8, W),
    "small": lambda a, W, rng: (a * 1e-8, W),
    "shifted": lambda a, W, rng: (a + 1e6, W),
    "spread": lambda a, W, rng: (a, 10 ** rng.uniform(-6, 6, len(a))),
    "constant": lambda a, W, rng: (a * 0 + 3, W),
}


def changed(problem, change, seed=0):
    a, W = CHANGES[change](problem.a, problem.W, np.random.default_rng(seed))
    return qdsfm.Problem(a, W, problem.quadratic, problem.linear)


def honest(problem, x, y, phi):
    dual = Dual(np.asarray(y, dtype=float), np.asarray(phi, dtype=float))
    x = np.asarray(x, dtype=float)
    value, gap = certificate.primal_objective(problem, x), certificate.duality_gap(problem, x, dual)
    return Result(x, value, gap, False, 0, [], dual, "max_epochs")


@pytest.mark.parametrize("backend", ["reference", "fast"])
@pytest.mark.parametrize("change", CHANGES)
def test_true_certificates_pass_at_any_scale_and_stage(change, backend):
    for seed in range(6):
        problem = changed(random_problem(seed, KINDS, FORMS[seed % 3], n_components=1), change, seed)
        for epochs in (0, 2, 60):
            check(problem, solve_quietly(problem, backend=backend, tol=0, max_epochs=epochs))


@pytest.mark.parametrize("form", FORMS)
def test_the_gap_is_primal_minus_dual(form):
    for seed in range(10):
        problem = random_problem(seed, KINDS, form)
        dual = solve_quietly(problem, method="rcd", backend="reference", max_epochs=1).dual
        x = np.random.default_rng(seed).normal(size=problem.n_vertices)
        pull = np.bincount(problem.indices, dual.y, len(x))
        squares = sum(
            dual.phi[part.components] @ dual.phi[part.components] for part in problem.parts if part.quadratic
        )
        lower = pull @ problem.a - (pull @ (pull / problem.W) + squares) / 4
        assert duality_gap(problem, x, dual.y, dual.phi)[0] == pytest.approx(objective(problem, x)[0] - lower)


@pytest.mark.parametrize("change", ["plain", "large", "small", "shifted", "spread"])
def test_a_gap_of_1e_9_understated_by_half_is_caught(change):
    tried = 0
    for seed in range(12):
        problem = changed(random_problem(seed, KINDS[:3], n_vertices=12, n_components=6), change, seed)
        result = solve_quietly(problem, method="rcd", max_epochs=3000)
        check(problem, result)
        if result.gap > 1e-11 * result.objective:
            tried += 1
            with pytest.raises(CertificateError, match="the gap is given as"):
                check(problem, replace(result, gap=result.gap / 2))
    assert tried >= 4


@pytest.fixture(scope="module", params=FORMS)
def solved(request):
    problem = random_problem(3, KINDS, request.param)
    return problem, qdsfm.solve(problem, backend="reference")


def test_a_moved_x_is_caught_even_with_its_own_objective(solved):
    problem, result = solved
    x = result.x + 1e-3 * np.eye(problem.n_vertices)[0]
    with pytest.raises(CertificateError, match="objective"):
        check(problem, replace(result, x=x))
    with pytest.raises(CertificateError, match="gap"):
        check(problem, replace(result, x=x, objective=objective(problem, x)[0]))


@pytest.mark.parametrize("factor", [1 - 1e-9, 1 + 1e-9, np.nan, np.inf])
def test_a_wrong_objective_is_caught(solved, factor):
    problem, result = solved
    with pytest.raises(CertificateError, match="objective"):
        check(problem, replace(result, objective=result.objective * factor))


def test_a_gap_may_be_overstated_but_not_negative_or_nan(solved):
    problem, result = solved
    check(problem, replace(result, gap=np.inf))
    for gap in (np.nan, -1e-9):
        with pytest.raises(CertificateError, match="gap"):
            check(problem, replace(result, gap=gap))


def test_an_infeasible_dual_is_caught_whatever_gap_is_claimed(solved):
    problem, result = solved
    y, phi = result.dual.y, result.dual.phi
    for dual in (Dual(y * (1 + 1e-8), phi), Dual(y, phi / 2), Dual(y, -phi), Dual(y + 1e-8, phi)):
        with pytest.raises(CertificateError, match=r"not feasible|dual\.phi"):
            check(problem, replace(result, dual=dual, gap=np.inf))


def test_arrays_that_are_broken_or_belong_elsewhere_are_refused(solved):
    problem, result = solved
    with pytest.raises(CertificateError, match=r"x\[0\] is not finite"):
        check(problem, replace(result, x=result.x * np.nan))
    with pytest.raises(CertificateError, match=r"dual\.y has shape"):
        check(problem, replace(result, dual=Dual(result.dual.y[1:], result.dual.phi)))
    with pytest.raises(ValueError, match="a Problem and a Result"):
        check(result, problem)


def test_a_huge_value_of_f_excuses_neither_a_wrong_dual_point_nor_a_low_gap():
    term = qdsfm.SetFunction(range(3), lambda S: 1e15 * (S[0] and not S[1]) + 1.0 * (S[1] != S[2]))
    problem = qdsfm.Problem([0, 1, -1], linear=term)
    check(problem, honest(problem, [0, 0.5, -0.5], [0, 1, -1], [1]))
    with pytest.raises(CertificateError, match="not feasible"):
        check(problem, honest(problem, [0, 0, 0], [0, 2, -2], [1]))
    with pytest.raises(CertificateError, match="the gap is given as"):
        check(problem, replace(honest(problem, [1e-18, 0, -0.5], [0, 0.5, -0.5], [1]), gap=0.7))


def test_it_is_the_users_own_f_that_is_judged():
    weight = [1.0]
    problem = qdsfm.Problem([1, 0], linear=qdsfm.SetFunction([0, 1], lambda S: weight[0] * (S[0] != S[1])))
    result = qdsfm.solve(problem, backend="reference")
    check(problem, result)
    weight[0] = 2.0
    with pytest.raises(CertificateError, match=r"F = 2.0 on the vertices \[0\], but the problem holds 1.0"):
        check(problem, result)


def test_phi_of_an_empty_component_counts():
    problem = qdsfm.Problem([1, 1], quadratic=qdsfm.Hyperedges([[], [0, 1]]))
    result = honest(problem, [1, 1], [0, 0], [2, 0])
    check(problem, result)
    with pytest.raises(CertificateError, match=r"proves 1$"):
        check(problem, replace(result, gap=0.9))


@pytest.mark.parametrize(("kind", "size"), [*((kind, 6) for kind in KINDS), ("general", 11)])
def test_membership_equals_trying_every_subset(kind, size):
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(4 if size > 10 else 30):
        F = random_component(rng, kind, size, quadratic=False)
        (batch,), masks = batches(F.term), subsets(len(F.support))
        table = np.array([F.F(S) for S in masks])
        for length in (0, 1e-6, 1e-2, 1):
            noise = rng.normal(size=batch.size) * length
            y = face_point(rng, F, np.zeros(batch.size)) + noise - noise.mean()
            inside = (masks @ y - table).max() <= 1e-11
            (outside,) = excess(batch, y[None], np.array([F.scale]), np.array([1e-11]), batch.pins)
            assert (outside <= 1e-11) == inside
            verdicts.add(inside)
    assert verdicts == {True, False}


def test_a_large_set_function_is_checked_without_its_subsets():
    rng = np.random.default_rng(1)
    F = random_component(rng, "general", 40, quadratic=False)
    problem = qdsfm.Problem(rng.normal(size=40), 0.3, linear=F.term)
    check(problem, qdsfm.solve(problem, backend="reference"))
    # A vertex of B, pushed outward across one of its tight sets.
    order = rng.permutation(40)
    y = lovasz.greedy(F, -np.argsort(order) * 1.0)
    check(problem, honest(problem, problem.a, y, [1]))
    y[order[[10, 30]]] += [1e-5, -1e-5]
    with pytest.raises(CertificateError, match="not feasible"):
        check(problem, replace(honest(problem, problem.a, y, [1]), gap=np.inf))


@pytest.mark.parametrize(("method", "projection"), [("auto", "auto"), ("rcd", "fw"), ("sgd", "auto")])
def test_a_point_on_or_near_a_thin_face_of_a_large_polytope_passes(method, projection):
    rng = np.random.default_rng(0)
    u, a = rng.random(30), rng.normal(size=30)
    problem = qdsfm.Problem(a, 1, qdsfm.SetFunction(range(30), lambda S: np.sqrt((u @ S) * (u @ ~S)), 0.02))
    check(
        problem,
        solve_quietly(problem, method=method, projection=projection, backend="reference", max_epochs=5),
    )


def test_a_million_pins():
    rng = np.random.default_rng(0)
    indptr = np.r_[0, np.cumsum(rng.geometric(0.1, 100_000))]
    edges = qdsfm.Hyperedges.from_csr(indptr, rng.integers(50_000, size=indptr[-1]))
    problem = qdsfm.Problem(rng.normal(size=50_000), 20, edges)
    result = qdsfm.solve(problem, tol=1e-6)
    check(problem, result)
    with pytest.raises(CertificateError):
        check(problem, replace(result, gap=result.gap * 0.99))


def test_check_loads_neither_cvxpy_nor_a_backend():
    code = (
        "import sys; from qdsfm.verification import check; "
        "assert not {'cvxpy', 'numba', 'qdsfm.reference'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
