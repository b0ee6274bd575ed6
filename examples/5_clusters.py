"""
A local cluster and a partition
===============================

Each point forms a hyperedge with its eight nearest neighbours. `~qdsfm.local_cluster` finds the cluster
around one seed, and reads only the hyperedges near it. `~qdsfm.partition` splits the whole hypergraph, and
needs no seed.
"""

import matplotlib.pyplot as plt
import numpy as np

import qdsfm

centres = np.array([[0.0, 0.0], [4.0, 0.0], [0.0, 4.0], [4.0, 4.0]])
points = np.repeat(centres, 80, axis=0) + np.random.default_rng(0).normal(0, 0.85, (320, 2))
H = qdsfm.Hypergraph.from_neighbors(points, k=8)

seed = int(np.argmin(np.linalg.norm(points, axis=1)))
cluster = qdsfm.local_cluster(H, [seed], volume=H.degrees.sum() / 4)
parts = qdsfm.partition(H, 4)

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
left.scatter(*points.T, color="lightgrey", s=14)
left.scatter(*points[list(cluster.vertices)].T, s=14)
left.scatter(*points[seed], color="black", marker="*", s=160)
left.set(title=f"The seed's cluster: conductance {cluster.conductance:.3f}", xticks=[], yticks=[])
right.scatter(*points.T, c=[f"C{part}" for part in parts.labels], s=14)
right.set(title=f"Four parts: mean conductance {np.mean(parts.conductances):.3f}", xticks=[], yticks=[])
plt.show()
