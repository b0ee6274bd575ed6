"""
Labelling with groups and features
==================================

Six hundred points belong to three classes, and 30 of them are labelled. Small groups of points share a
class, but they leave many points out of any label's reach, and those are drawn in grey. Given the coordinates
as features too, `~qdsfm.classify` labels them all.
"""

import matplotlib.pyplot as plt
import numpy as np

import qdsfm

rng = np.random.default_rng(0)
truth = np.arange(600) % 3
centres = np.array([[0.0, 0.0], [3.0, 0.0], [1.5, 2.6]])
points = centres[truth] + rng.normal(size=(600, 2))
groups = [rng.choice(np.flatnonzero(truth == k % 3), 3, replace=False) for k in range(210)]
H = qdsfm.Hypergraph(groups, n_vertices=600)
known = np.arange(600) < 30
y = np.where(known, truth, -1)

answers = {"Groups": qdsfm.classify(H, y), "Groups and features": qdsfm.classify(H, y, features=points)}

palette = np.array(["tab:blue", "tab:orange", "tab:green", "lightgrey"])  # The label −1 takes the last.
figure, axes = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
for ax, (title, answer) in zip(axes, answers.items(), strict=True):
    ax.scatter(*points.T, c=palette[answer.labels], s=12)
    ax.scatter(*points[known].T, c=palette[truth[known]], s=50, edgecolors="black")
    right = np.mean((answer.labels == truth)[~known])
    ax.set(title=f"{title}: {right:.0%} right", xticks=[], yticks=[])
plt.show()
