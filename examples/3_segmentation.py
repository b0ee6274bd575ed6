"""
Segmenting an image
===================

`~qdsfm.minimize_set` chooses the set of pixels that costs least. A bright pixel gains by joining, and each
pair of neighbours that the set parts has a price. No other set is cheaper by more than the gap.
"""

import matplotlib.pyplot as plt
import numpy as np

import qdsfm

rows, columns = np.mgrid[-1:1:120j, -1:1:120j]
radius, angle = np.hypot(rows, columns), np.arctan2(rows, columns)
flower = (radius > 0.2) & (radius < 0.65 + 0.2 * np.cos(5 * angle))
image = flower + np.random.default_rng(0).normal(0, 0.7, flower.shape)

best = qdsfm.minimize_set(0.5 - image.ravel(), qdsfm.Edges.grid(image.shape, weights=0.5))
print(f"The set costs {best.value:.2f}, with a gap of {best.gap:.1e}.")

figure, axes = plt.subplots(1, 3, figsize=(9, 3.4), layout="constrained")
axes[0].imshow(image, cmap="gray")
axes[0].set_title("The noisy image")
masks = {"A threshold": image > 0.5, "The cheapest set": best.members.reshape(image.shape)}
for ax, (title, mask) in zip(axes[1:], masks.items(), strict=True):
    ax.imshow(mask, cmap="gray")
    ax.set_title(f"{title}: {np.mean(mask != flower):.1%} wrong")
for ax in axes:
    ax.set_axis_off()
plt.show()
