"""
A submodular function of your own
=================================

A `~qdsfm.SetFunction` takes any submodular function of a mask. This one is the ground that a set of sensors
covers, which is submodular because a sensor adds less where others already reach. Each sensor earns a fee,
and the ground under any of them must be rented. Sensors that overlap share the rent, so they can be worth
having together although none is alone.
"""

import matplotlib.pyplot as plt
import numpy as np

import qdsfm

rng = np.random.default_rng(0)
sensors = np.vstack([rng.normal([0.3, 0.35], 0.04, (5, 2)), rng.uniform([0.55, 0.15], 0.85, (4, 2))])
radius = 0.15
ground = np.mgrid[0:1:60j, 0:1:60j].reshape(2, -1).T
reaches = np.linalg.norm(sensors[:, None] - ground, axis=2) < radius


def rent(mask):
    return float(reaches[mask].any(axis=0).sum())


fee = 0.55 * reaches.sum(axis=1)  # A little over half of what the sensor's ground costs
best = qdsfm.minimize_set(-fee, qdsfm.SetFunction(range(len(sensors)), rent))
print(f"Sensors {np.flatnonzero(best.members)} earn {-best.value:.1f}, with a gap of {best.gap:.1e}.")

figure, ax = plt.subplots(figsize=(5, 5), layout="constrained")
for k, (place, chosen) in enumerate(zip(sensors, best.members, strict=True)):
    ax.add_patch(plt.Circle(place, radius, color="tab:blue" if chosen else "grey", alpha=0.25))
    ax.annotate(str(k), place, ha="center", va="center")
ax.set(title="The most profitable set is in blue", aspect="equal", xticks=[], yticks=[])
plt.show()
