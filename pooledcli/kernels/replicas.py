"""The denoiser of the search, for many replicas of AMP at once, in float32."""

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.kernels.jit import kernel


@kernel
def _exp(x: np.float32) -> np.float32:
    """To four digits for -32 <= x <= 0, as a power of a short series, which vectorises."""
    one, x = np.float32(1), np.maximum(x, np.float32(-32)) * np.float32(1 / 128)
    value = one + x * (
        one + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * np.float32(1 / 24)))
    )
    for _ in range(7):
        value *= value
    return value


@kernel
def denoise(
    mean: Floats, field: Floats, precision: Floats, bias: Floats, push: Floats, rate: float
) -> Floats:
    """Update `mean` and `push` (replicas, d, p), and return the summed covariances.

    `field` lacks its Onsager term, and is overwritten. The first category has log-odds zero.
    """
    count, d, p = mean.shape
    spread = np.zeros((count, d, d), np.float32)
    top, total = np.empty(p, np.float32), np.empty(p, np.float32)
    gain, limit = np.float32(rate), np.float32(6)
    for r in range(count):
        top[:] = 0
        for a in range(d):
            logit, half = field[r, a], precision[r, a, a] / np.float32(2)
            for b in range(d):
                factor = precision[r, a, b]
                for j in range(p):
                    logit[j] += factor * mean[r, b, j]
            for j in range(p):
                evidence, before = logit[j] - half, push[r, a, j]
                logit[j] = evidence + bias[r, a, j] + before
                push[r, a, j] = before + gain * min(max(evidence, -limit), limit)
            for j in range(p):
                top[j] = max(top[j], logit[j])
        for j in range(p):
            total[j] = _exp(-top[j])
        for a in range(d):
            for j in range(p):
                mean[r, a, j] = _exp(field[r, a, j] - top[j])
                total[j] += mean[r, a, j]
        for a in range(d):
            for j in range(p):
                mean[r, a, j] /= total[j]
            for b in range(a + 1):
                same, summed = np.float32(a == b), np.float32(0)
                for j in range(p):
                    summed += mean[r, a, j] * (same - mean[r, b, j])
                spread[r, a, b] = spread[r, b, a] = summed
    return spread
