"""Section 2: the Lovász extension (1), the base polytope (2), its cone, and incidence.

A vector that goes with a `Component` has one entry for each vertex of its support. What takes a `Part`
answers for all its components at once.
"""

import numpy as np
from numpy.typing import ArrayLike

from qdsfm.fast.projections import oracle_for
from qdsfm.fast.terms.oracle import BY_SIZE, BY_SUBSET, CUT, Form, Oracle
from qdsfm.model import Component, Term
from qdsfm.model.arrays import Floats, Mask, floats
from qdsfm.model.problem import Part

_LARGEST_ENUMERATION = 20


def extension(F: Component, x: ArrayLike) -> float:
    """f(x)."""
    return F.scale * _oracle(F).vertex(F.index, _over_support(F, x, "x"))[1]


def greedy(F: Component, x: ArrayLike) -> Floats:
    """A vertex q of B with ⟨q, x⟩ = f(x)."""
    return F.scale * _oracle(F).vertex(F.index, _over_support(F, x, "x"))[0]


def in_base_polytope(F: Component, y: ArrayLike, tol: float = 1e-9) -> bool:
    """Whether y ∈ B, to within `tol` of ‖y‖₁ and of F's gains."""
    return in_cone(F, y, 1.0, tol)


def in_cone(F: Component, y: ArrayLike, phi: float, tol: float = 1e-9) -> bool:
    """Whether φ ≥ 0 and y ∈ φB, to within `tol` of ‖y‖₁ and of φF's gains."""
    flows, oracle = _over_support(F, y, "y"), _oracle(F)
    vertex = phi * F.scale * oracle.vertex(F.index, flows)[0]
    slack = tol * (np.abs(flows).sum() + np.abs(vertex).sum())
    if not (phi >= 0 and abs((flows - vertex).sum()) <= slack):
        return False
    # Under a function of size, no set is tighter than those of the largest y.
    excess = np.cumsum((flows - vertex)[np.argsort(-flows, kind="stable")])
    if oracle.form.code == CUT:
        # A set is cut, or holds no source, or holds every target.
        source, target = (role[F.term.pins(F.index)] for role in _roles(F.term, oracle.form))
        gain = np.maximum(flows, 0.0)
        excess = np.array([gain.sum() - phi * F.scale, gain @ ~source, np.where(target, flows, gain).sum()])
    elif oracle.form.code != BY_SIZE:
        excess = -phi * F.scale * _table(oracle, F.index)
        for place, flow in enumerate(flows):
            excess.reshape(-1, 2, 1 << place)[:, 1] += flow
    return bool(excess.max(initial=0.0) <= slack)


def incident(F: Component) -> Mask:
    """The places whose vertex changes F of some set."""
    return incident_pins(_part(F))[F.term.pins(F.index)]


def incident_pins(part: Part) -> Mask:
    """By submodularity, a vertex that changes F of some set changes it of ∅ or of all the rest."""
    term, form, sizes = part.term, oracle_for(part).form, np.diff(part.term.indptr)
    rows = np.repeat(np.arange(len(term)), sizes)
    if form.code == CUT:
        source, target = _roles(term, form)
        sources, targets = np.bincount(rows, source)[rows], np.bincount(rows, target)[rows]
        matters = (source & (targets > target)) | (target & (sources > source))
    elif form.code == BY_SIZE:
        first, last = form.starts[rows], (form.starts + sizes)[rows]
        matters = (form.values[first + 1] != 0) | (form.values[last - 1] != form.values[last])
    else:
        alone = ((r, np.arange(n) == i) for r, n in enumerate(sizes.tolist()) for i in range(n))
        matters = np.array([term.F(r, i) != 0 or term.F(r, ~i) != term.F(r, i | ~i) for r, i in alone], bool)
    return np.asarray(matters & (term.weights[rows] > 0))


def largest_and_whole(part: Part) -> tuple[Floats, Floats]:
    """Each max_S F_r(S) and each F_r(S_r), with the weight folded in as in `Component`."""
    term, oracle = part.term, oracle_for(part)
    if oracle.form.code == CUT:
        largest = np.diff(np.append(0, np.cumsum(incident_pins(part)))[term.indptr]).clip(max=1)
    elif oracle.form.code == BY_SIZE:
        starts, which = np.unique(oracle.form.starts, return_inverse=True)
        largest = np.maximum.reduceat(oracle.form.values, starts)[which]
    else:
        largest = np.array([_table(oracle, r).max() for r in range(len(term))])
    scales = np.sqrt(term.weights) if part.quadratic else term.weights
    return scales * largest, scales * oracle.vertices(np.ones(term.indices.max(initial=0) + 1))[1]


def _part(F: Component) -> Part:
    return Part(F.term, F.quadratic, slice(0, len(F.term)), slice(0, len(F.term.indices)))


def _oracle(F: Component) -> Oracle:
    return oracle_for(_part(F))


def _over_support(F: Component, values: ArrayLike, name: str) -> Floats:
    return floats(values, name, len(F.support)).copy()


def _roles(term: Term, form: Form) -> tuple[Mask, Mask]:
    everyone = np.ones(len(term.indices), dtype=np.bool_)
    return (form.is_source, form.is_target) if len(form.is_source) else (everyone, everyone)


def _table(oracle: Oracle, r: int) -> Floats:
    """The unweighted F_r on every subset, laid out as for BY_SUBSET."""
    if oracle.form.code == BY_SUBSET:
        return oracle.form.values
    n = int(oracle.term.indptr[r + 1] - oracle.term.indptr[r])
    if n > _LARGEST_ENUMERATION:
        raise ValueError(f"this tries every subset of {n} vertices: the limit is {_LARGEST_ENUMERATION}")
    bits = 1 << np.arange(n)
    return np.array([oracle.term.F(r, code & bits > 0) for code in range(1 << n)])
