"""
Learning the weights
====================

These signals jump at the same three places, but the solver is not told where. `~qdsfm.gradient` gives the
derivative of the denoising error by the weight of each edge, and L-BFGS learns to cut the edges at the jumps.
The weights are then tried on a signal that was not used to learn them.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import minimize

import qdsfm

n, rng = 60, np.random.default_rng(0)
clean = np.repeat(rng.normal(size=(9, 4)), n // 4, axis=1)
noisy = clean + rng.normal(0, 0.3, clean.shape)


def denoising(signal, log_weights):
    return qdsfm.Problem(signal, quadratic=qdsfm.Edges.grid(n, weights=np.exp(log_weights)))


def loss_and_gradient(log_weights):
    loss, by_weights = 0.0, np.zeros(n - 1)
    for signal, target in zip(noisy[1:], clean[1:], strict=True):
        problem = denoising(signal, log_weights)
        result = qdsfm.solve(problem)
        loss += np.sum((result.x - target) ** 2)
        by_weights += qdsfm.gradient(problem, result, 2 * (result.x - target)).weights[0]
    return loss, by_weights * np.exp(log_weights)


equal = np.zeros(n - 1)
learnt = minimize(loss_and_gradient, equal, jac=True, bounds=[(-5, 4)] * (n - 1), options={"maxiter": 15}).x

figure, (top, bottom) = plt.subplots(2, figsize=(7, 5), sharex=True, layout="constrained")
top.plot(noisy[0], ".", color="0.6", label="A new signal")
for name, log_weights in {"Equal weights": equal, "Learnt weights": learnt}.items():
    x = qdsfm.solve(denoising(noisy[0], log_weights)).x
    top.plot(x, label=f"{name}: RMS error {np.sqrt(np.mean((x - clean[0]) ** 2)):.2f}")
    bottom.semilogy(np.arange(n - 1) + 0.5, np.exp(log_weights), ".-")
top.legend()
bottom.set(xlabel="vertex", ylabel="weight of the edge")
plt.show()
