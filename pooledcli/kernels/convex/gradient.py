"""IHT's step in one compiled loop. On a small design, Python's calls would take a third of it."""

import numpy as np

from pooledcli.common.arrays import Floats, Words
from pooledcli.kernels.jit import kernel
from pooledcli.kernels.products import lookup


@kernel
def step(
    tiles: Words, mean: Floats, weight: Floats, counts: Floats, signal: Floats
) -> tuple[Floats, float]:
    """The signal after a step down the squared residual, and that square before it."""
    (n, width), p = counts.shape, len(signal)
    sums, scores, misfit = np.zeros((n, width)), np.zeros((p, width)), 0.0
    tables, units = lookup.tabulate(signal, scores)
    lookup.gather(tiles, tables, units, sums, 0, len(tiles))
    for c in range(width):
        total = shared = 0.0
        for j in range(p):
            total += signal[j, c]
        for i in range(n):
            residual = counts[i, c] - (sums[i, c] - mean[i] * total) * weight[i]
            sums[i, c] = residual * weight[i]
            misfit, shared = misfit + residual**2, shared + mean[i] * sums[i, c]
        for j in range(p):
            scores[j, c] = signal[j, c] - shared
    tables, units = lookup.tabulate(sums, np.zeros((n, width)))
    lookup.scatter(tiles, tables, units, scores, 0, tiles.shape[1])
    return scores, misfit
