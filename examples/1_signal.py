"""
A signal under each kind of term
================================

Each term smooths the same noisy steps in its own way. On the left is one solution. On the right is the path
of every third value as W falls, and the term counts for more. Each solve starts from the one before.
"""

import matplotlib.pyplot as plt
import numpy as np

import qdsfm

n = 60
signal = np.repeat([0.0, 2.0, 1.0, 3.0], n // 4) + np.random.default_rng(0).normal(0, 0.3, n)
windows = [range(start, start + 6) for start in range(0, n - 5, 3)]
falls = qdsfm.DirectedHyperedges([[i] for i in range(n - 1)], [[i + 1] for i in range(n - 1)], weights=30)

terms = {
    "Quadratic edges blur": {"quadratic": qdsfm.Edges.grid(n, weights=3)},
    "Linear edges keep jumps": {"linear": qdsfm.Edges.grid(n, weights=2)},
    "Hyperedges clip extremes": {"quadratic": qdsfm.Hyperedges(windows)},
    "Directed edges resist falls": {"quadratic": falls},
    "Cardinality cuts shrink each window": {
        "quadratic": qdsfm.CardinalityCuts(windows, qdsfm.cuts.clique, 0.03)
    },
}
path_of_W = np.geomspace(100, 0.01, 17)

figure, axes = plt.subplots(len(terms), 2, figsize=(8, 9), sharex="col", sharey=True, layout="constrained")
for (title, term), (left, right) in zip(terms.items(), axes, strict=True):
    left.plot(signal, ".", color="0.6")
    left.plot(qdsfm.solve(qdsfm.Problem(signal, W=1.0, **term)).x)
    left.set_title(title, loc="left")

    result, path = None, []
    for W in path_of_W:
        result = qdsfm.solve(qdsfm.Problem(signal, W, **term), warm_start=result)
        path.append(result.x[::3])
    right.semilogx(path_of_W, path, color="C0", linewidth=0.7)

left.set(xlabel="vertex")
right.set(xlabel="W", xlim=(path_of_W[0], path_of_W[-1]))
plt.show()
