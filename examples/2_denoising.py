"""
Denoising and inpainting a colour image
=======================================

Linear edges between neighbouring pixels are total variation, which removes noise and keeps outlines sharp.
To fill holes, equal bounds fix the known pixels, and quadratic edges interpolate the rest. Each colour is a
problem of its own, and the three share one term.

The photograph comes with scikit-learn. It is by danielbuechele on Flickr, under the licence CC BY 2.0.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_sample_image

import qdsfm

rng = np.random.default_rng(0)
photo = load_sample_image("china.jpg")[20:380, 40:400] / 255
clean = photo.reshape(120, 3, 120, 3, 3).mean(axis=(1, 3))
shape = clean.shape[:2]


def colours(image):
    return image.reshape(-1, 3).T


def solve_image(problems):
    results = qdsfm.solve_many(problems, tol=1e-5)
    return np.stack([result.x for result in results], axis=1).reshape(clean.shape)


noisy = clean + rng.normal(0, 0.12, clean.shape)
variation = qdsfm.Edges.grid(shape, weights=0.14)
denoised = solve_image([qdsfm.Problem(a, linear=variation) for a in colours(noisy)])

known = rng.random(shape) < 0.5
damaged = clean * known[:, :, None]
slack = np.where(known, 0.0, np.inf).ravel()
smoothness = qdsfm.Edges.grid(shape)
filled = solve_image(
    [qdsfm.Problem(a, 1e-3, smoothness, lower=a - slack, upper=a + slack) for a in colours(damaged)]
)

images = {"Noisy": noisy, "Denoised": denoised, "Half of the pixels": damaged, "Inpainted": filled}
figure, axes = plt.subplots(2, 2, figsize=(7, 7.4), layout="constrained")
for ax, (title, image) in zip(axes.flat, images.items(), strict=True):
    ax.imshow(image.clip(0, 1))
    ax.set_title(f"{title}: PSNR {-10 * np.log10(np.mean((image - clean) ** 2)):.1f} dB")
    ax.set_axis_off()
plt.show()
